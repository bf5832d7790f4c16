#include "policy/spool/requests.h"

#include <inttypes.h>

#include "common/base/random.h"
#include "common/model/account.h"
#include "policy/bus/caller.h"
#include "policy/spool/link.h"
#include "policy/spool/members.h"
#include "policy/spool/mirror.h"
#include "policy/spool/pending.h"
#include "policy/spool/users.h"

/* Every member keeps them all in memory, and needs room for its own too. */
#define UNFINISHED_SHARED_LIMIT 300000

static int64_t new_token(void) {
    Label digits = label_format("%.15s", random_id().text);
    return strtoll(digits.text, NULL, 16) + 1;
}

/* Spelt as the members are. */
static int resolve_affinity(const Spool *spool, const Value *typed, Value **ret, Report *report) {
    AUTO_VALUE Value *names = value_new_list();
    VALUE_FOREACH (name, typed) {
        const SpoolMember *member;
        int r = members_require(spool, value_text(name), &member, report);
        if (r < 0)
            return r;
        value_append_text(names, member->name);
    }
    *ret = TAKE(names);
    return 0;
}

static Value *encode_jobs(const Submission *submission, JobSecret secret) {
    JobRequest whole = submission_request(submission), request = portable_request(&whole);
    Value *jobs = value_new_list();
    for (size_t i = 0; i < submission_count_jobs(submission); i++) {
        CLEANUP(job_command_clear) JobCommand own = { 0 };
        char name[NAME_SIZE];
        JobCommand command = submission_command(submission, i, &own, name);
        JobSecret of_job = secret;
        of_job.name = name;
        of_job.command = &command;
        of_job.request = &request;
        Value *job = value_new_record();
        value_set(job, "secret", job_secret_encode(&of_job));
        value_append(jobs, job);
    }
    return jobs;
}

static Value *encode_parents(const Submission *submission) {
    Value *parents = value_new_list();
    for (Dependency dependency = 0; dependency < DEPENDENCY_COUNT; dependency++)
        VECTOR_FOREACH (const Job, parent, &submission->parents[dependency])
            value_append(parents, parent_encode(&(Parent){ parent->row.number, dependency,
                                                           parent->row.state == JOB_ENDED &&
                                                               job_satisfies(parent, dependency) }));
    return parents;
}

static int encode_submission(const Spool *spool, uid_t uid, const Submission *submission, Value **ret, Report *report) {
    AUTO_FREE char *owner = account_user_name(submission->uid), *submitter = account_user_name(uid);
    AUTO_VALUE Value *affinity = NULL;
    if (!utf8_is_valid(owner) || !utf8_is_valid(submitter) || (submission->key && !utf8_is_valid(submission->key)))
        return report_error(report, -EINVAL, "SBS8020", "A shared job's user and key must be in UTF-8.");
    int r = resolve_affinity(spool, submission->affinity, &affinity, report);
    if (r < 0)
        return r;

    int64_t token = new_token();
    const char *self = spool->membership->member;
    QualifiedText queue = qualified_name_text(&submission->queue->id);
    Label own_key = label_format("%" PRId64, token);
    AUTO_VALUE Value *secret = submission_secret_encode(&(SubmissionSecret){
        token, owner, submitter, self, &submission->context, submission->input,
        submission->firing ? submission->firing->entry : NULL, submission_load(submission).n_bytes });
    AUTO_VALUE Value *parents = encode_parents(submission),
                     *jobs = encode_jobs(
                         submission, (JobSecret){ token, queue.text, self, .routing_data = submission->routing_data });
    *ret = spool_request_encode(&(SpoolRequest){
        "submit", .token = token, .secret = secret, .queue = queue.text,
        .hold = submission->is_held || submission->queue->holds_arrivals ? "user" : NULL,
        .priority = optional_of(submission->priority), .not_before = optional_of(submission->scheduled_at),
        .retries = optional_of(submission->request.retries), .affinity = value_count(affinity) > 0 ? affinity : NULL,
        .submitter = submitter, .owner = owner, .key = submission->key ? submission->key : own_key.text, .jobs = jobs,
        .parents = parents,
        .rerun_of = submission->rerun_of && job_shared(submission->rerun_of) ? submission->rerun_of->row.number : 0,
        .firing = submission->firing });
    return 0;
}

