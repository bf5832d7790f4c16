/* The pools module: which pools there are, and how much memory each has. */
#include "policy/core/pool.h"

#include <inttypes.h>
#include <unistd.h>

#include "cgroups/hierarchy.h"
#include "cgroups/usage.h"
#include "common/model/system-value.h"
#include "common/model/tables/types.h"
#include "policy/core/history.h"
#include "policy/core/module.h"
#include "policy/core/offers.h"
#include "policy/core/pool-memory.h"
#include "units/unit-name.h"

#define POOLS_NOTE "pools"
#define REVIEW_INTERVAL (2 * SECOND)
#define TUNING_INTERVAL (5 * SECOND)
#define FIRST_POOL_NUMBER 3
#define FULL_PRESSURE 100

static int64_t default_level(const Manager *manager) {
    return LARGER(4 * manager->n_cpus, 8);
}

int64_t pool_system_value(const Manager *manager, const char *name) {
    int64_t total = manager->pools->plan.total_kb;
    int64_t calculated = text_equal(name, "QBASACTLVL") ? default_level(manager)
                         : text_equal(name, "QBASPOOL")
                             ? LARGER(total / 20, 2000)
                             : SMALLER(SMALLER(LARGER(total / 10, 128 << 10), 4 << 20), total / 4);
    return system_value_number(&manager->catalog, name, calculated);
}

void pool_read_shared(const Manager *manager, const char *name, int64_t *ret_kb, int64_t *ret_level) {
    AUTO_OBJECT Object *pool = catalog_copy_implicit(&manager->catalog, &shared_pool_type, name);
    int64_t total = manager->pools->plan.total_kb;
    int64_t calculated = text_equal(name, "*INTERACT") ? total / 10
                         : text_equal(name, "*SPOOL")  ? LARGER(total / 100, 16 << 10)
                                                       : 0;
    *ret_kb = value_number(object_value(pool, "SIZE"), object_is(pool, "SIZE", "*CALC") ? calculated : 0);
    *ret_level = value_number(object_value(pool, "ACTLVL"), default_level(manager));
}

Label pool_name_for(const Subsystem *subsystem, int64_t pool_id) {
    PoolDefinition definition = pool_definition(subsystem_description(subsystem), pool_id);
    if (definition.kind == POOL_PRIVATE)
        return label_format("%s:%" PRId64, subsystem->id.name, pool_id);
    return label_format("%s", definition.kind == POOL_BASE ? "*BASE" : definition.shared_name);
}

static Pool *pool_new(Manager *manager, const char *name, PoolKind kind) {
    Pool *pool = NEW(Pool);
    *pool = (Pool){ manager, label_format("%s", name), kind, .level = 1 };
    pool->share = kind == POOL_BASE ? &manager->pools->plan.base : &pool->own_share;
    return pool;
}

static void pool_free(Pool *pool) {
    VECTOR_FOREACH (PoolSlice, slice, &pool->slices)
        slice->pool = NULL;
    vector_clear(&pool->slices);
    vector_clear(&pool->jobs);
    vector_clear(&pool->deferred);
    source_drop(&pool->sample_timer);
    free(pool);
}

Pool *pool_get(Manager *manager, const char *name) {
    if (!name || text_equal(name, "*BASE"))
        return manager->pools->base;
    VECTOR_FOREACH (Pool, pool, &manager->pools->others)
        if (text_equal(pool->name.text, name))
            return pool;
    Pool *pool = pool_new(manager, name, *name == '*' ? POOL_SHARED : POOL_PRIVATE);
    vector_append(&manager->pools->others, pool);
    return pool;
}

PoolUse pool_use(const Pool *pool) {
    const char *root = pool->manager->host.cgroup_root;
    PoolUse use = { .is_known = root };
    for (size_t i = 0; root && i < pool->slices.count; i++) {
        AUTO_FREE char *cgroup = unit_slice_cgroup(root, ((const PoolSlice *) pool->slices.items[i])->unit);
        MemoryUse memory = usage_memory(cgroup);
        use = (PoolUse){ true,
                         use.total_kb + memory.total_kb,
                         use.pinned_kb + memory.pinned_kb,
                         use.shmem_kb + memory.shmem_kb,
                         use.swap_kb + memory.swap_kb,
                         use.faults + memory.major_faults };
    }
    return use;
}

double pool_pressure(const Pool *pool) {
    const char *root = pool->manager->host.cgroup_root;
    double most = -1;
    for (size_t i = 0; root && i < pool->slices.count; i++) {
        AUTO_FREE char *cgroup = unit_slice_cgroup(root, ((const PoolSlice *) pool->slices.items[i])->unit);
        double pressure = usage_memory_pressure(cgroup);
        most = LARGER(most, pressure);
    }
    return most;
}

