#include "policy/jobs/submission.h"

#include <inttypes.h>
#include <limits.h>

#include "common/model/routing.h"
#include "common/model/system-value.h"
#include "common/model/tables/types.h"
#include "policy/jobs/lookup.h"
#include "policy/subsystems/queue.h"

#define KEY_LENGTH_LIMIT 64
#define DEPENDENCIES_LIMIT 1000000

void submission_clear(Submission *submission) {
    free(TAKE(submission->routing_data));
    vector_clear(&submission->parents);
    value_replace(&submission->details, NULL);
    value_replace(&submission->context, NULL);
    value_replace(&submission->environment, NULL);
}

char *routing_data_from_request(const char *request) {
    return request ? text_copy_n(request, utf8_prefix(request, ROUTING_DATA_LENGTH)) : text_copy("");
}

const char *job_description_request(const Object *description) {
    return object_is(description, "RQSDTA", "*NONE")
               ? NULL
               : object_text(description, object_is(description, "RQSDTA", "*RTGDTA") ? "RTGDTA" : "RQSDTA");
}

Value *command_from_request(const char *request) {
    Value *command = value_new_record();
    value_set_text(command, "request", request);
    return command;
}

Submission submission_new(uid_t uid, const Object *description) {
    Submission submission = { JOB_BATCH, uid, .priority = 5, .details = value_new_record(),
                              .context = value_new_record() };
    if (!description) {
        submission.routing_data = text_copy("QCMDB");
        return submission;
    }
    submission.priority = object_number(description, "JOBPTY");
    submission.is_held = object_is(description, "HOLD", "*YES");
    submission.routing_data =
        routing_data_from_request(object_is(description, "RTGDTA", "*RQSDTA") ? job_description_request(description)
                                                                              : object_text(description, "RTGDTA"));
    const Value *libraries = value_get(description->attributes, "INLLIBL");
    if (!object_is(description, "INLLIBL", "*SYSVAL"))
        value_set(submission.context, "library_list",
                  value_is_list(libraries) ? value_ref(libraries) : value_new_list());
    if (!object_is(description, "INLASPGRP", "*NONE"))
        value_set_text(submission.context, "asp_group", object_text(description, "INLASPGRP"));
    return submission;
}

static int refuse_option(Call *call, const char *name, const char *allowed) {
    return report_error(&call->report, -EINVAL, "CPD0084", "The option '%s' must be %s.", name, allowed);
}

int submission_read_context(Call *call, Submission *submission, bool with_environment) {
    const Value *directory = value_get(call->context, "directory"), *mask = value_get(call->context, "umask");
    const Value *environment = value_get(call->context, "environment"), *key = value_get(call->context, "key");
    if (directory && (!text_after(value_text(directory), "/") || strlen(value_text(directory)) >= PATH_MAX))
        return refuse_option(call, "directory", "an absolute path");
    if (mask && (value_number(mask, -1) < 0 || value_number(mask, -1) > 0777))
        return refuse_option(call, "umask", "a number from 0 to 511");
    if (key && (text_is_empty(value_text(key)) || strlen(value_text(key)) > KEY_LENGTH_LIMIT))
        return refuse_option(call, "key", "a text of 1 to 64 bytes");
    bool is_sound = !environment || value_is_list(environment);
    VALUE_FOREACH (variable, environment)
        is_sound = is_sound && value_is_text(variable);
    if (!is_sound)
        return refuse_option(call, "environment", "a list of NAME=value");

    submission->key = value_text(key);
    /* What an administrator has is no business of the user whom the job runs as. */
    if (submission->uid != call->caller.uid)
        return 0;
    value_set(submission->context, "directory", value_ref(directory));
    value_set(submission->context, "umask", value_ref(mask));
    if (with_environment)
        value_replace(&submission->environment, value_ref(environment));
    return 0;
}

int submission_find_queue(Call *call, const char *name, Queue **ret) {
    Manager *manager = call->manager;
    QualifiedName id = qualified_name_split(name);
    if (text_equal(id.library, JES2_NAME) && !catalog_get(&manager->catalog, &job_queue_type, &id)) {
        if (!job_class_is_valid(id.name) ||
            (id.name[1] && !catalog_get_named(&manager->catalog, &job_class_type, id.name)))
            return report_error(&call->report, -ENOENT, "$HASP003",
                                "There is no job class %s. JOBCLASS(%s) in a deck would define it.", id.name, id.name);
    } else {
        const Object *queue;
        int r = call_find_object(call, &job_queue_type, name, PERMIT_USE, &queue);
        if (r < 0)
            return r;
        id = queue->id;
    }
    *ret = queue_get(manager, &id);
    return 0;
}

static size_t job_total(const Submission *submission) {
    return submission->lines ? value_count(submission->lines) : 1;
}

/* Adds the words' size to the sum, or with `each_alone` keeps the largest. */
static int measure(Call *call, const Value *words, const char *what, bool each_alone, size_t *n_bytes) {
    size_t base = *n_bytes;
    VALUE_FOREACH (word, words) {
        size_t length = strlen(value_text(word));
        if (length > WORD_BYTES_LIMIT)
            return report_error(&call->report, -E2BIG, "SBS4010", "%s %zu has %zu bytes, but Linux allows %d.", what,
                                word_index + 1, length, WORD_BYTES_LIMIT);
        *n_bytes = LARGER(*n_bytes, (each_alone ? base : *n_bytes) + length + 1 + sizeof(char *));
    }
    return 0;
}

