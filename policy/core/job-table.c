/* The jobs module: numbering, finding, saving and loading jobs, and waking the scheduled ones. */
#include "policy/core/job-table.h"

#include <assert.h>
#include <errno.h>
#include <search.h>

#include "common/base/crash-point.h"
#include "policy/bus/caller.h"
#include "policy/bus/server.h"
#include "policy/core/module.h"
#include "policy/core/pool.h"
#include "policy/core/queue.h"
#include "policy/core/sharing.h"
#include "policy/core/steady-clock.h"

#define HIGHEST_NUMBER 999999
/* SQLite fails a sum that overflows, and the state would not load. */
#define LARGEST_LOG_BYTES (INT64_C(1) << 42)
#define COUNTERS_NOTE "job-counters"

/* A job starts with its row, and that with its serial. */
static int compare_serials(const void *a, const void *b) {
    return COMPARE(*(const int64_t *) a, *(const int64_t *) b);
}

Job *job_by_serial(const Manager *manager, int64_t serial) {
    Job **found = tfind(&serial, &manager->jobs->by_serial, compare_serials);
    return found ? *found : NULL;
}

void jobs_set_driver(Manager *manager, JobType type, const JobDriver *driver) {
    manager->jobs->drivers[type] = driver;
}

const JobDriver *job_driver(const Job *job) {
    return job->manager->jobs->drivers[job->row.type];
}

int64_t jobs_count_unfinished(const Manager *manager) {
    return manager->jobs->n_unfinished;
}

int64_t jobs_count_active(const Manager *manager) {
    return manager->jobs->n_active;
}

int64_t jobs_count_waiting(const Manager *manager) {
    return manager->jobs->n_unfinished - manager->jobs->n_active - manager->jobs->n_elsewhere;
}

static void list_if_unfinished(const void *node, VISIT visit, void *list) {
    const Job *job = *(Job *const *) node;
    if ((visit == postorder || visit == leaf) && job->row.state != JOB_ENDED)
        vector_append(list, job);
}

Vector jobs_list_unfinished(const Manager *manager) {
    Vector list = { 0 };
    twalk_r(manager->jobs->by_serial, list_if_unfinished, &list);
    return list;
}

int64_t jobs_last_serial(const Manager *manager) {
    return manager->jobs->last_serial;
}

const Vector *jobs_changed(const Manager *manager) {
    return &manager->jobs->changed;
}

const Vector *jobs_ended(const Manager *manager) {
    return &manager->jobs->ended;
}

static Job *job_take_row(Manager *manager, JobRow *row) {
    Job *job = NEW(Job);
    *job = (Job){ .row = *row, .manager = manager };
    *row = (JobRow){ 0 };
    return job;
}

static void job_free(void *pointer) {
    Job *job = pointer;
    activity_free(job->activity);
    free(job->size);
    for (Dependency dependency = 0; dependency < DEPENDENCY_COUNT; dependency++)
        value_unref(job->dependants[dependency]);
    job_row_clear(&job->row);
    free(job);
}

Job *job_from_row(Manager *manager, JobRow *row) {
    Job *job = job_by_serial(manager, row->serial);
    if (!job)
        vector_append(&manager->jobs->borrowed, job = job_take_row(manager, row));
    return job;
}

Tally *jobs_tally(Manager *manager, uid_t user) {
    VECTOR_FOREACH (Tally, tally, &manager->jobs->tallies)
        if (tally->user == user)
            return tally;
    Tally *tally = NEW(Tally);
    tally->user = user;
    vector_append(&manager->jobs->tallies, tally);
    return tally;
}

void job_count(Job *job, int change) {
    Tally *tally = jobs_tally(job->manager, (uid_t) job->row.submitter);
    tally->n_jobs += change;
    tally->n_batch += job->row.type == JOB_BATCH ? change : 0;
    tally->n_dependencies += change * (int64_t) job->n_dependencies;
    jobs_tally(job->manager, (uid_t) job->row.uid)->log_bytes += change * job_details(job)->log_bytes;
    job->manager->jobs->n_unfinished += change;
}

void job_count_dependencies(Job *job) {
    for (Dependency dependency = 0; dependency < DEPENDENCY_COUNT; dependency++)
        job->n_dependencies += value_count(job_details(job)->request.after[dependency]);
    jobs_tally(job->manager, (uid_t) job->row.submitter)->n_dependencies += job->n_dependencies;
}

void job_set_log_bytes(Job *job, int64_t n_bytes) {
    n_bytes = SMALLER(n_bytes, LARGEST_LOG_BYTES);
    jobs_tally(job->manager, (uid_t) job->row.uid)->log_bytes += n_bytes - job_details(job)->log_bytes;
    job_edit_details(job)->log_bytes = n_bytes;
}