static void define(Subsystem *subsystem, int64_t pool_id) {
    PoolDefinition definition = pool_definition(subsystem_description(subsystem), pool_id);
    if (definition.kind != POOL_PRIVATE && definition.kind != POOL_SHARED)
        return;
    Pool *pool = pool_get(subsystem->manager, pool_name_for(subsystem, pool_id).text);
    pool->is_defined = true;
    pool->defined_kb = definition.size_kb;
    pool->level = definition.activity_level;
    if (definition.kind == POOL_SHARED)
        pool_read_shared(subsystem->manager, definition.shared_name, &pool->defined_kb, &pool->level);
}

static bool is_tuning(const Manager *manager) {
    return manager->host.cgroup_root && system_value_number(&manager->catalog, "QPFRADJ", 0) >= 2;
}

static void read_definitions(Manager *manager) {
    struct Pools *pools = manager->pools;
    pools->swap_kb = hierarchy_host_memory().swap_kb;
    pools->plan.total_kb = hierarchy_memory_kb(manager->host.cgroup_root);
    pools->plan.machine.wanted_kb = pool_system_value(manager, "QMCHPOOL");
    pools->plan.base_floor_kb = pool_system_value(manager, "QBASPOOL");
    pools->base->level = pool_system_value(manager, "QBASACTLVL");
    VECTOR_FOREACH (Pool, pool, &pools->others)
        pool->is_defined = false;
    VECTOR_FOREACH (Subsystem, subsystem, &manager->subsystems)
        for (int id = 1; id <= POOLS_PER_SUBSYSTEM; id++)
            define(subsystem, id);

    bool keeps_tuning = is_tuning(manager);
    VECTOR_FOREACH (Pool, pool, &pools->others) {
        if (!keeps_tuning || pool->tuned_from_kb != pool->defined_kb)
            pool->tuning.size_kb = pool->tuned_from_kb = pool->defined_kb;
        bool is_wanted = pool->is_defined && pool->defined_kb > 0;
        pool->share->wanted_kb = is_wanted              ? pool->tuning.size_kb
                                 : pool->jobs.count > 0 ? pool->share->allocated_kb
                                                        : 0;
    }
}

/* What is in swap counts too: its jobs need it back. */
static void measure(Pool *pool, bool is_needed) {
    PoolUse use = is_needed ? pool_use(pool) : (PoolUse){ 0 };
    pool->share->has_jobs = pool->jobs.count > 0 && pool->manager->host.cgroup_root;
    pool->share->in_use_kb = use.pinned_kb + use.swap_kb;
}

static void settle(struct Pools *pools) {
    MemoryPlan *plan = &pools->plan;
    AUTO_VECTOR Vector shares = { 0 };
    int64_t base_kb = plan->total_kb - plan->machine.wanted_kb;
    bool must_move = plan->machine.allocated_kb != plan->machine.wanted_kb;
    VECTOR_FOREACH (Pool, pool, &pools->others) {
        vector_append(&shares, pool->share);
        must_move |= pool->share->allocated_kb != pool->share->wanted_kb;
        base_kb -= pool->share->allocated_kb;
    }
    must_move |= base_kb < plan->base_floor_kb;
    measure(pools->base, must_move);
    VECTOR_FOREACH (Pool, pool, &pools->others)
        measure(pool, must_move);
    pools->is_settled = pool_shares_settle(plan, &shares);
}

static void assign_number(struct Pools *pools, Pool *pool) {
    if (pool->share->allocated_kb == 0)
        pool->number = 0;
    for (int64_t candidate = FIRST_POOL_NUMBER; pool->share->allocated_kb > 0 && pool->number == 0; candidate++) {
        bool is_taken = false;
        VECTOR_FOREACH (const Pool, other, &pools->others)
            is_taken |= other->number == candidate;
        pool->number = is_taken ? 0 : candidate;
    }
}

static void tell_operator(Pool *pool, Report *report) {
    const Share *share = pool->share;
    const char *name = pool->name.text;
    bool is_short = pool->is_defined && (share->allocated_kb < share->wanted_kb || share->allocated_kb == 0);
    if (is_short == pool->is_short)
        return;
    pool->is_short = is_short;
    if (!is_short) {
        if (pool->is_defined)
            history_add(pool->manager, LOG_NOTICE, "SBS3002", NULL, "Pool %s has its %s now.", name,
                        size_text(share->allocated_kb).text);
        return;
    }

    size_t n_active = 2;
    VECTOR_FOREACH (const Pool, other, &pool->manager->pools->others)
        n_active += other->share->allocated_kb > 0;
    AUTO_FREE char *text =
        share->wanted_kb == 0 ? text_format("Pool %s has no size, so its jobs run in *BASE. sbsmgr change --pool '%s' "
                                            "--memory SIZE would give it one.",
                                            name, name)
        : share->allocated_kb > 0
            ? text_format("Pool %s has %s of its %s. It gets the rest as memory becomes free.", name,
                          size_text(share->allocated_kb).text, size_text(share->wanted_kb).text)
        : n_active >= ACTIVE_POOLS_LIMIT
            ? text_format("Pool %s is not allocated, since %d pools are active. Its jobs run in *BASE until one ends.",
                          name, ACTIVE_POOLS_LIMIT)
            : text_format(
                  "Pool %s has none of its %s, since *BASE can spare nothing. Its jobs run in *BASE until it can.",
                  name, size_text(share->wanted_kb).text);
    history_add(pool->manager, LOG_WARNING, "SBS3001", NULL, "%s", text);
    report_warning(report, "SBS3001", "%s", text);
}

