/* The eligibility module: watches the jobs of a pool that has more of them than slots, and has them take turns by the
 * rule in rules/turns.h. */

#include "cgroups/hierarchy.h"
#include "cgroups/usage.h"
#include "common/base/file.h"

#include "policy/module.h"
#include "policy/pools/pool.h"

#define SAMPLE_INTERVAL (50 * MILLISECOND)
/* While no job waits for a turn, there is only the waking of sleepers to look out for. */
#define CALM_SAMPLE_INTERVAL (150 * MILLISECOND)
#define INTERVAL_PER_JOB MILLISECOND
/* One sample can catch a busy job between two reads, or a sleeper in a brief poll. */
#define IDLE_SAMPLES 2

void pool_review_turns(Pool *pool) {
    pool->needs_turns = true;
}

bool job_is_contender(const Job *job) {
    return !job->row.is_held && !job_is_ending(job) && !job->activity->subsystem->is_frozen;
}

/* Keeps the account of its time in line, and says whether its driver must be told. */
static bool note_eligibility(Job *job, int64_t now) {
    Activity *activity = job->activity;
    if (activity->turn.is_ineligible == (activity->ineligible_since > 0))
        return false;
    if (!activity->turn.is_ineligible)
        activity->ineligible_time += now - activity->ineligible_since;
    activity->ineligible_since = activity->turn.is_ineligible ? now : 0;
    activity->sample.n_idle = 0;
    return true;
}

void pool_adopt_turn(Job *job, bool is_ineligible, bool has_run) {
    job->activity->turn.is_ineligible = is_ineligible;
    job->activity->turn.has_run = has_run;
    note_eligibility(job, clock_now(CLOCK_MONOTONIC));
    job->activity->site->pool->sampled_at = 0;
    pool_review_turns(job->activity->site->pool);
}

int64_t pool_ineligible_time(const Job *job) {
    const Activity *activity = job->activity;
    return activity->ineligible_time +
           (activity->ineligible_since > 0 ? clock_now(CLOCK_MONOTONIC) - activity->ineligible_since : 0);
}

static void sample_threads(Activity *activity, int cgroup, bool has_worked) {
    Contender *turn = &activity->turn;
    unsigned n_threads = usage_busy_threads(cgroup), n_steady = SMALLER(n_threads, activity->sample.n_threads);
    activity->sample.n_threads = n_threads;
    activity->sample.n_idle = n_threads > 0 || has_worked ? 0 : activity->sample.n_idle + 1;
    if (activity->sample.n_idle >= IDLE_SAMPLES)
        turn->n_busy = 0;
    else if (turn->n_busy > 0 || n_steady > 0 || has_worked)
        turn->n_busy = LARGER(n_steady, 1);
}

static void sample_job(Job *job, int64_t elapsed) {
    Activity *activity = job->activity;
    Contender *turn = &activity->turn;
    AUTO_CLOSE int cgroup = activity->cgroup ? open(activity->cgroup, O_PATH | O_CLOEXEC) : -1;
    if (cgroup < 0)
        return;
    int64_t cpu_time = usage_cpu_time(cgroup), used = cpu_time - activity->sample.cpu_time;
    bool is_first = activity->sample.cpu_time == 0;
    activity->sample.cpu_time = cpu_time;
    if (used == 0 && turn->n_busy == 0 && activity->sample.n_threads == 0)
        return;
    if (!turn->is_ineligible)
        sample_threads(activity, cgroup, !is_first && used >= elapsed / 4);
    MemoryUse memory = usage_memory(cgroup);
    turn->resident_kb = memory.pinned_kb;
    turn->peak_kb = LARGER(turn->peak_kb, memory.pinned_kb + memory.swap_kb);
}

static Vector contenders_of(const Pool *pool) {
    Vector contenders = { 0 };
    VECTOR_FOREACH (Job, job, &pool->jobs)
        if (job_is_contender(job))
            vector_append(&contenders, &job->activity->turn);
    return contenders;
}

static Arena arena_of(const Pool *pool, int64_t now) {
    return (Arena){ pool->manager->host.cgroup_root ? pool->level : NO_LIMIT, pool->share->allocated_kb,
                    pool->pinned_kb, false, now };
}

bool pool_lacks_room_for(const Job *job) {
    const Pool *pool = job->activity->site->pool;
    AUTO_VECTOR Vector contenders = contenders_of(pool);
    Arena arena = arena_of(pool, clock_now(CLOCK_MONOTONIC));
    return turns_lacks_room(&arena, &contenders, &job->activity->turn);
}

static void sample_pool(Pool *pool, int64_t now) {
    VECTOR_FOREACH (Job, job, &pool->jobs)
        if (job_is_contender(job))
            sample_job(job, now - pool->sampled_at);
    pool->pinned_kb = pool_use(pool).pinned_kb;
    pool->sampled_at = now;
}

static void decide(Pool *pool) {
    bool is_due = pool->sample_timer && !timer_is_armed(pool->sample_timer);
    if (!pool->needs_turns && !is_due)
        return;
    pool->needs_turns = false;
    int64_t now = clock_now(CLOCK_MONOTONIC);
    AUTO_VECTOR Vector contenders = contenders_of(pool);
    Arena arena = arena_of(pool, now);
    bool is_crowded = (int64_t) contenders.count > arena.level;
    bool is_sampled = is_crowded && (is_due || !pool->sample_timer || pool->sampled_at == 0);
    if (is_sampled)
        sample_pool(pool, now);
    arena.pinned_kb = pool->pinned_kb;
    arena.has_swap = is_crowded && hierarchy_has_swap();
    turns_decide(&arena, &contenders);

    bool has_line = false;
    VECTOR_FOREACH (Job, job, &pool->jobs) {
        /* A job must run to end. */
        job->activity->turn.is_ineligible &= !job_is_ending(job);
        has_line |= job->activity->turn.is_ineligible;
        if (note_eligibility(job, now))
            job_push(job);
    }
    int64_t interval =
        LARGER(has_line ? SAMPLE_INTERVAL : CALM_SAMPLE_INTERVAL, (int64_t) contenders.count * INTERVAL_PER_JOB);
    if (is_sampled || !is_crowded)
        timer_after(pool->manager->event, &pool->sample_timer, is_crowded ? interval : NO_LIMIT, manager_on_wake, NULL);
}

static void reconcile(Manager *manager) {
    decide(manager->pools->base);
    VECTOR_FOREACH (Pool, pool, &manager->pools->others)
        decide(pool);
}

const Module eligibility_module = { .reconcile = reconcile };
