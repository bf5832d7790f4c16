/* Holds a job that has passed its CPUTIME. It is looked at only when it could have, with every CPU to itself. */
#include <inttypes.h>

#include "cgroups/usage.h"
#include "common/base/file.h"
#include "policy/history.h"
#include "policy/module.h"
#include "policy/pools/pool.h"

#define SHORTEST_INTERVAL (100 * MILLISECOND)

/* Returns how long it is at least until the job can pass its limit. */
static int64_t check_cpu_limit(Job *job) {
    int64_t limit_ms = value_get_number(job->row.details, "cpu_limit_ms", 0);
    if (limit_ms == 0 || !job_is_contender(job))
        return NO_LIMIT;
    AUTO_CLOSE int cgroup = job->activity->cgroup ? open(job->activity->cgroup, O_PATH | O_CLOEXEC) : -1;
    int64_t left = limit_ms * MILLISECOND - LARGER(usage_cpu_time(cgroup), 0);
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
    VECTOR_FOREACH (const Job, job, &manager->jobs->changed)
        is_due = is_due || (job->activity && value_get(job->row.details, "cpu_limit_ms"));
    if (!is_due || !manager->host.cgroup_root)
        return;
    int64_t delay = NO_LIMIT;
    VECTOR_FOREACH (const Subsystem, subsystem, &manager->subsystems)
        VECTOR_FOREACH (Job, job, &subsystem->jobs) {
            int64_t safe_for = check_cpu_limit(job);
            delay = SMALLER(delay, safe_for);
        }
    timer_after(manager->event, &pools->cpu_timer, delay, manager_on_wake, NULL);
}

const Module cpu_limit_module = { .reconcile = reconcile };
