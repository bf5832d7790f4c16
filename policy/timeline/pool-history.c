/* Samples the pools that have jobs, and gives the samples back as GetPoolHistory. An idle daemon takes none. */
#include "policy/core/job-walk.h"
#include "policy/core/module.h"
#include "policy/core/pool.h"
#include "policy/timeline/period.h"
#include "policy/timeline/rings.h"
#include "policy/timeline/saving.h"

/* Time for the first job after a pause to take its memory. */
#define FIRST_SAMPLE_DELAY SECOND

/* The most that each figure came to within a slot. */
typedef struct PoolSample {
    int64_t allocated_kb, jobs;
    Optional used_kb, granted_kb; /* unknown in the sandbox */
} PoolSample;
DECLARE_RECORD(PoolSample, pool_sample)

typedef struct Slot {
    int64_t time;       /* tells it from what an earlier round of the ring has left */
    const Value *pools; /* samples by name */
} Slot;
DECLARE_RECORD(Slot, slot)

/* clang-format off */
DEFINE_RECORD(PoolSample, pool_sample,
    MEMBER(PoolSample, allocated_kb, "allocated_kb"),
    MEMBER(PoolSample, jobs, "jobs"),
    MEMBER(PoolSample, used_kb, "used_kb"),
    MEMBER(PoolSample, granted_kb, "granted_kb"));

DEFINE_RECORD(Slot, slot,
    MEMBER(Slot, time, "time"),
    MEMBER(Slot, pools, "pools"));
/* clang-format on */

typedef struct PoolHistory {
    Value *unsaved; /* notes by key, or NULL */
    sd_event_source *sample_timer, *save_timer;
} PoolHistory;

extern const Module pool_history_module;

static PoolHistory *history_of(const Manager *manager) {
    return manager_state(manager, &pool_history_module);
}

/* The samples of the slot that holds a time. */
static Value *read_slot(Manager *manager, const Ring *ring, int64_t time) {
    Label key = ring_slot_key(ring, time);
    const Value *unsaved = value_get(history_of(manager)->unsaved, key.text);
    AUTO_VALUE Value *note = unsaved ? value_ref(unsaved) : store_get_note(manager->store, key.text);
    CLEANUP(slot_clear) Slot slot = slot_decode(note);
    return slot.time == ring_slot_start(ring, time) && value_is_record(slot.pools) ? value_ref(slot.pools)
                                                                                   : value_new_record();
}

static Optional larger_known(Optional a, Optional b) {
    return a.is_set && (!b.is_set || a.value > b.value) ? a : b;
}

static void sample_pool(const Pool *pool, Value *const slots[RING_COUNT]) {
    if (pool->jobs.count == 0)
        return;
    PoolUse use = pool_use(pool);
    for (size_t i = 0; i < RING_COUNT; i++) {
        PoolSample most = pool_sample_decode(value_get(slots[i], pool->name.text));
        most.allocated_kb = LARGER(most.allocated_kb, pool->share->allocated_kb);
        most.jobs = LARGER(most.jobs, (int64_t) pool->jobs.count);
        most.used_kb = larger_known(most.used_kb, (Optional){ use.is_known, use.total_kb });
        most.granted_kb = larger_known(most.granted_kb, (Optional){ use.is_known, pool->granted_kb });
        value_set(slots[i], pool->name.text, pool_sample_encode(&most));
    }
}

static void sample(Manager *manager, int64_t now) {
    PoolHistory *history = history_of(manager);
    Value *slots[RING_COUNT];
    for (size_t i = 0; i < RING_COUNT; i++)
        slots[i] = read_slot(manager, &rings[i], now);
    sample_pool(manager->pools->base, slots);
    VECTOR_FOREACH (const Pool, pool, &manager->pools->others)
        sample_pool(pool, slots);

    history->unsaved = history->unsaved ? history->unsaved : value_new_record();
    for (size_t i = 0; i < RING_COUNT; i++) {
        value_set(history->unsaved, ring_slot_key(&rings[i], now).text,
                  slot_encode(&(Slot){ ring_slot_start(&rings[i], now), slots[i] }));
        value_unref(slots[i]);
    }
}

static void sample_when_due(Manager *manager) {
    PoolHistory *history = history_of(manager);
    if (timer_is_armed(history->sample_timer))
        return;
    int64_t delay = jobs_count_active(manager) > 0 ? FIRST_SAMPLE_DELAY : NO_LIMIT;
    if (history->sample_timer && delay != NO_LIMIT) {
        int64_t now = clock_now(CLOCK_REALTIME);
        sample(manager, now);
        /* For the middle of the next slot, so that a timer that is a little late leaves none empty. */
        delay = ring_slot_start(rings, now) + SAMPLE_INTERVAL * 3 / 2 - now;
    }
    timer_after(manager->event, &history->sample_timer, delay, timer_only_wakes, NULL);
}

static void save(Manager *manager) {
    PoolHistory *history = history_of(manager);
    sample_when_due(manager);
    if (!saving_is_due(manager->event, &history->save_timer, history->unsaved))
        return;
    VALUE_FOREACH_MEMBER (note, history->unsaved)
        store_put_note(manager->store, note.key, note.value);
    value_replace(&history->unsaved, NULL);
}

static void unload(Manager *manager) {
    PoolHistory *history = history_of(manager);
    value_unref(history->unsaved);
    source_drop(&history->sample_timer);
    source_drop(&history->save_timer);
}

/* The call's progress is the records so far. */
typedef struct Reading {
    const Ring *ring;
    int64_t next, until;
} Reading;

static int add_slot(Call *call, const Ring *ring, int64_t time) {
    AUTO_VALUE Value *samples = read_slot(call->manager, ring, time);
    size_t n_bytes = 0;
    VALUE_FOREACH_MEMBER (pool, samples) {
        PoolSample figures = pool_sample_decode(pool.value);
        Value *record = pool_sample_encode(&figures);
        value_set_text(record, "pool", pool.key);
        value_set_number(record, "time", time);
        value_append(call->progress, record);
        n_bytes += quota_measure(record);
    }
    return call_keep(call, n_bytes);
}

static int resume_reading(Call *call) {
    Reading *reading = call->scratch;
    int64_t deadline = step_deadline();
    int r = 0;
    for (; r >= 0 && reading->next < reading->until && clock_now(CLOCK_MONOTONIC) < deadline;
         reading->next += reading->ring->step)
        r = add_slot(call, reading->ring, reading->next);
    call->has_more_work = r >= 0 && reading->next < reading->until;
    if (r < 0 || call->has_more_work)
        return r < 0 ? r : CALL_DEFERRED;
    return call_reply(call, VALUE_LIST(value_new_number(reading->ring->step), value_ref(call->progress)));
}

static int get_pool_history(Call *call) {
    Period period;
    int r = call_read_period(call, &period);
    if (r < 0)
        return r;
    const Ring *ring = ring_for(period.since, period.until, clock_now(CLOCK_REALTIME));
    Reading *reading = call->scratch = NEW(Reading);
    *reading = (Reading){ ring, ring_slot_start(ring, period.since), period.until };
    value_replace(&call->progress, value_new_list());
    return call_defer(call, resume_reading);
}

const Module pool_history_module = {
    .state_size = sizeof(PoolHistory),
    .unload = unload,
    .save = save,
    .methods = (const Method[]){ { "GetPoolHistory", "xx", "xaa{sv}", "since until step samples", PERMIT_LOOK, false,
                                   get_pool_history },
                                 { 0 } },
};