/* The mirror does not count yet what is on its way. */
static int check_room(Call *call, Load load) {
    const Spool *spool = spool_of(call->manager);
    int64_t n_shared = load.n_jobs;
    VECTOR_FOREACH (const Queue, queue, &call->manager->queues)
        n_shared += queue->n_shared + queue->n_elsewhere;
    VECTOR_FOREACH (const Pending, pending, &spool->pending) {
        if (pending->user != call->caller.uid || pending->state == PENDING_DONE)
            continue;
        load.n_jobs += pending->load.n_jobs;
        load.n_dependencies += pending->load.n_dependencies;
        load.n_bytes += pending->load.n_bytes;
    }
    if (n_shared > UNFINISHED_SHARED_LIMIT - (call->caller.rank == RANK_ADMINISTRATOR ? 0 : ADMINISTRATORS_RESERVE))
        return report_error(&call->report, -E2BIG, "SBS4011",
                            "There may be %d unfinished shared jobs, the last %d for administrators.",
                            UNFINISHED_SHARED_LIMIT, ADMINISTRATORS_RESERVE);
    return submission_check_load(call, load);
}

/* A rerun counts as submitted here, so this host must be able to vouch for what it runs, and as whom. */
int shared_check_rerun(Call *call, const Job *original) {
    if (!job_shared(original) || (!job_shared(original)->is_foreign && original->row.uid != UNKNOWN_UID))
        return 0;
    CLEANUP(caller_clear) Caller owner = { .uid = UNKNOWN_UID };
    if (original->row.uid != UNKNOWN_UID)
        caller_init(&owner, call->service, (uid_t) original->row.uid, NULL, 0);
    Stranger stranger = caller_standing(spool_of(call->manager), &owner);
    if (owner.uid != UNKNOWN_UID && !stranger.is_for_foreign)
        return 0;
    return report_error(&call->report, -EBUSY, "SBS8020",
                        "Job %s, from member %s, cannot be run again here: this host %s.", job_id(&original->row).text,
                        job_shared(original)->origin, stranger.why);
}

static int reply_with_ids(Call *call, const Pending *pending) {
    AUTO_VALUE Value *ids = value_new_list();
    VALUE_FOREACH (encoded, pending->answers) {
        CLEANUP(request_answer_clear) RequestAnswer answer = request_answer_decode(encoded);
        for (int64_t i = 0; i < SMALLER(answer.count, SHARED_JOBS_PER_SUBMISSION); i++) {
            const Job *job = mirror_find(spool_of(call->manager), answer.first + i);
            value_append_text(ids, job ? job_id(&job->row).text : label_format("%" PRId64, answer.first + i).text);
        }
    }
    if (value_count(ids) == 0)
        return report_error(&call->report, -EIO, "SBS8014", "The spool has made no job.");
    return pending->reply(call, ids, queue_get(call->manager, &pending->queue));
}

int shared_submit(Call *call, uid_t submitter, const Submission *submission, SubmissionReply reply) {
    const Spool *spool = spool_of(call->manager);
    Load load = submission_load(submission);
    Value *request = NULL;
    int r = spool_link_check(spool, &call->report);
    if (r < 0 || (r = check_room(call, load)) < 0 ||
        (r = encode_submission(spool, submitter, submission, &request, &call->report)) < 0 ||
        (r = pending_ask(call, request)) < 0) {
        pending_withdraw(call);
        return r;
    }
    Pending *pending = pending_of(call);
    pending->load = (Load){ pending->load.n_jobs + load.n_jobs, pending->load.n_dependencies + load.n_dependencies,
                            pending->load.n_bytes + load.n_bytes };
    pending->complete = reply_with_ids;
    pending->reply = reply;
    pending->queue = submission->queue->id;
    return r;
}

