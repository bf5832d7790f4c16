#include "policy/spool/arrival.h"

#include <inttypes.h>

#include "common/model/routing.h"
#include "common/model/soft-limits.h"
#include "policy/spool/mirror.h"
#include "policy/spool/users.h"

#define UNREADABLE_NAME "UNREADABLE"

void arrival_clear(Arrival *arrival) {
    for (Dependency dependency = 0; dependency < DEPENDENCY_COUNT; dependency++)
        value_unref(arrival->after[dependency]);
}

static bool is_user_name(const char *name) {
    AUTO_FREE char *printable = name ? text_printable(name) : NULL;
    return name && *name && strlen(name) < USER_NAME_SIZE && !strchr(name, '/') && text_equal(printable, name);
}

bool submission_row_is_sound(const SubmissionRow *row) {
    return is_user_name(row->owner) && is_user_name(row->submitter) && member_name_is_valid(row->origin);
}

bool spool_row_is_sound(const SpoolRow *row) {
    QualifiedName queue = qualified_name_split(row->queue ? row->queue : "");
    return row->number >= FIRST_SHARED_NUMBER && row->number <= LAST_SHARED_NUMBER && row->priority > 0 &&
           row->priority < PRIORITY_COUNT && shared_queue_name_is_valid(&queue) &&
           (row->member ? member_name_is_valid(row->member) : row->state != JOB_ACTIVE);
}

static bool are_texts(const Value *list) {
    VALUE_FOREACH (item, list)
        if (!value_is_text(item))
            return false;
    return !list || value_is_list(list);
}

static bool context_is_sound(const JobContext *context) {
    AUTO_FREE char *mail = context ? text_copy(context->mail) : NULL;
    return context && are_texts(context->environment) && are_texts(context->library_list) && !context->asp_group &&
           (!context->limits || soft_limits_are_valid(context->limits)) && (!mail || mail_accept_addresses(&mail));
}

static bool is_readable(const SubmissionRow *row) {
    const SubmissionSecret *secret = row->secret;
    return secret && secret->token == row->token && text_equal(secret->owner, row->owner) &&
           text_equal(secret->submitter, row->submitter) && text_equal(secret->origin, row->origin) &&
           context_is_sound(secret->context);
}

/* As `submit` would have allowed it. */
static bool is_within_bounds(const char *option, Optional given) {
    const Attribute *bounds = &submit_option_find(option)->value;
    return !given.is_set || (given.value >= bounds->min && given.value <= bounds->max);
}

static bool secret_is_sound(const SpoolRow *row) {
    const JobSecret *secret = row->secret;
    return secret && secret->token == row->token && text_equal(secret->queue, row->queue) &&
           text_equal(secret->written_by, row->written_by) && secret->name && name_is_valid(secret->name) &&
           secret->routing_data && utf8_length(secret->routing_data) <= ROUTING_DATA_LENGTH && secret->command &&
           are_texts(secret->command->argv) && secret->request &&
           is_within_bounds("timeout", secret->request->timeout) &&
           is_within_bounds("memory_kb", secret->request->memory_kb) && is_within_bounds("cpus", secret->request->cpus);
}

void arrival_take_secret(Spool *spool, Job *job, const SpoolRow *row) {
    SharedJob *shared = job_shared(job);
    shared->is_unreadable |= !secret_is_sound(row);
    if (shared->is_unreadable)
        return;
    const JobSecret *secret = row->secret;
    const JobCommand *command = secret->command;
    shared->is_foreign |= secret->was_foreign || !spool_is_self(spool, row->written_by);
    text_replace(&job->row.routing_data, secret->routing_data);
    store_put_command(
        spool->manager->store, job->row.serial,
        &(JobCommand){ command->argv, command->request, command->input, command->output, command->shares_output });

    JobRequest *request = &job_edit_details(job)->request, merged = portable_request(secret->request);
    memcpy(merged.after, request->after, sizeof merged.after);
    merged.overrides = request->overrides;
    merged.reductions = request->reductions;
    merged.is_purged = request->is_purged;
    merged.switches = NULL;
    merged = job_request_copy(&merged);
    job_request_change_switches(&merged, secret->request->switches);
    job_request_clear(request);
    *request = merged;
}