Job *job_register(Manager *manager, JobRow *row) {
    Job *job = job_take_row(manager, row);
    job->clock_skew = steady_skew(manager);
    job->standing = job_shared(job) && job->row.state != JOB_ACTIVE ? STANDING_BARRED : STANDING_OWN;
    allocated(tsearch(job, &manager->jobs->by_serial, compare_serials));
    job_count(job, 1);
    return job;
}

static bool note_found(JobRow *row, void *is_found) {
    *(bool *) is_found = true;
    return false;
}

/* Limits on how many jobs are kept leave some number always free. */
static int64_t next_number(Manager *manager) {
    struct Jobs *jobs = manager->jobs;
    for (bool is_taken = true; is_taken;) {
        jobs->last_number = jobs->last_number % HIGHEST_NUMBER + 1;
        is_taken = false;
        if (jobs->last_serial > HIGHEST_NUMBER)
            store_find_jobs(manager->store, (JobSearch){ JOBS_BY_NUMBER, jobs->last_number }, note_found, &is_taken);
    }
    return jobs->last_number;
}

Job *job_new(Manager *manager, JobType type, uid_t uid, uid_t submitter, const char *name, const char *routing_data) {
    JobRow row = { .serial = ++manager->jobs->last_serial,
                   .uid = uid,
                   .submitter = submitter,
                   .type = type,
                   .state = JOB_NEW,
                   .priority = 5,
                   .submitted_at = clock_now(CLOCK_REALTIME),
                   .routing_data = text_copy(routing_data) };
    row.number = next_number(manager);
    account_name(false, uid, row.user);
    TEXT_SET(row.name, name);
    manager->jobs->counters_changed = true;
    Job *job = job_register(manager, &row);
    job_changed(job);
    return job;
}

static void list_as_changed(Job *job) {
    if (!job->is_listed)
        vector_append(&job->manager->jobs->changed, job);
    job->is_listed = true;
}

void job_push(Job *job) {
    if (job->activity)
        job->activity->needs_push = true;
    list_as_changed(job);
}

void job_changed(Job *job) {
    if (job->is_listed && !job->is_unsaved)
        job->manager->jobs->n_saved = 0;
    job->is_unsaved = true;
    job_push(job);
}

void jobs_flush(Manager *manager) {
    struct Jobs *jobs = manager->jobs;
    for (; jobs->n_saved < jobs->changed.count; jobs->n_saved++) {
        Job *job = jobs->changed.items[jobs->n_saved];
        if (job->is_unsaved)
            store_save_job(manager->store, &job->row);
        job->is_unsaved = false;
    }
    if (jobs->counters_changed) {
        AUTO_VALUE Value *note = value_new_record();
        value_set_number(note, "serial", jobs->last_serial);
        value_set_number(note, "number", jobs->last_number);
        store_put_note(manager->store, COUNTERS_NOTE, note);
        jobs->counters_changed = false;
    }
}

size_t jobs_end_transaction(Manager *manager) {
    struct Jobs *jobs = manager->jobs;
    size_t n_touched = jobs->changed.count + jobs->borrowed.count;
    VECTOR_FOREACH (Job, job, &jobs->changed) {
        assert(!job->is_unsaved);
        job->is_listed = false;
    }
    VECTOR_FOREACH (Job, job, &jobs->ended) {
        tdelete(job, &jobs->by_serial, compare_serials);
        job_free(job);
    }
    VECTOR_FOREACH (Job, job, &jobs->borrowed)
        job_free(job);
    vector_clear(&jobs->changed);
    vector_clear(&jobs->ended);
    vector_clear(&jobs->borrowed);
    jobs->n_saved = jobs->n_settled = 0;
    return n_touched;
}

typedef struct Loading {
    Manager *manager;
    int error;
} Loading;

