/* Holds a job that has passed its CPUTIME. It is looked at only when it could have, with every CPU to itself. */
#include <inttypes.h>

#include "cgroups/usage.h"
#include "policy/core/history.h"
#include "policy/core/module.h"
#include "policy/core/pool.h"

#define SHORTEST_INTERVAL (100 * MILLISECOND)

static int64_t cpu_limit_ms(const Job *job) {
    return optional_or(job_details(job)->run.class_values.cpu_limit_ms, NO_LIMIT);
}

/* Returns how long it is at least until the job can pass its limit. */
static int64_t check_cpu_limit(Job *job) {
    int64_t limit_ms = cpu_limit_ms(job);
    if (limit_ms == NO_LIMIT || !job_is_contender(job))
        return NO_LIMIT;

    int64_t left = limit_ms * MILLISECOND - LARGER(usage_cpu_time(job->activity->cgroup), 0);
    if (left > 0)
        return LARGER(left / job->manager->n_cpus, SHORTEST_INTERVAL);
    AUTO_FREE char *why =
        text_format("It passed its CPUTIME of %" PRId64 " ms. CHGJOB %06" PRId64 " CPUTIME(*NOMAX) would lift that.",
                    limit_ms, job->row.number);
    history_add_job(job, LOG_WARNING, "CPI112D", "Job %s is held. %s", job_id(&job->row).text, why);
    job_hold(job, true, why);
    return NO_LIMIT;
}

static void reconcile(Manager *manager) {
    struct Pools *pools = manager->pools;
    bool is_due = manager->subsystems_changed || (pools->cpu_timer && !timer_is_armed(pools->cpu_timer));
    VECTOR_FOREACH (const Job, job, jobs_changed(manager))
        is_due = is_due || (job->activity && cpu_limit_ms(job) != NO_LIMIT);
    if (!is_due || !manager->host.cgroup_root)
        return;
    int64_t delay = NO_LIMIT;
    VECTOR_FOREACH (const Subsystem, subsystem, &manager->subsystems)
        VECTOR_FOREACH (Job, job, &subsystem->jobs) {
            int64_t safe_for = check_cpu_limit(job);
            delay = SMALLER(delay, safe_for);
        }
    timer_after(manager->event, &pools->cpu_timer, delay, timer_only_wakes, NULL);
}

const Module cpu_limit_module = { .reconcile = reconcile };