/* Those that the mirror has. They are for `why` and for a rerun: it is the spool that makes the job wait. */
static void find_parents(Spool *spool, Arrival *arrival) {
    for (const Parent *parent = arrival->row->parents; parent < arrival->row->parents + arrival->row->n_parents;
         parent++) {
        const Job *job = mirror_find(spool, parent->number);
        if (job && !arrival->after[parent->kind])
            arrival->after[parent->kind] = value_new_list();
        if (job)
            value_append(arrival->after[parent->kind], value_new_number(job->row.serial));
    }
}

static void store_submission(Spool *spool, Arrival *arrival, const Job *job) {
    Store *store = spool->manager->store;
    const SubmissionRow *row = arrival->row;
    AUTO_FREE char *key = text_format("%" PRId64 " %s %s", row->token, row->origin, row->owner);
    int64_t count;
    if (arrival->id > 0 || store_find_submission(store, UNKNOWN_UID, key, &arrival->id, &count)) {
        store_add_to_submission(store, arrival->id);
        return;
    }
    arrival->id = job->row.serial;
    bool is_whole = is_readable(row);
    store_put_submission(store, arrival->id, 1, UNKNOWN_UID, key, is_whole ? row->secret->context : &(JobContext){ 0 });
    if (is_whole && row->secret->input)
        store_put_input(store, arrival->id, row->secret->input);
}

/* What the daemon that took the submission charges for it, so that a user's share holds on every member. */
static void charge_submitter(Spool *spool, const Arrival *arrival, const Job *job) {
    const SubmissionSecret *secret = arrival->row->secret;
    if (secret && secret->n_bytes > 0 && job->row.submission == job->row.serial)
        store_put_size(spool->manager->store, arrival->id, (uid_t) job->row.submitter,
                       figure_bounded(optional_of(secret->n_bytes)));
}

static void announce(Spool *spool, const Arrival *arrival, const Job *job) {
    Job *original = arrival->row->rerun_of > 0 ? mirror_find(spool, arrival->row->rerun_of) : NULL;
    if (original && original->row.state == JOB_ENDED)
        job_mark_replaced(original, job, arrival->row->submitter);
    const char *entry = job_shared(job)->is_unreadable ? NULL : arrival->row->secret->entry;
    MODULES_FOREACH (module, spool->manager)
        if (entry && module->after_firing)
            module->after_firing(job, entry);
}

Job *arrival_make_job(Spool *spool, Arrival *arrival, const SpoolRow *row) {
    const SubmissionRow *submission = arrival->row;
    if (arrival->id == 0)
        find_parents(spool, arrival);
    SharedJob shared = { row->token, submission->submitter, submission->origin,
                         .is_foreign = !spool_is_self(spool, submission->origin),
                         .is_unreadable = !is_readable(submission) };
    JobRow made = { .number = row->number,
                    .uid = users_get(spool, submission->owner)->caller.uid,
                    .submitter = users_get(spool, submission->submitter)->caller.uid,
                    .submitted_at = past_moment(submission->submitted_at),
                    .routing_data = text_copy(""),
                    .details = NEW(JobDetails) };
    made.details->shared = shared_job_clone(&shared);
    for (Dependency dependency = 0; dependency < DEPENDENCY_COUNT; dependency++)
        made.details->request.after[dependency] = value_ref(arrival->after[dependency]);
    TEXT_SET(made.user, submission->owner);
    TEXT_SET(made.name, secret_is_sound(row) ? row->secret->name : UNREADABLE_NAME);

    Job *job = job_new_shared(spool->manager, &made);
    job_count_dependencies(job);
    store_submission(spool, arrival, job);
    job->row.submission = arrival->id;
    charge_submitter(spool, arrival, job);
    arrival_take_secret(spool, job, row);
    job->row.priority = row->priority;
    QualifiedName queue = qualified_name_split(row->queue);
    job_wait_in_spool(job, queue_get(spool->manager, &queue), row->arrival);
    announce(spool, arrival, job);
    return job;
}
