/* The eligibility module: watches the jobs of a pool that is short of slots or of memory, and has them take turns by
 * the rules in rules/turns.h and rules/grants.h. */

#include "cgroups/hierarchy.h"
#include "cgroups/usage.h"

#include "policy/core/module.h"
#include "policy/core/pool-memory.h"
#include "policy/core/pool.h"

#define SAMPLE_INTERVAL (50 * MILLISECOND)
/* While no job waits for a turn, there is only the waking of sleepers to look out for. */
#define CALM_SAMPLE_INTERVAL (150 * MILLISECOND)
/* While jobs wait only to begin, it is mostly the end of another that lets them, and that needs no timer. */
#define PATIENT_SAMPLE_INTERVAL (400 * MILLISECOND)
#define INTERVAL_PER_JOB MILLISECOND
/* One sample can catch a busy job between two reads, or a sleeper in a brief poll. */
#define IDLE_SAMPLES 2
/* In one transaction, each of which may begin a job with what the last took back. */
#define ROUNDS_LIMIT 8
/* For so long after a shared job has sought a slot, the pool is watched for jobs that fall asleep. */
#define SEEKING_TIME SECOND

void pool_review_turns(Pool *pool) {
    pool->needs_turns = true;
}

bool job_is_contender(const Job *job) {
    return !job->row.is_held && !job_ends_freely(job) && !job->activity->subsystem->is_frozen;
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
    if (!has_run) {
        job->activity->turn.grant.state = GRANT_PENDING;
        job->activity->turn.grant.granted_kb = job->activity->turn.grant.limit_kb = 0;
        job->activity->memory = (struct ActivityMemory){ 0 };
    }
    note_eligibility(job, clock_now(CLOCK_MONOTONIC));
    job->activity->slice->pool->sampled_at = 0;
    pool_review_turns(job->activity->slice->pool);
}

int64_t pool_ineligible_time(const Job *job) {
    const Activity *activity = job->activity;
    return activity->ineligible_time +
           (activity->ineligible_since > 0 ? clock_now(CLOCK_MONOTONIC) - activity->ineligible_since : 0);
}

static void sample_threads(Activity *activity, bool has_worked) {
    Contender *turn = &activity->turn;
    unsigned n_threads = usage_busy_threads(activity->cgroup),
             n_steady = SMALLER(n_threads, activity->sample.n_threads);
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
    int64_t cpu_time = usage_cpu_time(activity->cgroup);
    if (cpu_time == UNKNOWN)
        return;
    int64_t used = cpu_time - activity->sample.cpu_time;
    bool is_first = activity->sample.cpu_time == 0;
    activity->sample.cpu_time = cpu_time;
    if (used == 0 && turn->n_busy == 0 && activity->sample.n_threads == 0)
        return;
    if (!turn->is_ineligible)
        sample_threads(activity, !is_first && used >= elapsed / 4);
}

static Vector contenders_of(const Pool *pool) {
    Vector contenders = { 0 };
    VECTOR_FOREACH (Job, job, &pool->jobs)
        if (job_is_contender(job))
            vector_append(&contenders, &job->activity->turn);
    return contenders;
}

static void sample_pool(Pool *pool, int64_t now) {
    VECTOR_FOREACH (Job, job, &pool->jobs)
        if (job_is_contender(job))
            sample_job(job, now - pool->sampled_at);

    pool->sampled_at = now;
}

/* The sandbox limits nothing. */
static void let_all_run(const Vector *contenders) {
    VECTOR_FOREACH (Contender, turn, contenders) {
        turn->is_ineligible = false;
        turn->grant.state = GRANT_ACTIVE;
    }
}

static int64_t memory_interval(const Pool *pool, const Ledger *ledger) {
    if (ledger->has_short || ledger->has_braked || pool_memory_needs_sampling(pool))
        return CALM_SAMPLE_INTERVAL;
    return ledger_needs_watching(ledger) || pool->n_pending > 0 || pool->deferred.count > 0 ? PATIENT_SAMPLE_INTERVAL
                                                                                            : NO_LIMIT;
}

/* Returns how soon the pool's memory must be looked at again, or NO_LIMIT. */
static int64_t apply_rules(Pool *pool, const Vector *contenders) {
    if (pool_memory_is_unknown(pool))
        return CALM_SAMPLE_INTERVAL;
    for (int round = 1;; round++) {
        CLEANUP(ledger_clear) Ledger ledger = pool_memory_review(pool);
        turns_decide(&ledger, contenders);
        if (pool_memory_conclude(pool, &ledger) && round < ROUNDS_LIMIT)
            continue;
        pool_recall_deferred(pool, &ledger);
        return memory_interval(pool, &ledger);
    }
}

void pool_decide(Pool *pool) {
    bool is_due = pool->sample_timer && !timer_is_armed(pool->sample_timer);
    if (!pool->needs_turns && !is_due)
        return;
    pool->needs_turns = false;

    int64_t now = clock_now(CLOCK_MONOTONIC);
    AUTO_VECTOR Vector contenders = contenders_of(pool);
    bool is_limited = pools_grant_memory(pool->manager),
         is_crowded =
             is_limited && (turns_are_needed(&contenders, pool->level) || now - pool->sought_at < SEEKING_TIME);
    bool is_sampled = is_due || (is_crowded && (!pool->sample_timer || pool->sampled_at == 0));
    if (is_sampled)
        sample_pool(pool, now);
    if (!is_limited)
        let_all_run(&contenders);
    int64_t interval = is_limited ? apply_rules(pool, &contenders) : NO_LIMIT;

    bool has_line = false;
    VECTOR_FOREACH (Job, job, &pool->jobs) {
        /* A job must run to end. */
        job->activity->turn.is_ineligible &= !job_ends_freely(job);
        has_line |= job->activity->turn.is_ineligible && is_crowded;
        if (note_eligibility(job, now))
            job_push(job);
    }

    if (is_crowded)
        interval = has_line ? SAMPLE_INTERVAL : CALM_SAMPLE_INTERVAL;
    if (is_sampled || interval == NO_LIMIT || !pool->sample_timer)
        timer_after(pool->manager->event, &pool->sample_timer,
                    LARGER(interval, (int64_t) contenders.count * INTERVAL_PER_JOB), timer_only_wakes, NULL);
}

bool pool_has_free_slots(Pool *pool, int64_t n_promised, int64_t n_wanted) {
    pool_decide(pool);
    AUTO_VECTOR Vector contenders = contenders_of(pool);
    if (turns_have_free_slots(&contenders, pool->level, n_promised, n_wanted))
        return true;
    pool->sought_at = clock_now(CLOCK_MONOTONIC);
    if (!pool->sample_timer)
        pool_review_turns(pool);
    return false;
}

static void reconcile(Manager *manager) {
    pool_decide(manager->pools->base);
    VECTOR_FOREACH (Pool, pool, &manager->pools->others)
        pool_decide(pool);
}

static void publish(Manager *manager) {
    VECTOR_FOREACH (Job, job, jobs_changed(manager))
        if (job->activity)
            job_memory_note_sent(job);
}

const Module eligibility_module = { .reconcile = reconcile, .publish = publish };