/* While the spool is away each entry keeps only its last run, as a host that was down makes up for only one. */
int shared_submit_later(Manager *manager, uid_t submitter, const Submission *submission, Report *report) {
    Spool *spool = spool_of(manager);
    Value *request = NULL;
    int r = spool->membership ? encode_submission(spool, submitter, submission, &request, report)
                              : spool_link_check(spool, report);
    if (r < 0)
        return r;
    AUTO_FREE char *key = text_format("firing/%u/%s", submitter, submission->firing->entry);
    pending_post(spool, key, request);
    return 0;
}

static int ask_about(Call *call, const Job *job, SpoolRequest request) {
    request.number = job->row.number;
    request.token = job_shared(job)->token;
    return pending_ask(call, spool_request_encode(&request));
}

int shared_hold(Call *call, const Job *job, bool is_held) {
    bool is_operators = job->row.state == JOB_ACTIVE && job->row.uid != call->caller.uid;
    return ask_about(call, job, (SpoolRequest){ "hold", .hold = !is_held ? NULL : is_operators ? "operator" : "user" });
}

int shared_cancel(Call *call, const Job *job, const Cancellation *cancellation) {
    AUTO_FREE char *why = text_printable(cancellation->why);
    Cancellation printable = { cancellation->grace, cancellation->is_by_operator, why };
    return ask_about(call, job, (SpoolRequest){ "cancel", .cancel = &printable });
}

int shared_signal(Call *call, const Job *job, int number) {
    Label key = random_id();
    return ask_about(call, job, (SpoolRequest){ "signal", .signal = &(SentSignal){ key.text, number } });
}

/* NULL if all that is sealed stays as it is. */
static Value *rewrite_secret(const Spool *spool, const Job *job, const JobChange *change, const char *queue) {
    JobRequest before = portable_request(&job_details(job)->request), after = portable_request(change->request);
    AUTO_VALUE Value *old = job_request_encode(&before), *new = job_request_encode(&after);
    if (value_equal(old, new) && (!change->queue || change->queue == job->queue))
        return NULL;
    CLEANUP(job_command_clear) JobCommand command = { 0 };
    store_get_command(job->manager->store, job->row.serial, &command);
    return job_secret_encode(&(JobSecret){ job_shared(job)->token, queue, spool->membership->member,
                                           job_shared(job)->is_foreign, job->row.name, job->row.routing_data, &command,
                                           &after });
}

int shared_change(Call *call, const Job *job, const JobChange *change) {
    const Spool *spool = spool_of(call->manager);
    AUTO_VALUE Value *affinity = NULL;
    int r = spool_link_check(spool, &call->report);
    if (r < 0 || (change->affinity && (r = resolve_affinity(spool, change->affinity, &affinity, &call->report)) < 0))
        return r;
    if (job_shared(job)->is_unreadable)
        return report_error(&call->report, -EBUSY, "SBS8020", "Job %s cannot be read, and so can only be cancelled.",
                            job_id(&job->row).text);
    QualifiedText queue = qualified_name_text(change->queue ? &change->queue->id : &job->row.queue);
    AUTO_VALUE Value *secret = rewrite_secret(spool, job, change, queue.text);
    bool changes_retries = change->request->retries != job_details(job)->request.retries;
    return ask_about(call, job,
                     (SpoolRequest){ "change", .secret = secret, .queue = secret ? queue.text : NULL,
                                     .priority = change->priority, .not_before = change->scheduled_at,
                                     .retries = { changes_retries, change->request->retries }, .affinity = affinity,
                                     .needs_waiting = change->needs_waiting_job });
}

int shared_hold_queue(Call *call, const Queue *queue, bool is_held) {
    Value *request = value_new_record();
    value_set_text(request, "kind", "queue");
    value_set_text(request, "name", QUALIFIED(&queue->id));
    value_set_flag(request, "is_held", is_held);
    return pending_ask(call, request);
}

int shared_clear_queue(Call *call, const Queue *queue, const char *given) {
    AUTO_FREE char *why = text_printable(given);
    return pending_ask(call,
                       spool_request_encode(&(SpoolRequest){ "clear", .queue = QUALIFIED(&queue->id), .why = why }));
}