/* Its size, or where jobs are routed, may have changed. */
static void reconsider(Pool *pool) {
    pool->measured_at = 0;
    pool_recall_all_deferred(pool);
    pool_review_turns(pool);
}

void pools_review(Manager *manager, Report *report) {
    struct Pools *pools = manager->pools;
    offers_suspend(manager);
    read_definitions(manager);
    settle(pools);
    VECTOR_FOREACH (Subsystem, subsystem, &manager->subsystems)
        pool_slices_review(subsystem);
    for (size_t i = 0; i < pools->others.count;) {
        Pool *pool = pools->others.items[i];
        assign_number(pools, pool);
        tell_operator(pool, report);
        reconsider(pool);
        if (pool->is_defined || pool->slices.count > 0) {
            i++;
        } else {
            vector_remove_at(&pools->others, i);
            pool_free(pool);
        }
    }
    reconsider(pools->base);
    pools->needs_review = false;
    pools->slices_changed = true;
    /* Only jobs can free memory unannounced. */
    bool must_poll = !pools->is_settled && manager->host.cgroup_root && jobs_count_active(manager) > 0;
    timer_after(manager->event, &pools->review_timer, must_poll ? REVIEW_INTERVAL : NO_LIMIT, timer_only_wakes, NULL);
}

static Tuning *prepare_tuning(Pool *pool) {
    struct Pools *pools = pool->manager->pools;
    Tuning *tuning = &pool->tuning;
    PoolUse use = pool_use(pool);
    /* A job that waits for a grant is frozen, and the kernel sees no pressure. */
    tuning->pressure = pool->lacks_memory ? FULL_PRESSURE : pool_pressure(pool);
    tuning->in_use_kb = use.pinned_kb + use.swap_kb;
    if (pool->kind == POOL_BASE) {
        tuning->size_kb = pool->share->allocated_kb;
        tuning->least_kb = pools->plan.base_floor_kb;
        tuning->most_kb = pools->plan.total_kb;
        return tuning;
    }
    AUTO_OBJECT Object *definition = catalog_copy_implicit(&pool->manager->catalog, &shared_pool_type, pool->name.text);
    tuning->least_kb = LARGER(pools->plan.total_kb * object_number(definition, "MINPCT") / 100, POOL_SMALLEST_KB);
    tuning->most_kb = pools->plan.total_kb * object_number(definition, "MAXPCT") / 100;
    return tuning;
}

/* *BASE takes part: it gives and gains by what the others' sizes leave it. */
static void tune(Manager *manager) {
    struct Pools *pools = manager->pools;
    AUTO_VECTOR Vector tunings = { 0 };
    vector_append(&tunings, prepare_tuning(pools->base));
    VECTOR_FOREACH (Pool, pool, &pools->others)
        if (pool->kind == POOL_SHARED && pool->share->allocated_kb > 0 &&
            pool->share->allocated_kb == pool->share->wanted_kb)
            vector_append(&tunings, prepare_tuning(pool));
    if (!pool_shares_tune(&tunings))
        return;
    VECTOR_FOREACH (const Pool, pool, &pools->others)
        if (vector_contains(&tunings, &pool->tuning) && pool->tuning.size_kb != pool->share->wanted_kb)
            history_add(manager, LOG_INFO, "SBS3003", NULL, "QPFRADJ changes pool %s from %s to %s.", pool->name.text,
                        size_text(pool->share->wanted_kb).text, size_text(pool->tuning.size_kb).text);
    pools->needs_review = true;
}

static void reconcile(Manager *manager) {
    struct Pools *pools = manager->pools;
    bool is_tuning_due = pools->tuning_timer && !timer_is_armed(pools->tuning_timer);
    if (is_tuning_due)
        tune(manager);
    if (is_tuning_due || (manager->definitions_changed && !pools->tuning_timer))
        timer_after(manager->event, &pools->tuning_timer, is_tuning(manager) ? TUNING_INTERVAL : NO_LIMIT,
                    timer_only_wakes, NULL);
    if (manager->definitions_changed || manager->subsystems_changed || pools->needs_review ||
        (pools->review_timer && !timer_is_armed(pools->review_timer)))
        pools_review(manager, NULL);
}

