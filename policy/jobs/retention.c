#include "policy/jobs/retention.h"

#include <unistd.h>

#include "common/model/system-value.h"
#include "policy/jobs/job.h"
#include "policy/module.h"

/* So that pruning never holds the daemon up for long. */
#define REMOVALS_PER_TURN 500
/* Messages that belong to no job. */
#define HISTORY_KEPT 50000
#define HISTORY_SHORTEST_KEEP DAY

struct Retention {
    int64_t n_jobs, log_bytes;
    int64_t keep, most_jobs, most_log_bytes;
    int64_t next_expiry, next_history_pruning;
    size_t n_counted; /* of the jobs that ended in this turn */
    sd_event_source *timer;
    int64_t timer_due;
};

typedef struct Pruning {
    Manager *manager;
    int64_t now, n_jobs, log_bytes; /* as they will be */
    Vector doomed;
} Pruning;

void retention_remove(Manager *manager, const JobRow *row) {
    /* Before the commit: a crash may then leave a job without its log, but never a log that nothing would remove. */
    AUTO_FREE char *path = job_log_path(manager->state_folder, row->serial);
    unlink(path);
    store_delete_job(manager->store, row);
    manager->retention->n_jobs--;
    manager->retention->log_bytes -= row->log_bytes;
}

/* The newest job stays, however large its log: someone is about to ask how it ended. */
static bool is_over_limit(const struct Retention *retention, int64_t n_jobs, int64_t log_bytes) {
    return n_jobs > retention->most_jobs || (log_bytes > retention->most_log_bytes && n_jobs > 1);
}

static bool consider(JobRow *row, void *userdata) {
    Pruning *pruning = userdata;
    struct Retention *retention = pruning->manager->retention;
    retention->next_expiry = row->ended_at + retention->keep;
    if (pruning->doomed.count == REMOVALS_PER_TURN) {
        retention->next_expiry = pruning->now;
        return false;
    }
    if (retention->next_expiry > pruning->now && !is_over_limit(retention, pruning->n_jobs, pruning->log_bytes))
        return false;
    retention->next_expiry = NO_LIMIT;
    pruning->n_jobs--;
    pruning->log_bytes -= row->log_bytes;
    vector_append(&pruning->doomed, job_from_row(pruning->manager, row));
    return true;
}

static void prune(Manager *manager, int64_t now) {
    struct Retention *retention = manager->retention;
    Pruning pruning = { manager, now, retention->n_jobs, retention->log_bytes };
    retention->next_expiry = NO_LIMIT;
    jobs_flush(manager);
    store_find_jobs(manager->store, (JobSearch){ JOBS_OLDEST_ENDED }, consider, &pruning);
    VECTOR_FOREACH (const Job, job, &pruning.doomed)
        retention_remove(manager, &job->row);
    vector_clear(&pruning.doomed);
}

static void read_settings(Manager *manager) {
    struct Retention *retention = manager->retention;
    int64_t keep = system_value_number(&manager->catalog, "QJOBKEEP", 0) * DAY,
            megabytes = system_value_number(&manager->catalog, "QLOGTOTAL", 0);
    if (keep != retention->keep)
        retention->next_expiry = 0;
    retention->keep = keep;
    retention->most_jobs = system_value_number(&manager->catalog, "QJOBMAX", 0);
    retention->most_log_bytes = megabytes > 0 ? megabytes << 20 : NO_LIMIT;
}

static void reconcile(Manager *manager) {
    struct Retention *retention = manager->retention;
    int64_t now = clock_now(CLOCK_REALTIME);
    if (manager->definitions_changed)
        read_settings(manager);
    while (retention->n_counted < manager->jobs->ended.count) {
        const Job *job = manager->jobs->ended.items[retention->n_counted++];
        retention->n_jobs++;
        retention->log_bytes += job->row.log_bytes;
        retention->next_expiry = SMALLER(retention->next_expiry, job->row.ended_at + retention->keep);
        if (value_get_flag(job->row.details, "purge")) {
            jobs_flush(manager);
            retention_remove(manager, &job->row);
        }
    }
    if (now >= retention->next_expiry || is_over_limit(retention, retention->n_jobs, retention->log_bytes))
        prune(manager, now);
    /* Only beside other changes, so that it never costs a write of its own. */
    if (now >= retention->next_history_pruning && (manager->definitions_changed || manager->subsystems_changed)) {
        store_prune_history(manager->store, now - LARGER(retention->keep, HISTORY_SHORTEST_KEEP), HISTORY_KEPT);
        retention->next_history_pruning = now + MINUTE;
    }
}

static void publish(Manager *manager) {
    struct Retention *retention = manager->retention;
    retention->n_counted = 0;
    if (retention->next_expiry != retention->timer_due || !timer_is_armed(retention->timer))
        timer_set(manager->event, &retention->timer, CLOCK_REALTIME, retention->timer_due = retention->next_expiry,
                  manager_on_wake, NULL);
}

static int load(Manager *manager) {
    manager->retention = NEW(struct Retention);
    store_count_ended(manager->store, &manager->retention->n_jobs, &manager->retention->log_bytes);
    return 0;
}

static void unload(Manager *manager) {
    if (manager->retention)
        source_drop(&manager->retention->timer);
    free(TAKE(manager->retention));
}

const Module retention_module = { .load = load, .unload = unload, .reconcile = reconcile, .publish = publish };
