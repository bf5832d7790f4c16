#include "policy/core/retention.h"

#include <unistd.h>

#include "common/model/system-value.h"
#include "policy/core/job.h"
#include "policy/core/module.h"
#include "policy/core/steady-clock.h"
#include "policy/rules/trusted-time.h"

/* So that pruning never holds the daemon up for long. */
#define REMOVALS_PER_TRANSACTION 500
/* Messages that belong to no job. */
#define HISTORY_KEPT 50000
#define HISTORY_SHORTEST_KEEP DAY
#define TIME_NOTE "trusted-time"

typedef struct Retention {
    int64_t n_jobs, log_bytes;
    int64_t keep, most_jobs, most_log_bytes;
    TrustedTime time;
    int64_t looked_at, saved_at;               /* on the steady clock */
    int64_t next_expiry, next_history_pruning; /* in trusted time */
    size_t n_counted;                          /* of the jobs that ended in this transaction */
    sd_event_source *timer;
    int64_t timer_due;
} Retention;

extern const Module retention_module;

static Retention *retention_of(const Manager *manager) {
    return manager_state(manager, &retention_module);
}

typedef struct Pruning {
    Manager *manager;
    int64_t now, n_jobs, log_bytes; /* as they will be */
    Vector doomed;
} Pruning;

void retention_remove(Manager *manager, const JobRow *row) {
    MODULES_FOREACH (module, manager)
        if (module->before_removal)
            module->before_removal(manager, row);
    /* Before the commit: a crash may then leave a job without its log, but never a log that nothing would remove. */
    AUTO_FREE char *path = job_log_path(manager->state_folder, row->serial);
    unlink(path);
    store_delete_job(manager->store, row);
    retention_of(manager)->n_jobs--;
    retention_of(manager)->log_bytes -= row->log_bytes;
}

/* The newest job stays, however large its log: someone is about to ask how it ended. */
static bool is_over_limit(const Retention *retention, int64_t n_jobs, int64_t log_bytes) {
    return n_jobs > retention->most_jobs || (log_bytes > retention->most_log_bytes && n_jobs > 1);
}

static bool consider(JobRow *row, void *userdata) {
    Pruning *pruning = userdata;
    Retention *retention = retention_of(pruning->manager);
    retention->next_expiry = trusted_time_expiry(&retention->time, row->ended_at, retention->keep);
    if (pruning->doomed.count == REMOVALS_PER_TRANSACTION) {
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
    Retention *retention = retention_of(manager);
    Pruning pruning = { manager, now, retention->n_jobs, retention->log_bytes };
    retention->next_expiry = NO_LIMIT;
    jobs_flush(manager);
    store_find_jobs(manager->store, (JobSearch){ JOBS_OLDEST_ENDED }, consider, &pruning);
    VECTOR_FOREACH (const Job, job, &pruning.doomed)
        retention_remove(manager, &job->row);
    vector_clear(&pruning.doomed);
}

static void read_settings(Manager *manager) {
    Retention *retention = retention_of(manager);
    int64_t keep = system_value_number(&manager->catalog, "QJOBKEEP", 0) * DAY,
            megabytes = system_value_number(&manager->catalog, "QLOGTOTAL", 0);
    if (keep != retention->keep)
        retention->next_expiry = 0;
    retention->keep = keep;
    retention->most_jobs = system_value_number(&manager->catalog, "QJOBMAX", 0);
    retention->most_log_bytes = megabytes > 0 ? megabytes << 20 : NO_LIMIT;
}

static int64_t advance_time(Manager *manager) {
    Retention *retention = retention_of(manager);
    int64_t now = steady_now(manager);
    trusted_time_advance(&retention->time, clock_now(CLOCK_REALTIME), now - retention->looked_at);
    retention->looked_at = now;
    return retention->time.now;
}

/* Only beside other changes. A time that is out of date only keeps records a day longer. */
static void save(Manager *manager) {
    Retention *retention = retention_of(manager);
    if (!manager->subsystems_changed &&
        (retention->n_counted == 0 || retention->looked_at < retention->saved_at + MINUTE))
        return;
    retention->saved_at = retention->looked_at;
    AUTO_VALUE Value *note = value_new_record();
    value_set_number(note, "now", retention->time.now);
    value_set_number(note, "doubted_for", retention->time.doubted_for);
    value_set_number(note, "behind_at", retention->time.behind_at);
    store_put_note(manager->store, TIME_NOTE, note);
}

static void reconcile(Manager *manager) {
    Retention *retention = retention_of(manager);
    int64_t now = advance_time(manager);
    if (manager->definitions_changed)
        read_settings(manager);
    while (retention->n_counted < jobs_ended(manager)->count) {
        const Job *job = jobs_ended(manager)->items[retention->n_counted++];
        retention->n_jobs++;
        retention->log_bytes += job->row.log_bytes;
        retention->next_expiry =
            SMALLER(retention->next_expiry, trusted_time_expiry(&retention->time, job->row.ended_at, retention->keep));
        if (job_details(job)->request.is_purged) {
            jobs_flush(manager);
            retention_remove(manager, &job->row);
        }
    }
    if (now >= retention->next_expiry || is_over_limit(retention, retention->n_jobs, retention->log_bytes))
        prune(manager, now);
    /* Only beside other changes, so that it never costs a write of its own. */
    if (now >= retention->next_history_pruning && (manager->definitions_changed || manager->subsystems_changed)) {
        int64_t oldest = now - LARGER(retention->keep, HISTORY_SHORTEST_KEEP);
        store_prune_history(manager->store, oldest > retention->time.behind_at ? oldest : 0, HISTORY_KEPT);
        retention->next_history_pruning = now + MINUTE;
    }
}

static void publish(Manager *manager) {
    Retention *retention = retention_of(manager);
    retention->n_counted = 0;
    if (retention->next_expiry == retention->timer_due && timer_is_armed(retention->timer))
        return;
    retention->timer_due = retention->next_expiry;
    steady_timer_set(manager, &retention->timer,
                     retention->timer_due == NO_LIMIT
                         ? NO_LIMIT
                         : retention->looked_at + retention->timer_due - retention->time.now);
}

static int load(Manager *manager) {
    AUTO_VALUE Value *note = store_get_note(manager->store, TIME_NOTE);
    retention_of(manager)->time =
        (TrustedTime){ value_get_number(note, "now", 0), value_get_number(note, "doubted_for", 0),
                       value_get_number(note, "behind_at", 0) };
    retention_of(manager)->looked_at = steady_now(manager);
    store_count_ended(manager->store, &retention_of(manager)->n_jobs, &retention_of(manager)->log_bytes);
    return 0;
}

static void unload(Manager *manager) {
    source_drop(&retention_of(manager)->timer);
}

const Module retention_module = { .state_size = sizeof(Retention),
                                  .load = load,
                                  .unload = unload,
                                  .reconcile = reconcile,
                                  .save = save,
                                  .publish = publish };