static bool load_job(JobRow *row, void *userdata) {
    Loading *loading = userdata;
    Manager *manager = loading->manager;
    Job *job = job_register(manager, row);
    job_count_dependencies(job);
    for (Dependency dependency = 0; dependency < DEPENDENCY_COUNT; dependency++)
        VALUE_FOREACH (serial, job_details(job)->request.after[dependency]) {
            Job *parent = job_by_serial(manager, value_number(serial, 0));
            if (parent && job->row.state == JOB_WAITING && !job_shared(job))
                job_depend(job, parent, dependency);
        }
    if (job_shared(job))
        job->n_parents = job_shared(job)->is_blocked;

    /* The steady clock is another in each boot. */
    if (manager->is_new_boot && job_details(job)->run.retry_at.is_set) {
        job_edit_details(job)->run.retry_at.value =
            SMALLER(job->row.scheduled_at, steady_now(manager) + LONGEST_RETRY_DELAY);
        job_changed(job);
    }

    Subsystem *subsystem = subsystem_find(manager, job->row.subsystem);
    Queue *queue = *job->row.queue.name ? queue_get(manager, &job->row.queue) : subsystem ? subsystem->own_queue : NULL;
    if (job->row.state == JOB_WAITING && queue) {
        job_join_queue(job, queue);
    } else if (job_shared(job) && !job_details(job)->run.monitor && queue) {
        job->queue = queue;
        job_count_elsewhere(job, 1);
    } else if (job->row.state == JOB_ACTIVE && subsystem) {
        job->queue = queue;
        job_attach(job, subsystem, pool_slice_get(subsystem, pool_get(manager, job_details(job)->run.pool)));
        job->activity->is_started = job->activity->memory.is_unheard = true;
        job->activity->turn.grant.state = GRANT_ACTIVE;
        job->activity->turn.is_ineligible = false;
        /* Most prestart jobs are waiting, and would be frozen for a moment if they were taken to be busy. */
        job->activity->turn.n_busy = job->row.type != JOB_PRESTART;
    } else {
        loading->error = -EUCLEAN; /* it is in a subsystem that the state does not have */
    }
    return loading->error == 0;
}

static int load(Manager *manager) {
    struct Jobs *jobs = manager->jobs = NEW(struct Jobs);
    AUTO_VALUE Value *note = store_get_note(manager->store, COUNTERS_NOTE);
    jobs->last_serial = value_get_number(note, "serial", 0);
    jobs->last_number = value_get_number(note, "number", 0);
    Loading loading = { manager };
    int r = store_find_jobs(manager->store, (JobSearch){ JOBS_UNFINISHED }, load_job, &loading);
    return r < 0 ? r : loading.error;
}

static void alarms_clear(Alarms *alarms) {
    vector_clear(&alarms->heap.nodes);
    source_drop(&alarms->timer);
}

static void unload(Manager *manager) {
    struct Jobs *jobs = manager->jobs;
    if (!jobs)
        return;
    VECTOR_FOREACH (Job, job, &jobs->changed)
        job->is_unsaved = false;
    jobs_end_transaction(manager);
    tdestroy(jobs->by_serial, job_free);
    VECTOR_FOREACH (Tally, tally, &jobs->tallies)
        free(tally);
    vector_clear(&jobs->tallies);
    vector_clear(&jobs->claims);
    alarms_clear(&jobs->scheduled);
    alarms_clear(&jobs->retrying);
    free(TAKE(manager->jobs));
}

static void wake_due(const Alarms *alarms, int64_t now) {
    for (HeapNode *first; (first = heap_first(&alarms->heap)) && first->key <= now;)
        job_place(CONTAINER_OF(first, Job, wake));
}

static void reconcile(Manager *manager) {
    struct Jobs *jobs = manager->jobs;
    jobs_settle_dependants(manager);
    wake_due(&jobs->scheduled, clock_now(CLOCK_REALTIME));
    wake_due(&jobs->retrying, steady_now(manager));
}

/* Returns whether their timer must be set anew. */
static bool update_due(Alarms *alarms) {
    int64_t before = alarms->timer_due;
    alarms->timer_due = heap_first(&alarms->heap) ? heap_first(&alarms->heap)->key : NO_LIMIT;
    return alarms->timer_due != before || (before != NO_LIMIT && !timer_is_armed(alarms->timer));
}

static const BusSignal job_ended[] = { { "JobEnded", "ssi", "id end_reason exit_code" }, { 0 } };

static void publish(Manager *manager) {
    struct Jobs *jobs = manager->jobs;
    /* A timer on the wall clock follows it when it is set. */
    if (update_due(&jobs->scheduled))
        timer_set(manager->event, &jobs->scheduled.timer, CLOCK_REALTIME, jobs->scheduled.timer_due, timer_only_wakes,
                  NULL);
    if (update_due(&jobs->retrying))
        steady_timer_set(manager, &jobs->retrying.timer, jobs->retrying.timer_due);

    VECTOR_FOREACH (Job, job, &jobs->changed) {
        const JobDriver *driver = job_driver(job);
        if (job->activity && job->activity->needs_push && driver) {
            job->activity->needs_push = false;
            driver->push(job);
        }
    }
    VECTOR_FOREACH (const Job, job, &jobs->ended) {
        crash_point("after-storing-end");
        server_emit(manager->server, job_ended, job_id(&job->row).text, end_reason_to_text(job->row.end_reason),
                    (int) optional_or(job_details(job)->figures.exit_code, -1));
    }
}

const Module jobs_module = {
    .load = load, .unload = unload, .reconcile = reconcile, .publish = publish, .signals = job_ended
};
