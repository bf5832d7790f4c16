/* Submitting ended jobs again, from what the store has of them. */
#include "common/protocol/bus-types.h"
#include "policy/core/history.h"
#include "policy/core/job-lookup.h"
#include "policy/core/queue.h"
#include "policy/core/sharing.h"

#define RERUN_KEYS NAME_SPACE_KEYS " skip_replaced alone"
/* Each is looked up. */
#define RERUN_PARENTS_LIMIT 50000

static int compare_serials(const void *a, const void *b) {
    return COMPARE(((const Job *) a)->row.serial, ((const Job *) b)->row.serial);
}

static int check_original(Call *call, const Job *job) {
    if (job->row.state != JOB_ENDED)
        return report_error(&call->report, -EBUSY, "SBS4030", "Job %s has not ended.", job_id(&job->row).text);
    if (job->row.type != JOB_BATCH)
        return report_error(&call->report, -EBUSY, "SBS4030", "Only a batch job can be run again, and %s is not one.",
                            job_id(&job->row).text);
    return 0;
}

/* Oldest first, so that a job comes after those that it depends on. */
static int find_originals(Call *call, Vector *originals) {
    if (value_count(call_argument(call, 0)) > JOBS_PER_CALL)
        return report_error(&call->report, -E2BIG, "SBS4010", "One call may name %d jobs.", JOBS_PER_CALL);
    VALUE_FOREACH (name, call_argument(call, 0)) {
        Job *job;
        int r = call_find_job(call, value_text(name), PERMIT_RUN_AS, &job);
        if (r < 0 || (r = check_original(call, job)) < 0)
            return r;
        size_t index = vector_lower_bound(originals, job, compare_serials);
        bool is_listed = index < originals->count && compare_serials(originals->items[index], job) == 0;
        if (!is_listed && !(value_get_flag(call->context, "skip_replaced") && job_details(job)->rerun_id))
            vector_insert(originals, index, job);
    }
    return 0;
}

/* The job that now stands for this one, or NULL if none is kept. */
static Job *latest_rerun(Manager *manager, int64_t serial) {
    Job *job = job_lookup_serial(manager, serial);
    for (Job *next; job && job_details(job)->rerun_serial > job->row.serial; job = next)
        if (!(next = job_lookup_serial(manager, job_details(job)->rerun_serial)))
            break;
    return job;
}

static void restore_parents(Manager *manager, const Job *original, Submission *submission) {
    for (Dependency dependency = 0; dependency < DEPENDENCY_COUNT; dependency++)
        VALUE_FOREACH (serial, job_details(original)->request.after[dependency]) {
            Job *parent = latest_rerun(manager, value_number(serial, 0));
            if (parent)
                submission_add_parent(submission, parent, dependency);
        }
}

/* All but the stored input and the parents. */
static int restore(Call *call, const Job *original, const SubmitOptions *options, Submission *submission) {
    const JobRow *row = &original->row;
    *submission =
        (Submission){ JOB_BATCH, (uid_t) row->uid, .routing_data = text_copy(row->routing_data),
                      .priority = row->priority, .request = job_request_copy(&job_details(original)->request) };
    TEXT_SET(submission->name, row->name);
    submission->request.is_purged = false;
    submission->rerun_of = original;
    submission->affinity = job_shared(original) ? value_ref(job_shared(original)->affinity) : NULL;
    for (Dependency dependency = 0; dependency < DEPENDENCY_COUNT; dependency++)
        record_set_value(&submission->request.after[dependency], NULL);
    if ((job_shared(original) && job_shared(original)->is_unreadable) ||
        !store_get_context(call->manager->store, row->submission, true, &submission->context) ||
        !store_get_command(call->manager->store, row->serial, &submission->command))
        return report_error(&call->report, -ENOENT, "SBS4030", "The command of job %s is not kept.", job_id(row).text);
    /* Its queue is found by its full name, in the ASP group that it had. */
    call->libraries.asp_group = submission->context.asp_group;
    int r = submission_take_options(call, options, submission);
    if (r >= 0 && !submission->queue)
        r = submission_find_queue(call, QUALIFIED(&row->queue), &submission->queue);
    call->libraries.asp_group = NULL;
    return r;
}

static char *stored_input(const Job *job) {
    return job_details(job)->request.has_stored_input ? store_get_input(job->manager->store, job->row.submission)
                                                      : NULL;
}

