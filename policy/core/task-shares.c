/* The kernel keeps one job within its user's share. No cgroup holds all of one user's jobs, so the daemon looks at
 * those, while several users have jobs under one limit. */
#include "policy/core/task-shares.h"

#include <inttypes.h>
#include <unistd.h>

#include "cgroups/usage.h"
#include "common/model/system-value.h"
#include "policy/core/history.h"
#include "policy/core/module.h"
#include "policy/core/pool.h"
#include "units/unit-name.h"

#define LOOKING_INTERVAL SECOND

typedef struct TaskShares {
    sd_event_source *timer;
} TaskShares;

extern const Module task_shares_module;

int64_t pool_task_limit(const Pool *pool) {
    return pool->level * system_value_number(&pool->manager->catalog, "QSLOTTASKS", 1);
}

static int64_t user_share(const Pool *pool) {
    int64_t limit = pool_task_limit(pool);
    return limit - limit / 4;
}

Optional job_task_limit(const Job *job) {
    Optional own = job_details(job)->run.class_values.task_limit;
    if (own.is_set || job->row.uid == getuid())
        return own;
    int64_t share = user_share(job->activity->slice->pool);
    return share > 0 && share < HIGHEST_TASK_LIMIT ? optional_of(share) : own;
}

/* Those under the same limit as a slice's. */
static bool is_beside(const Job *job, const PoolSlice *slice) {
    return job->activity->slice == slice || slice->pool->kind == POOL_SHARED;
}

static bool has_several_users(const PoolSlice *slice) {
    int64_t first = -1;
    VECTOR_FOREACH (const Job, job, &slice->pool->jobs) {
        if (!is_beside(job, slice))
            continue;
        if (first >= 0 && job->row.uid != first)
            return true;
        first = job->row.uid;
    }
    return false;
}

static bool is_nearly_full(const PoolSlice *slice) {
    const Pool *pool = slice->pool;
    int64_t n_tasks = 0, limit = pool_task_limit(pool);
    VECTOR_FOREACH (const PoolSlice, other, &pool->slices)
        if (other == slice || pool->kind == POOL_SHARED) {
            AUTO_FREE char *cgroup = unit_slice_cgroup(pool->manager->host.cgroup_root, other->unit);
            n_tasks += usage_tasks(cgroup) - other->n_helpers - 1;
        }
    return n_tasks >= limit - limit / 16;
}

static void end_largest_beyond_share(const PoolSlice *slice) {
    AUTO_VALUE Value *by_user = value_new_record();
    AUTO_FREE int64_t *counts = NEW_ARRAY(int64_t, slice->pool->jobs.count);
    const Vector *jobs = &slice->pool->jobs;
    for (size_t i = 0; i < jobs->count; i++) {
        const Job *job = jobs->items[i];
        if (!is_beside(job, slice) || job->row.uid == getuid() || job->row.type == JOB_PRESTART ||
            !job->activity->cgroup)
            continue;
        counts[i] = usage_tasks(job->activity->cgroup);
        value_set_number(by_user, job->row.user, value_get_number(by_user, job->row.user, 0) + counts[i]);
    }
    Job *largest = NULL;
    int64_t most = 0;
    for (size_t i = 0; i < jobs->count; i++) {
        Job *job = jobs->items[i];
        if (counts[i] > most && value_get_number(by_user, job->row.user, 0) > user_share(slice->pool)) {
            largest = job;
            most = counts[i];
        }
    }
    if (!largest)
        return;
    AUTO_FREE char *why = text_format("Pool %s ran out of tasks, and the jobs of %s had %" PRId64 " of its %" PRId64
                                      ". QSLOTTASKS sets how many there are.",
                                      slice->pool->name.text, largest->row.user,
                                      value_get_number(by_user, largest->row.user, 0), pool_task_limit(slice->pool));
    if (!job_is_ending(largest))
        history_add_job(largest, LOG_WARNING, "SBS4005", "Job %s is ended. %s", job_id(&largest->row).text, why);
    job_cancel(largest, 0, why);
}

/* Returns whether it needs watching. */
static bool look_at(const PoolSlice *slice, bool is_due) {
    if (slice->n_jobs == 0 || !has_several_users(slice))
        return false;
    if (is_due && is_nearly_full(slice))
        end_largest_beyond_share(slice);
    return true;
}

static bool look_at_pool(Pool *pool, bool is_due) {
    bool needs_watching = false;
    VECTOR_FOREACH (const PoolSlice, slice, &pool->slices)
        needs_watching |= look_at(slice, is_due);
    /* The share follows the level and QSLOTTASKS. */
    if (pool->task_share != user_share(pool))
        VECTOR_FOREACH (Job, job, &pool->jobs)
            if (job->row.uid != getuid())
                job_push(job);
    pool->task_share = user_share(pool);
    return needs_watching;
}

static void reconcile(Manager *manager) {
    TaskShares *shares = manager_state(manager, &task_shares_module);
    if (manager->instance.mode != MODE_SYSTEM || !manager->host.cgroup_root)
        return;
    bool is_due = shares->timer && !timer_is_armed(shares->timer);
    if (!is_due && !manager->definitions_changed && (shares->timer || jobs_changed(manager)->count == 0))
        return;
    bool needs_watching = look_at_pool(manager->pools->base, is_due);
    VECTOR_FOREACH (Pool, pool, &manager->pools->others)
        needs_watching |= look_at_pool(pool, is_due);
    if (!needs_watching)
        source_drop(&shares->timer);
    else if (!timer_is_armed(shares->timer))
        timer_after(manager->event, &shares->timer, LOOKING_INTERVAL, timer_only_wakes, NULL);
}

static void unload(Manager *manager) {
    TaskShares *shares = manager_state(manager, &task_shares_module);
    source_drop(&shares->timer);
}

const Module task_shares_module = { .state_size = sizeof(TaskShares), .unload = unload, .reconcile = reconcile };
