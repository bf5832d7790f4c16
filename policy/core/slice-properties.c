/* Gives the pools' sizes, levels and weights to systemd, and notices what is done to a subsystem's
 * slice through systemctl. */
#include <errno.h>
#include <sys/inotify.h>

#include "cgroups/cgfs.h"
#include "common/base/file.h"
#include "common/base/log.h"
#include "common/model/system-value.h"
#include "policy/core/history.h"
#include "policy/core/module.h"
#include "policy/core/monitor-link.h"
#include "policy/core/pool-memory.h"
#include "policy/core/pool.h"
#include "policy/core/task-shares.h"
#include "units/unit-name.h"

#define DEFAULT_WEIGHT 100
#define HIGHEST_WEIGHT 10000
#define WEIGHT_DELAY (500 * MILLISECOND)
#define PROTECTION_STEPS 8
/* While jobs come and go, a pool keeps a protection that they have needed within this time. */
#define PROTECTION_LINGER (5 * SECOND)

struct SliceWatch {
    char *slice, *cgroup;
    sd_event_source *events, *weight;
    int64_t own_weights[2]; /* the last that we sent, and the one before */
    bool needs_reading;
    bool has_thawer; /* it has been asked for, since the slice was last found frozen */
};

void slice_watch_free(Subsystem *subsystem) {
    struct SliceWatch *watch = TAKE(subsystem->watch);
    if (!watch)
        return;
    source_drop(&watch->events);
    source_drop(&watch->weight);
    free(watch->slice);
    free(watch->cgroup);
    free(watch);
}

static int on_slice_file(sd_event_source *source, const struct inotify_event *event, void *watch) {
    ((struct SliceWatch *) watch)->needs_reading = true;
    return 0;
}

static int64_t read_weight(const struct SliceWatch *watch) {
    int64_t weight;
    return cgfs_read_number(watch->cgroup, "cpu.weight", &weight) < 0 ? DEFAULT_WEIGHT : weight;
}

static void watch_file(Subsystem *subsystem, sd_event_source **source, const char *name) {
    AUTO_FREE char *path = text_format("%s/%s", subsystem->watch->cgroup, name);
    source_drop(source);
    int r = sd_event_add_inotify(subsystem->manager->event, source, path, IN_MODIFY, on_slice_file, subsystem->watch);
    subsystem->watch->needs_reading |= r != -ENOENT;
    if (r < 0 && r != -ENOENT)
        log_warning("Cannot watch %s, so what systemctl does to it goes unnoticed: %s. See the limits in fs.inotify.",
                    path, strerror(-r));
}

/* The files come with the slice and its controllers, and are new whenever the slice is. */
static void renew_watch(Subsystem *subsystem) {
    if (!subsystem->watch) {
        struct SliceWatch *watch = subsystem->watch = NEW(struct SliceWatch);
        watch->slice = unit_slice(subsystem->id.name, NULL);
        watch->cgroup = unit_slice_cgroup(subsystem->manager->host.cgroup_root, watch->slice);
        /* What an earlier daemon left there is our own. */
        watch->own_weights[0] =
            subsystem->monitor.token && subsystem->given_weight == 0 && subsystem->status != SUBSYSTEM_STARTING
                ? read_weight(watch)
                : DEFAULT_WEIGHT;
    }
    watch_file(subsystem, &subsystem->watch->events, "cgroup.events");
    watch_file(subsystem, &subsystem->watch->weight, "cpu.weight");
}

