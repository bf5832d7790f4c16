#include "policy/core/retention.h"

#include <sys/stat.h>
#include <unistd.h>

#include "common/model/system-value.h"
#include "policy/core/dispatch.h"
#include "policy/core/job.h"
#include "policy/core/module.h"
#include "policy/core/steady-clock.h"
#include "policy/core/subsystem.h"
#include "policy/rules/trusted-time.h"

/* So that pruning never holds the daemon up for long. */
#define REMOVALS_PER_TRANSACTION 500
/* Messages that belong to no job. */
#define HISTORY_KEPT 50000
#define HISTORY_SHORTEST_KEEP DAY
#define TIME_NOTE "trusted-time"
#define MEASURING_INTERVAL (5 * SECOND)

/* One user's ended jobs. */
typedef struct Holding {
    uid_t uid;
    int64_t n_jobs, log_bytes;
    int64_t oldest_at; /* none of them ended earlier */
    bool is_spared;    /* in this pruning: it has nothing that may go */
} Holding;

typedef struct Retention {
    Vector holdings;
    int64_t n_jobs;
    int64_t newest; /* the serial of the job that ended last */
    int64_t measured_at;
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
    int64_t now;
    Vector doomed;
} Pruning;

static Holding *holding_of(Retention *retention, uid_t uid) {
    VECTOR_FOREACH (Holding, holding, &retention->holdings)
        if (holding->uid == uid)
            return holding;
    Holding *holding = NEW(Holding);
    holding->uid = uid;
    vector_append(&retention->holdings, holding);
    return holding;
}

static void count_ended(uid_t uid, int64_t n_jobs, int64_t log_bytes, void *userdata) {
    Retention *retention = userdata;
    Holding *holding = holding_of(retention, uid);
    holding->n_jobs += n_jobs;
    holding->log_bytes += log_bytes;
    retention->n_jobs += n_jobs;
}

void retention_remove(Manager *manager, const JobRow *row) {
    MODULES_FOREACH (module, manager)
        if (module->before_removal)
            module->before_removal(manager, row);
    /* Before the commit: a crash may then leave a job without its log, but never a log that nothing would remove. */
    AUTO_FREE char *path = job_log_path(manager->state_folder, row->serial);
    unlink(path);
    store_delete_job(manager->store, row);
    count_ended((uid_t) row->uid, -1, -row->log_bytes, retention_of(manager));
}

/* Half of QLOGTOTAL, but enough for one whole log. */
Optional retention_user_log_limit(const Job *job) {
    Manager *manager = job->manager;
    int64_t total = retention_of(manager)->most_log_bytes, each = dispatch_log_limit(manager);
    if (job->row.uid == getuid() || total == NO_LIMIT)
        return (Optional){ 0 };
    int64_t elsewhere = jobs_tally(manager, (uid_t) job->row.uid)->log_bytes;
    for (size_t i = 0; elsewhere > 0 && i < job->activity->subsystem->jobs.count; i++) {
        const Job *other = job->activity->subsystem->jobs.items[i];
        elsewhere -= other->row.uid == job->row.uid ? job_details(other)->log_bytes : 0;
    }
    return optional_of(LARGER(total / 2, each == NO_LIMIT ? total : each) - elsewhere);
}

/* Monitors do not say how the logs grow, and it matters only when an ended job is added to them. */
static void measure_active_logs(Manager *manager) {
    Retention *retention = retention_of(manager);
    if (retention->most_log_bytes == NO_LIMIT || retention->looked_at < retention->measured_at + MEASURING_INTERVAL)
        return;
    retention->measured_at = retention->looked_at;
    VECTOR_FOREACH (const Subsystem, subsystem, &manager->subsystems)
        VECTOR_FOREACH (Job, job, &subsystem->jobs) {
            AUTO_FREE char *path = job_log_path(manager->state_folder, job->row.serial);
            struct stat status;
            holding_of(retention, (uid_t) job->row.uid);
            if (stat(path, &status) == 0)
                job_set_log_bytes(job, status.st_size);
        }
}

static int64_t all_log_bytes(Manager *manager, const Holding *holding) {
    return holding->log_bytes + jobs_tally(manager, holding->uid)->log_bytes;
}

