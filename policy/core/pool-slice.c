#include <inttypes.h>

#include "policy/core/module.h"
#include "policy/core/pool.h"
#include "units/unit-name.h"

static char *slice_name(const Subsystem *subsystem, const Pool *pool, int64_t pool_id) {
    if (pool->kind == POOL_PRIVATE)
        return unit_slice(subsystem->id.name, label_format("pool%" PRId64, pool_id).text);
    Label lower = label_format("%s", pool->name.text + 1);
    text_lower(lower.text);
    return pool->kind == POOL_BASE ? unit_slice(subsystem->id.name, lower.text)
                                   : unit_slice(lower.text, subsystem->id.name);
}

PoolSlice *pool_slice_get(Subsystem *subsystem, Pool *pool) {
    VECTOR_FOREACH (PoolSlice, slice, &subsystem->slices)
        if (slice->pool == pool)
            return slice;
    const char *colon = strchr(pool->name.text, ':');
    PoolSlice *slice = NEW(PoolSlice);
    *slice = (PoolSlice){ subsystem, pool, colon ? strtol(colon + 1, NULL, 10) : 0 };
    slice->unit = slice_name(subsystem, pool, slice->pool_id);
    vector_append(&subsystem->slices, slice);
    vector_append(&pool->slices, slice);
    subsystem->manager->pools->slices_changed = true;
    return slice;
}

static void pool_slice_free(PoolSlice *slice) {
    vector_remove(&slice->subsystem->slices, slice);
    if (slice->pool)
        vector_remove(&slice->pool->slices, slice);
    free(slice->unit);
    free(slice);
}

PoolSlice *pool_slice_for_pool_id(Subsystem *subsystem, int64_t pool_id) {
    Label name = pool_name_for(subsystem, pool_id);
    Pool *pool = pool_get(subsystem->manager, *name.text ? name.text : NULL);
    return pool_slice_get(
        subsystem, pool->share->allocated_kb > 0 && pool->defined_kb > 0 ? pool : subsystem->manager->pools->base);
}

void pool_slices_review(Subsystem *subsystem) {
    AUTO_VECTOR Vector wanted = { 0 };
    for (int id = 1; id <= POOLS_PER_SUBSYSTEM; id++)
        if (*pool_name_for(subsystem, id).text)
            vector_append(&wanted, pool_slice_for_pool_id(subsystem, id));
    for (size_t i = subsystem->slices.count; i-- > 0;) {
        PoolSlice *slice = subsystem->slices.items[i];
        if (slice->n_jobs == 0 && slice->n_helpers == 0 && !vector_contains(&wanted, slice))
            pool_slice_free(slice);
    }
}

void pool_slices_free(Subsystem *subsystem) {
    while (subsystem->slices.count > 0)
        pool_slice_free(subsystem->slices.items[0]);
    vector_clear(&subsystem->slices);
    slice_watch_free(subsystem);
}

bool pool_slice_is_open(const PoolSlice *slice) {
    const Manager *manager = slice->subsystem->manager;
    return slice->is_up &&
           (!manager->host.cgroup_root || slice_set_is_applied(&manager->pools->slice_set, slice->unit));
}

bool pool_slices_are_open(const Subsystem *subsystem) {
    VECTOR_FOREACH (const PoolSlice, slice, &subsystem->slices)
        if (!pool_slice_is_open(slice))
            return false;
    return !slice_set_is_busy(&subsystem->manager->pools->slice_set);
}

void pool_slices_take_report(Subsystem *subsystem, const char *unit, bool is_up) {
    struct Pools *pools = subsystem->manager->pools;
    VECTOR_FOREACH (PoolSlice, slice, &subsystem->slices)
        if (!unit || text_equal(slice->unit, unit)) {
            slice->is_up = is_up;
            slice_set_doubt(&pools->slice_set, slice->unit);
        }
    pools->slices_changed = true;
}

Value *pool_slices_pool_names(const Subsystem *subsystem) {
    Value *names = value_new_list();
    VECTOR_FOREACH (const PoolSlice, slice, &subsystem->slices)
        value_append_text(names, slice->pool->name.text);
    return names;
}

void pool_slice_add_job(PoolSlice *slice, Job *job) {
    struct Pools *pools = job->manager->pools;
    slice->n_jobs++;
    vector_append(&slice->pool->jobs, job);
    pool_review_turns(slice->pool);
    pools->needs_review |= !pools->is_settled && !pools->review_timer && job->manager->host.cgroup_root;
}

void pool_slice_remove_job(PoolSlice *slice, Job *job) {
    Pool *pool = slice->pool;
    struct Pools *pools = job->manager->pools;
    slice->n_jobs--;
    vector_remove(&pool->jobs, job);
    /* What it had in tmpfs is now nobody's. */
    if (job->activity->memory.heard.peak_kb > pool->room.size_kb / 64)
        pool->measured_at = 0;
    pool_review_turns(pool);
    bool is_retired = pool->kind != POOL_BASE && (!pool->is_defined || pool->defined_kb == 0);
    pools->needs_review |= pool->jobs.count == 0 && (is_retired || !pools->is_settled);
}

void pool_slice_count_helper(PoolSlice *slice, int change) {
    slice->n_helpers += change;
    slice->subsystem->manager->pools->slices_changed = true;
}

void pool_slice_expect_helper(PoolSlice *slice) {
    slice->expects_helper = true;
    slice->subsystem->manager->pools->slices_changed = true;
}

static Label pool_word(const PoolSlice *slice) {
    if (slice->pool->kind == POOL_PRIVATE)
        return label_format("%s:%" PRId64, shell_word_for_name(&slice->subsystem->id).text, slice->pool_id);
    AUTO_FREE char *name = text_lower(text_copy(slice->pool->name.text + 1));
    return label_format("%s", name);
}

static char *size_command(const char *pool, int64_t kb) {
    return text_format("sbsmgr change --pool %s --memory %" PRId64 "M", pool, LARGER(kb / 1024, 1));
}

char *pool_slice_resize_command(const PoolSlice *slice, int64_t size_kb) {
    if (slice->pool->kind != POOL_BASE)
        return size_command(pool_word(slice).text, size_kb + 1023);
    /* *BASE grows only by what other pools give up. */
    const MemoryPlan *plan = &slice->pool->manager->pools->plan;
    int64_t most_kb = plan->total_kb - plan->machine.wanted_kb;
    return plan->base.allocated_kb < most_kb ? size_command("base", SMALLER(size_kb, most_kb))
                                             : size_command("machine", plan->machine.wanted_kb / 2);
}

char *pool_slice_level_command(const PoolSlice *slice, int64_t level) {
    return text_format("sbsmgr change --pool %s --level %" PRId64, pool_word(slice).text, level);
}