static void read_slice(Subsystem *subsystem) {
    struct SliceWatch *watch = subsystem->watch;
    AUTO_FREE char *path = text_format("%s/cgroup.events", watch->cgroup), *events = NULL;
    file_read(AT_FDCWD, path, &events);
    bool is_frozen = keyed_number(events, "frozen", 0);
    /* Setting the default weight hands it back to us. */
    int64_t weight = read_weight(watch);
    bool is_own = weight == DEFAULT_WEIGHT || (subsystem->given_weight == 0 &&
                                               (weight == watch->own_weights[0] || weight == watch->own_weights[1]));
    int64_t given_weight = is_own ? 0 : weight;
    watch->needs_reading = false;
    watch->has_thawer &= is_frozen;

    if (is_frozen != subsystem->is_frozen)
        history_add(subsystem->manager, LOG_NOTICE, "SBS3010", subsystem->id.name, "%s has been %s.", watch->slice,
                    is_frozen ? "frozen" : "thawed");
    if (given_weight != subsystem->given_weight)
        history_add(subsystem->manager, LOG_NOTICE, "SBS3011", subsystem->id.name,
                    "The CPU weight of %s has been set to %d.", watch->slice, (int) weight);
    if (is_frozen != subsystem->is_frozen || given_weight != subsystem->given_weight)
        subsystem_changed(subsystem);
    subsystem->is_frozen = is_frozen;
    subsystem->given_weight = given_weight;
}

/* Weights compete only among siblings, so for RUNPTY to count across subsystems each slice must weigh what its jobs
 * do. Telling systemd is slow, so it is done a little later, and only while there is competition. */
static void weigh(Manager *manager) {
    size_t n_competing = 0;
    VECTOR_FOREACH (const Subsystem, subsystem, &manager->subsystems)
        VECTOR_FOREACH (const PoolSlice, slice, &subsystem->slices)
            n_competing += slice->n_jobs > 0;
    if (n_competing < 2)
        return;
    VECTOR_FOREACH (const Subsystem, subsystem, &manager->subsystems) {
        VECTOR_FOREACH (PoolSlice, slice, &subsystem->slices)
            slice->weight = 0;
        VECTOR_FOREACH (const Job, job, &subsystem->jobs)
            if (!job->row.is_held && !job->activity->turn.is_ineligible)
                job->activity->slice->weight += run_priority_weight(job->activity->turn.grant.run_priority);
    }
    manager->pools->slices_changed = true;
}

/* Rounded up, so that systemd need not hear of every job. */
static int64_t protection_kb(const Pool *pool) {
    int64_t size_kb = pool->share->allocated_kb, step_kb = LARGER(size_kb / PROTECTION_STEPS, 1);
    return SMALLER((pool->granted_kb + step_kb - 1) / step_kb * step_kb, size_kb);
}

static bool protection_is_stale(const struct Pools *pools) {
    VECTOR_FOREACH (const Pool, pool, &pools->others)
        if (pool->protected_kb != protection_kb(pool))
            return true;
    return false;
}

/* Returns whether it has changed. */
static bool follow_grants(Pool *pool, int64_t now) {
    int64_t kb = protection_kb(pool), before_kb = pool->protected_kb;
    if (kb > 0 && kb < before_kb && now - pool->protection_needed_at < PROTECTION_LINGER)
        return false;
    pool->protected_kb = kb;
    pool->protection_needed_at = now;
    return kb != before_kb;
}

static void reconcile(Manager *manager) {
    struct Pools *pools = manager->pools;
    if (!manager->host.cgroup_root)
        return;
    VECTOR_FOREACH (Subsystem, subsystem, &manager->subsystems) {
        if (manager->subsystems_changed || !subsystem->watch)
            renew_watch(subsystem);
        if (subsystem->watch->needs_reading)
            read_slice(subsystem);
    }
    if (pools->weight_timer && !timer_is_armed(pools->weight_timer)) {
        source_drop(&pools->weight_timer);
        weigh(manager);
        VECTOR_FOREACH (Pool, pool, &pools->others)
            pools->slices_changed |= follow_grants(pool, clock_now(CLOCK_MONOTONIC));
    }
}

static int64_t slice_weight(int64_t sum) {
    return sum == 0 ? DEFAULT_WEIGHT : SMALLER(sum, HIGHEST_WEIGHT);
}

/* The kernel takes page cache within `low_kb` only when there is nothing else, and within `min_kb` it would sooner
 * kill. So the second covers what jobs have been granted, and the first the whole pool, but only while it has jobs. */
typedef struct Protection {
    int64_t min_kb, low_kb;
} Protection;

static Protection with_pool(Protection sum, const Pool *pool) {
    return (Protection){ sum.min_kb + SMALLER(pool->protected_kb, pool->share->allocated_kb),
                         sum.low_kb + (pool->protected_kb > 0 ? pool->share->allocated_kb : 0) };
}