/* Whose oldest job has to go, if anyone's. What a user has that cannot go is not made up for by the others. */
static Holding *choose_holding(Manager *manager) {
    const Retention *retention = retention_of(manager);
    Holding *most_jobs = NULL, *most_bytes = NULL;
    int64_t n_bytes = 0;
    VECTOR_FOREACH (Holding, holding, &retention->holdings) {
        if (holding->is_spared)
            continue;
        n_bytes += all_log_bytes(manager, holding);
        if (!most_jobs || holding->n_jobs > most_jobs->n_jobs)
            most_jobs = holding;
        if (!most_bytes || all_log_bytes(manager, holding) > all_log_bytes(manager, most_bytes))
            most_bytes = holding;
    }
    if (retention->n_jobs > retention->most_jobs)
        return most_jobs;
    return n_bytes > retention->most_log_bytes ? most_bytes : NULL;
}

/* The newest job stays, however large its log: someone is about to ask how it ended. */
static bool take_oldest(JobRow *row, void *userdata) {
    Pruning *pruning = userdata;
    const Retention *retention = retention_of(pruning->manager);
    if (row->serial != retention->newest || retention->most_jobs == 0)
        vector_append(&pruning->doomed, job_from_row(pruning->manager, row));
    return pruning->doomed.count == 0;
}

static void evict(Manager *manager, int64_t now) {
    Retention *retention = retention_of(manager);
    size_t n_removed = 0;
    for (Holding *holding; (holding = choose_holding(manager)); n_removed++) {
        if (n_removed == REMOVALS_PER_TRANSACTION) {
            retention->next_expiry = now;
            break;
        }
        Pruning pruning = { manager };
        jobs_flush(manager);
        if (holding->n_jobs > 0 && (holding->log_bytes > 0 || retention->n_jobs > retention->most_jobs))
            store_find_jobs(manager->store, (JobSearch){ JOBS_OLDEST_OF_USER, holding->oldest_at, holding->uid },
                            take_oldest, &pruning);
        holding->is_spared = pruning.doomed.count == 0;
        VECTOR_FOREACH (const Job, job, &pruning.doomed) {
            holding->oldest_at = job->row.ended_at;
            retention_remove(manager, &job->row);
        }
        vector_clear(&pruning.doomed);
    }
    VECTOR_FOREACH (Holding, holding, &retention->holdings)
        holding->is_spared = false;
}

static bool consider(JobRow *row, void *userdata) {
    Pruning *pruning = userdata;
    Retention *retention = retention_of(pruning->manager);
    retention->next_expiry = trusted_time_expiry(&retention->time, row->ended_at, retention->keep);
    if (pruning->doomed.count == REMOVALS_PER_TRANSACTION) {
        retention->next_expiry = pruning->now;
        return false;
    }
    if (retention->next_expiry > pruning->now)
        return false;
    retention->next_expiry = NO_LIMIT;
    vector_append(&pruning->doomed, job_from_row(pruning->manager, row));
    return true;
}

static void expire(Manager *manager, int64_t now) {
    Retention *retention = retention_of(manager);
    Pruning pruning = { manager, now };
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
        Holding *holding = holding_of(retention, (uid_t) job->row.uid);
        count_ended(holding->uid, 1, job->row.log_bytes, retention);
        holding->oldest_at = SMALLER(holding->oldest_at, job->row.ended_at);
        retention->newest = job->row.serial;
        measure_active_logs(manager);
        retention->next_expiry =
            SMALLER(retention->next_expiry, trusted_time_expiry(&retention->time, job->row.ended_at, retention->keep));
        if (job_details(job)->request.is_purged) {
            jobs_flush(manager);
            retention_remove(manager, &job->row);
        }
    }
    bool is_due = now >= retention->next_expiry;
    if (is_due)
        expire(manager, now);
    if (is_due || retention->n_counted > 0 || manager->definitions_changed)
        evict(manager, now);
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

static bool note_newest(JobRow *row, void *retention) {
    ((Retention *) retention)->newest = row->serial;
    return false;
}

static int load(Manager *manager) {
    AUTO_VALUE Value *note = store_get_note(manager->store, TIME_NOTE);
    retention_of(manager)->time =
        (TrustedTime){ value_get_number(note, "now", 0), value_get_number(note, "doubted_for", 0),
                       value_get_number(note, "behind_at", 0) };
    retention_of(manager)->looked_at = steady_now(manager);
    store_count_ended(manager->store, count_ended, retention_of(manager));
    store_find_jobs(manager->store, (JobSearch){ JOBS_LAST_ENDED }, note_newest, retention_of(manager));
    return 0;
}

static void unload(Manager *manager) {
    source_drop(&retention_of(manager)->timer);
    VECTOR_FOREACH (Holding, holding, &retention_of(manager)->holdings)
        free(holding);
    vector_clear(&retention_of(manager)->holdings);
}

const Module retention_module = { .state_size = sizeof(Retention),
                                  .load = load,
                                  .unload = unload,
                                  .reconcile = reconcile,
                                  .save = save,
                                  .publish = publish };