void job_mark_replaced(Job *original, const Job *rerun, const char *who) {
    JobDetails *details = job_edit_details(original);
    record_set_text(&details->rerun_id, job_id(&rerun->row).text);
    details->rerun_serial = rerun->row.serial;
    store_save_job(original->manager->store, &original->row);
    history_add_job(original, LOG_INFO, "SBS4031", "Job %s was submitted again as %s by %s.",
                    job_id(&original->row).text, details->rerun_id, who);
}

/* Every job is checked before any is made, and is restored twice so that only one is in memory at a time. */
static int check_all(Call *call, const Vector *originals, const SubmitOptions *options, bool *ret_are_shared) {
    Load sum = { 0 };
    VECTOR_FOREACH (const Job, original, originals) {
        AUTO_SUBMISSION Submission submission = { 0 };
        AUTO_FREE char *input = stored_input(original);
        int r = restore(call, original, options, &submission);
        submission.input = input;
        if (r < 0 || (r = call->manager->sharing->check_rerun(call, original)) < 0 ||
            (r = submission_check(call, &submission)) < 0)
            return r;
        /* They could not be made all or none. */
        if (sum.n_jobs > 0 && submission.queue->is_shared != *ret_are_shared)
            return report_error(&call->report, -EINVAL, "SBS8020",
                                "Shared jobs and local ones cannot be run again in one request.");
        *ret_are_shared = submission.queue->is_shared;
        sum.n_jobs++;
        sum.n_bytes += submission_load(&submission).n_bytes;
        for (Dependency dependency = 0; dependency < DEPENDENCY_COUNT; dependency++)
            sum.n_dependencies += (int64_t) value_count(job_details(original)->request.after[dependency]);
        if (sum.n_dependencies > RERUN_PARENTS_LIMIT && sum.n_jobs > 1)
            return report_error(&call->report, -E2BIG, "SBS4010",
                                "These jobs have over %d dependencies. Run them again in parts.", RERUN_PARENTS_LIMIT);
        if (sum.n_bytes > (int64_t) 8 * STORED_INPUT_LIMIT)
            return report_error(&call->report, -E2BIG, "SBS4010",
                                "These jobs have over %d MB of stored input and commands. Run them again in parts.",
                                8 * STORED_INPUT_LIMIT >> 20);
    }
    return submission_check_load(call, sum);
}

static int rerun_jobs(Call *call) {
    CLEANUP(submit_options_clear) SubmitOptions options = { 0 };
    AUTO_VECTOR Vector originals = { 0 };
    bool are_shared = false;
    int r = call_read_context(call, call_argument(call, 1));
    if (r < 0 || (r = submit_options_check(call->context, RERUN_KEYS, &options, &call->report)) < 0 ||
        (r = find_originals(call, &originals)) < 0 || (r = check_all(call, &originals, &options, &are_shared)) < 0)
        return r;

    AUTO_VALUE Value *ids = value_new_list();
    const Queue *last_queue = NULL;
    VECTOR_FOREACH (Job, original, &originals) {
        AUTO_SUBMISSION Submission submission = { 0 };
        AUTO_FREE char *input = stored_input(original);
        /* Only a state that cannot be read fails here, and then so does the commit. */
        if (restore(call, original, &options, &submission) < 0)
            continue;
        submission.input = input;
        if (!value_get_flag(call->context, "alone"))
            restore_parents(call->manager, original, &submission);
        if (are_shared) {
            r = call->manager->sharing->submit(call, call->caller.uid, &submission, submission_reply_with_warning);
            if (r < 0)
                return r;
            continue;
        }
        AUTO_VALUE Value *made = submission_accept(call->manager, call->caller.uid, &submission);
        job_mark_replaced(original, job_by_serial(call->manager, jobs_last_serial(call->manager)), call->caller.name);
        value_append(ids, value_ref(value_at(made, 0)));
        last_queue = submission.queue;
    }
    return r == CALL_DEFERRED ? r : submission_reply_with_warning(call, ids, last_queue);
}

const Module rerun_module = {
    .methods =
        (const Method[]){
            { "RerunJobs", "asa{sv}", "ass", "jobs options ids warning", PERMIT_START_WORK, true, rerun_jobs }, { 0 } },
};