static void protect(Value *record, Protection protection) {
    value_set_number(record, "MemoryMin", protection.min_kb * 1024);
    value_set_number(record, "MemoryLow", protection.low_kb * 1024);
}

static Value *properties(char *description, Protection protection) {
    Value *record = value_new_record();
    value_set(record, "Description", value_take_text(description));
    protect(record, protection);
    return record;
}

/* With its keeper. */
static int64_t count_helpers(const PoolSlice *slice) {
    return LARGER(slice->n_helpers, slice->expects_helper) + 1;
}

static Value *with_limits(Value *record, const Pool *pool, int64_t n_helpers) {
    value_set_number(record, "MemoryMax", LARGER(pool->share->allocated_kb, POOL_SMALLEST_KB) * 1024);
    value_set_number(record, "MemorySwapMax", pool_swap_limit_kb(pool) * 1024);
    int64_t n_tasks = pool_task_limit(pool) + n_helpers;
    value_set_number(record, "TasksMax", n_tasks > HIGHEST_TASK_LIMIT ? NO_LIMIT : n_tasks);
    value_set_number(record, "CPUQuotaPerSecUSec", pool->level * SECOND);
    return record;
}

static int64_t pool_slice_weight(const PoolSlice *slice) {
    return slice->pool->kind == POOL_SHARED && slice->subsystem->given_weight > 0 ? slice->subsystem->given_weight
                                                                                  : slice->weight;
}

static void want_pool_slice(PoolSlice *slice) {
    const Pool *pool = slice->pool;
    Manager *manager = pool->manager;
    /* A shared pool's guarantee is on the slice above. One here would shield its jobs from the pool's own limit too,
     * and have them killed where page cache or swap could have made room. */
    Value *record = properties(text_format("Pool %s of subsystem %s", pool->name.text, slice->subsystem->id.name),
                               pool->kind == POOL_PRIVATE ? with_pool((Protection){ 0 }, pool) : (Protection){ 0 });
    value_set_number(record, "CPUWeight", slice_weight(pool_slice_weight(slice)));
    slice_set_want(&manager->pools->slice_set, slice->unit,
                   pool->kind == POOL_SHARED ? record : with_limits(record, pool, count_helpers(slice)));

    /* PartOf= carries a stop to a shared pool's slice, but not a freeze. */
    if (pool->kind == POOL_SHARED)
        slice_set_want_frozen(&manager->pools->slice_set, slice->unit, slice->subsystem->is_frozen);
}

/* Properties are set only on a slice that something holds up: systemd would unload any other, and them with it. */
static bool is_held_up(const PoolSlice *slice) {
    return slice->is_up || slice_set_is_applied(&slice->pool->manager->pools->slice_set, slice->unit);
}

static void want_shared_pool(const Pool *pool) {
    int64_t weight = 0, n_helpers = 0;
    VECTOR_FOREACH (const PoolSlice, slice, &pool->slices) {
        weight += pool_slice_weight(slice);
        n_helpers += is_held_up(slice) ? count_helpers(slice) : 0;
    }
    if (n_helpers == 0)
        return;
    Label name = label_format("%s", pool->name.text + 1);
    AUTO_FREE char *slice = unit_slice(text_lower(name.text), NULL);
    Value *record =
        with_limits(properties(text_format("Shared pool %s", pool->name.text), with_pool((Protection){ 0 }, pool)),
                    pool, n_helpers);
    value_set_number(record, "CPUWeight", slice_weight(weight));
    slice_set_want(&pool->manager->pools->slice_set, slice, record);
}

/* A frozen monitor would never hear that it is to stop. */
static void want_thawer(Subsystem *subsystem) {
    if (!subsystem->is_frozen || !subsystem->monitor.token || subsystem->watch->has_thawer)
        return;
    subsystem->watch->has_thawer = true;
    AUTO_FREE char *name = unit_escape(subsystem->id.name);
    host_call(&subsystem->manager->host, NULL, "StartUnit", "ss",
              VALUE_LIST(value_take_text(text_format("sbsmgr-thaw@%s.service", name)), value_new_text("fail")));
}