static void save(Manager *manager) {
    struct Pools *pools = manager->pools;
    if (!pools->slices_changed)
        return;
    AUTO_VALUE Value *note = value_new_record();
    Value *others = value_new_list();
    value_set_number(note, "machine_kb", pools->plan.machine.allocated_kb);
    value_set(note, "others", others);
    VECTOR_FOREACH (const Pool, pool, &pools->others) {
        Value *record = value_new_record();
        value_set_text(record, "name", pool->name.text);
        value_set_number(record, "number", pool->number);
        value_set_number(record, "allocated_kb", pool->share->allocated_kb);
        value_set_number(record, "level", pool->level);
        value_set_number(record, "tuned_kb", pool->tuning.size_kb);
        value_set_number(record, "tuned_from_kb", pool->tuned_from_kb);
        value_set_flag(record, "is_short", pool->is_short);
        value_append(others, record);
    }
    if (!value_equal(note, pools->stored))
        store_put_note(manager->store, POOLS_NOTE, note);
    value_replace(&pools->stored, TAKE(note));
}

static int load(Manager *manager) {
    struct Pools *pools = manager->pools = NEW(struct Pools);
    pools->base = pool_new(manager, "*BASE", POOL_BASE);
    pools->base->number = 2;
    pools->loaded_at = clock_now(CLOCK_MONOTONIC);
    pools->taskstats = manager->instance.mode == MODE_SYSTEM ? taskstats_open() : NULL;
    pools->stored = store_get_note(manager->store, POOLS_NOTE);
    pools->plan.machine.allocated_kb = value_get_number(pools->stored, "machine_kb", 0);
    VALUE_FOREACH (record, value_get(pools->stored, "others")) {
        Pool *pool = pool_get(manager, value_get_text(record, "name"));
        pool->number = value_get_number(record, "number", 0);
        pool->share->allocated_kb = value_get_number(record, "allocated_kb", 0);
        pool->level = value_get_number(record, "level", 1);
        pool->tuning.size_kb = value_get_number(record, "tuned_kb", 0);
        pool->tuned_from_kb = value_get_number(record, "tuned_from_kb", 0);
        pool->is_short = value_get_flag(record, "is_short");
    }
    read_definitions(manager);
    pools->plan.base.allocated_kb = pools->plan.total_kb - pools->plan.machine.allocated_kb;
    VECTOR_FOREACH (const Pool, pool, &pools->others)
        pools->plan.base.allocated_kb -= pool->share->allocated_kb;
    return 0;
}

static void unload(Manager *manager) {
    struct Pools *pools = TAKE(manager->pools);
    if (!pools)
        return;
    VECTOR_FOREACH (Pool, pool, &pools->others)
        pool_free(pool);
    vector_clear(&pools->others);
    pool_free(pools->base);
    slice_set_clear(&pools->slice_set);
    taskstats_close(pools->taskstats);
    source_drop(&pools->review_timer);
    source_drop(&pools->tuning_timer);
    source_drop(&pools->weight_timer);
    source_drop(&pools->cpu_timer);
    value_unref(pools->stored);
    free(pools);
}

static int judge(Call *call, const CatalogChange *change) {
    if (change->after && change->after->type == &system_value_type && text_equal(change->after->id.name, "QPFRADJ") &&
        is_tuning(call->manager) && access("/proc/pressure/memory", F_OK) < 0)
        report_warning(&call->report, "SBS3005",
                       "This kernel gives no pressure figures, so a pool grows only when its jobs wait for memory, not "
                       "when it lacks page cache. Boot with psi=1 to have them.");
    if (!change->after || change->after->type != &system_value_type ||
        !words_contain("QMCHPOOL QBASPOOL", change->after->id.name))
        return 0;
    int64_t machine = pool_system_value(call->manager, "QMCHPOOL"),
            floor = pool_system_value(call->manager, "QBASPOOL"), total = call->manager->pools->plan.total_kb;
    if (machine + floor <= total)
        return 0;
    return report_error(&call->report, -EINVAL, "SBS3004",
                        "QMCHPOOL (%" PRId64 " KB) and QBASPOOL (%" PRId64 " KB) would be more than the %" PRId64
                        " KB there are.",
                        machine, floor, total);
}

static void start(Subsystem *subsystem, StartPhase phase, Buffer *summary) {
    if (phase == START_POOLS)
        VECTOR_FOREACH (const PoolSlice, slice, &subsystem->slices)
            buffer_join(
                summary, ", ",
                label_format("%s %s", slice->pool->name.text, size_text(slice->pool->share->allocated_kb).text).text);
}

const Module pools_module = {
    .load = load, .unload = unload, .reconcile = reconcile, .save = save, .judge = judge, .start = start
};