static int check_size(Call *call, const Submission *submission) {
    size_t n_bytes = 0;
    int r = measure(call, submission->environment, "Variable", false, &n_bytes);
    if (r < 0 || (r = measure(call, value_get(submission->command, "argv"), "Argument", false, &n_bytes)) < 0 ||
        (r = measure(call, submission->lines, "Line", true, &n_bytes)) < 0)
        return r;
    if (n_bytes > COMMAND_BYTES_LIMIT)
        return report_error(&call->report, -E2BIG, "SBS4010",
                            "The arguments and the environment take %zu bytes, but a job may have %d.", n_bytes,
                            COMMAND_BYTES_LIMIT);
    if (job_total(submission) > JOBS_PER_SUBMISSION ||
        job_total(submission) * submission->parents.count > DEPENDENCIES_LIMIT)
        return report_error(&call->report, -E2BIG, "SBS4010",
                            "One request may have %d jobs, with %d dependencies among them all.", JOBS_PER_SUBMISSION,
                            DEPENDENCIES_LIMIT);
    return 0;
}

static int check_count(Call *call, int64_t count) {
    Manager *manager = call->manager;
    if (manager->jobs->n_unfinished + count > UNFINISHED_JOBS_LIMIT)
        return report_error(&call->report, -E2BIG, "SBS4011", "There may be %d unfinished jobs in all.",
                            UNFINISHED_JOBS_LIMIT);
    if (call->caller.rank == RANK_ADMINISTRATOR)
        return 0;
    int64_t limit = system_value_number(&manager->catalog, "QUSRJOBMAX", NO_LIMIT),
            present = jobs_tally(manager, call->caller.uid)->n_jobs;
    if (present + count > limit)
        return report_error(&call->report, -E2BIG, "SBS4011",
                            "%s has %" PRId64 " unfinished jobs, and QUSRJOBMAX allows %" PRId64 ".", call->caller.name,
                            present, limit);
    return 0;
}

int submission_check(Call *call, const Submission *submission) {
    const char *group = value_get_text(submission->context, "asp_group");
    const Object *device;
    int64_t first, count;
    int r = call_require(call, (Request){ PERMIT_START_WORK });
    if (r < 0 || (r = call_require(call, (Request){ PERMIT_RUN_AS, .user = submission->uid })) < 0 ||
        (r = check_size(call, submission)) < 0 ||
        (group && (r = call_find_object(call, &asp_device_type, group, PERMIT_USE, &device)) < 0))
        return r;
    bool is_repeat = submission->key &&
                     store_find_submission(call->manager->store, call->caller.uid, submission->key, &first, &count);
    return is_repeat ? 0 : check_count(call, (int64_t) job_total(submission));
}

static void name_after(const char *program, char ret[NAME_SIZE]) {
    const char *slash = strrchr(program, '/');
    name_from_text(slash ? slash + 1 : program, "JOB", ret);
}

static Job *make_job(Manager *manager, uid_t submitter, const Submission *submission, size_t index) {
    const char *line = value_text(value_at(submission->lines, index));
    AUTO_VALUE Value *command = line ? value_new_record() : value_ref(submission->command);
    AUTO_FREE char *program = NULL;
    if (line) {
        value_set(command, "argv", VALUE_LIST(value_new_text("/bin/sh"), value_new_text("-c"), value_new_text(line)));
        line += strspn(line, " \t");
        program = text_copy_n(line, strcspn(line, " \t;|&<>"));
    }
    char name[NAME_SIZE];
    TEXT_SET(name, submission->name);
    if (!*name)
        name_after(program ? program : value_text(value_at(value_get(command, "argv"), 0)), name);

    Job *job = job_new(manager, submission->type, submission->uid, submitter, name, submission->routing_data);
    store_put_command(manager->store, job->row.serial, command);
    job->row.priority = submission->priority;
    job->row.is_held = submission->is_held || submission->queue->holds_arrivals;
    job->row.scheduled_at = submission->scheduled_at;
    if (value_first_member(submission->details).key)
        value_merge(job_details(job), submission->details);
    if (value_get(submission->context, "asp_group"))
        value_set(job_details(job), "asp_group", value_ref(value_get(submission->context, "asp_group")));
    return job;
}

static void queue_job(Job *job, const Submission *submission) {
    const Job *failed = NULL;
    VECTOR_FOREACH (Job, parent, &submission->parents)
        if (parent->row.state != JOB_ENDED)
            job_depend(job, parent);
        else if (parent->row.has_failed)
            failed = parent;
    job_enqueue(job, submission->queue);
    if (failed)
        job_abort(job, END_NOT_STARTED, "It was to run after %s, which did not succeed.", job_id(&failed->row).text);
}

Value *submission_accept(Manager *manager, uid_t submitter, const Submission *submission) {
    Value *ids = value_new_list();
    int64_t first, count;
    if (submission->key && store_find_submission(manager->store, submitter, submission->key, &first, &count)) {
        for (int64_t serial = first; serial < first + count; serial++) {
            const Job *job = job_lookup_serial(manager, serial);
            value_append_text(ids, job ? job_id(&job->row).text : "");
        }
        return ids;
    }

    first = manager->jobs->last_serial + 1;
    count = (int64_t) job_total(submission);
    if (count > 0) {
        queue_create_for_class(submission->queue);
        store_put_submission(manager->store, first, count, submitter, submission->key, submission->context,
                             submission->environment);
    }
    for (int64_t i = 0; i < count; i++) {
        Job *job = make_job(manager, submitter, submission, i);
        job->row.submission = first;
        queue_job(job, submission);
        value_append_text(ids, job_id(&job->row).text);
    }
    return ids;
}