static void want_subsystem(Subsystem *subsystem) {
    Protection protection = { 0 };
    int64_t weight = 0;
    VECTOR_FOREACH (PoolSlice, slice, &subsystem->slices) {
        if (slice->pool->kind == POOL_PRIVATE)
            protection = with_pool(protection, slice->pool);
        weight += slice->pool->kind != POOL_SHARED ? slice->weight : 0;
        if (is_held_up(slice))
            want_pool_slice(slice);
    }
    SliceSet *slices = &subsystem->manager->pools->slice_set;
    struct SliceWatch *watch = subsystem->watch;
    if (!subsystem->monitor.channel && !slice_set_is_applied(slices, watch->slice))
        return;
    Value *record = properties(text_format("Subsystem %s and its pools", subsystem->id.name), protection);
    if (subsystem->given_weight == 0) {
        weight = subsystem->status == SUBSYSTEM_ENDING ? DEFAULT_WEIGHT : slice_weight(weight);
        value_set_number(record, "CPUWeight", weight);
        if (weight != watch->own_weights[0]) {
            watch->own_weights[1] = watch->own_weights[0];
            watch->own_weights[0] = weight;
        }
    }
    slice_set_want(slices, watch->slice, record);
}

static void on_applied(void *userdata) {
    Manager *manager = userdata;
    manager->pools->slices_changed = true;
}

static void want_slices(Manager *manager) {
    struct Pools *pools = manager->pools;
    bool is_any_up = false;
    VECTOR_FOREACH (const Subsystem, subsystem, &manager->subsystems)
        is_any_up |= subsystem->monitor.token != NULL;
    /* MemoryMin protects a pool only as far as every slice above it has as much. */
    if (is_any_up) {
        int64_t all_kb = pools->plan.total_kb - pools->plan.machine.allocated_kb;
        Value *record = value_new_record();
        Protection protection = { 0 };
        VECTOR_FOREACH (const Pool, pool, &pools->others)
            protection = with_pool(protection, pool);
        protect(record, protection);
        value_set_number(record, "MemorySwapMax", (pools->swap_kb - pools->swap_kb / 4) * 1024);
        value_set_number(record, "MemoryMax", all_kb * 1024);
        slice_set_want(&pools->slice_set, TOP_SLICE, record);
    }
    VECTOR_FOREACH (const Pool, pool, &pools->others)
        if (pool->kind == POOL_SHARED)
            want_shared_pool(pool);
    VECTOR_FOREACH (Subsystem, subsystem, &manager->subsystems) {
        want_subsystem(subsystem);
        want_thawer(subsystem);
    }
    slice_set_apply(&pools->slice_set);
}

static void tell_monitor(Subsystem *subsystem) {
    AUTO_VALUE Value *slices = value_new_record();
    VECTOR_FOREACH (const PoolSlice, slice, &subsystem->slices) {
        value_set_flag(slices, slice->unit, pool_slice_is_open(slice));
        if (subsystem->watch && slice->pool->kind == POOL_SHARED && !slice->is_up) {
            AUTO_FREE char *unit = text_format("[Unit]\nPartOf=%s\n", subsystem->watch->slice);
            host_write_unit(&subsystem->manager->host, slice->unit, unit);
        }
    }
    link_tell(subsystem, &(ToMonitor){ TO_MONITOR_SCOPES, .scopes = { slices } });
}

static void publish(Manager *manager) {
    struct Pools *pools = manager->pools;
    if (manager->host.cgroup_root && !pools->weight_timer &&
        (jobs_changed(manager)->count > 0 || protection_is_stale(pools)))
        timer_after(manager->event, &pools->weight_timer, WEIGHT_DELAY, timer_only_wakes, NULL);
    if (!pools->slices_changed)
        return;
    pools->slices_changed = false;
    if (manager->host.cgroup_root)
        want_slices(manager);
    VECTOR_FOREACH (Subsystem, subsystem, &manager->subsystems)
        tell_monitor(subsystem);
}

static int load(Manager *manager) {
    manager->pools->slice_set = (SliceSet){ &manager->host, on_applied, manager };
    return 0;
}

const Module slice_properties_module = { .load = load, .reconcile = reconcile, .publish = publish };
