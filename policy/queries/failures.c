#include "policy/queries/failures.h"

#include "common/model/tables/types.h"
#include "policy/core/job.h"
#include "policy/core/module.h"

/* It has "total", and in "queues" a count for each. Only a transaction in which a job failed writes it. */
#define FAILURES_NOTE "failures"

/* The other types of job end in many ways as a matter of course. */
static bool counts(const JobRow *row) {
    return job_went_wrong(row) && (row->type == JOB_BATCH || row->type == JOB_AUTOSTART);
}

static void count_one(Value *record, const char *key) {
    value_set_number(record, key, value_get_number(record, key, 0) + 1);
}

/* Without the queues that have been deleted. */
static Value *read_note(const Manager *manager) {
    AUTO_VALUE Value *stored = store_get_note(manager->store, FAILURES_NOTE);
    Value *note = value_new_record(), *queues = value_new_record();
    VALUE_FOREACH_MEMBER (queue, value_get(stored, "queues")) {
        QualifiedName id = qualified_name_split(queue.key);
        if (catalog_get(&manager->catalog, &job_queue_type, &id))
            value_set(queues, queue.key, value_ref(queue.value));
    }
    value_set_number(note, "total", value_get_number(stored, "total", 0));
    value_set(note, "queues", queues);
    return note;
}

static void save(Manager *manager) {
    AUTO_VALUE Value *note = NULL;
    VECTOR_FOREACH (const Job, job, jobs_ended(manager)) {
        if (!counts(&job->row))
            continue;
        note = note ? note : read_note(manager);
        count_one(note, "total");
        if (*job->row.queue.name)
            count_one(value_get(note, "queues"), QUALIFIED(&job->row.queue));
    }
    if (note)
        store_put_note(manager->store, FAILURES_NOTE, note);
}

int64_t failures_total(const Manager *manager) {
    AUTO_VALUE Value *note = read_note(manager);
    return value_get_number(note, "total", 0);
}

/* A queue with none is listed too: an alert on a count's increase needs the count before. */
static int list_failures(Listing *listing) {
    AUTO_VALUE Value *note = read_note(listing->manager);
    CATALOG_FOREACH (queue, &listing->manager->catalog, &job_queue_type, NULL) {
        if (!listing_shows(listing, queue))
            continue;
        Value *record = value_new_record();
        value_set_text(record, "name", queue->id.name);
        value_set_text(record, "library", queue->id.library);
        value_set_number(record, "failed_jobs", value_get_number(value_get(note, "queues"), QUALIFIED(&queue->id), 0));
        value_append(listing->records, record);
    }
    return 0;
}

const Module failures_module = { .save = save, .views = (const ViewSource[]){ { "failures", list_failures }, { 0 } } };
