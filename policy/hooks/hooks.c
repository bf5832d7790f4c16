/* What follows a job's last attempt: a shell line, or mail. Each is a job, made in the transaction that stores the
 * end, so it comes exactly once whenever the daemon dies, and shows like any other if it fails. */
#include <inttypes.h>

#include "common/base/base64.h"
#include "common/model/shell-line.h"
#include "common/model/tables/types.h"
#include "policy/bus/caller.h"
#include "policy/core/history.h"
#include "policy/core/queue.h"
#include "policy/core/sharing.h"
#include "policy/hooks/mail.h"

/* Nobody should hear of a failure only after the thousand jobs behind it. */
#define HOOK_PRIORITY 1
#define EXIT_NO_STATUS 125
#define EXIT_SIGNAL_BASE 128

typedef struct Hooks {
    size_t n_seen; /* of the jobs that ended in this transaction */
} Hooks;

extern const Module hooks_module;

/* As `sbsmgr wait` gives it. */
static int64_t exit_status(const Job *job) {
    const JobFigures *figures = &job_details(job)->figures;
    int64_t status = optional_or(figures->exit_code, figures->signal.value > 0
                                                         ? EXIT_SIGNAL_BASE + figures->signal.value % EXIT_SIGNAL_BASE
                                                         : EXIT_NO_STATUS);
    return status == 0 && job->row.end_reason != END_EXITED ? EXIT_NO_STATUS : status;
}

static bool is_moving(const Queue *queue) {
    AUTO_FREE char *standstill = queue_describe_standstill(queue);
    /* A hook is a local job, on a shared queue too. */
    return !*standstill && (!queue->is_shared || queue->subsystem);
}

/* The job's own, so that hooks are held to the same limits. If that stands still, QBATCH will do. */
static Queue *choose_queue(const Job *job) {
    Manager *manager = job->manager;
    Queue *own =
        catalog_get(&manager->catalog, &job_queue_type, &job->row.queue) ? queue_get(manager, &job->row.queue) : NULL;
    if (own && is_moving(own))
        return own;
    QualifiedName id = qualified_name("QGPL", "QBATCH");
    const Object *usual = catalog_get(&manager->catalog, &job_queue_type, &id);
    AUTO_CALLER Caller user = { 0 };
    caller_init(&user, &manager->service, (uid_t) job->row.uid, NULL, 0);
    return usual && authority_allows(&manager->catalog, &user, (Request){ PERMIT_USE, usual }) ? queue_get(manager, &id)
                                                                                               : own;
}

/* Takes over the arguments. `input` may be NULL. */
static void submit_hook(const Job *job, const char *name, Value *argv, const char *input) {
    Manager *manager = job->manager;
    Label id = job_id(&job->row);
    AUTO_SUBMISSION Submission hook = submission_new((uid_t) job->row.uid, NULL);
    AUTO_FREE char *encoded = input ? base64_encode(input, strlen(input)) : NULL;
    hook.command.argv = argv;
    hook.input = encoded;
    hook.priority = HOOK_PRIORITY;
    hook.request.hook_of = text_copy(id.text);
    TEXT_SET(hook.name, name);
    hook.queue = choose_queue(job);
    if (!hook.queue) {
        history_add_job(job, LOG_ERR, "SBS4041", "There is no queue for the %s job of %s.", name, id.text);
        return;
    }
    if (job->row.type == JOB_BATCH && qualified_name_compare(&hook.queue->id, &job->row.queue) == 0)
        text_replace(&hook.routing_data, job->row.routing_data);

    store_get_context(manager->store, job->row.submission, true, &hook.context);
    record_set_text(&hook.context.on_end, NULL);
    record_set_text(&hook.context.mail, NULL);
    /* The mail may be to say that the directory is gone. */
    if (input)
        record_set_text(&hook.context.directory, "/");
    AUTO_VALUE Value *variables = VALUE_LIST(
        value_take_text(text_format("SBSMGR_ENDED_JOB=%s", id.text)),
        value_take_text(text_format("SBSMGR_END_REASON=%s", end_reason_to_text((EndReason) job->row.end_reason))),
        value_take_text(text_format("SBSMGR_EXIT_CODE=%" PRId64, exit_status(job))));
    submission_add_variables(&hook, variables);
    AUTO_VALUE Value *ids = submission_accept(manager, (uid_t) job->row.submitter, &hook);
    history_add_job(job, LOG_INFO, "SBS4040", "Job %s follows the end of %s.", value_text(value_at(ids, 0)), id.text);
}

static bool wants_mail(const Job *job, const char *occasion) {
    return job_went_wrong(&job->row) || text_equal(occasion, "end") ||
           (text_equal(occasion, "output") && job->row.log_bytes > 0);
}

static void submit_hooks(const Job *job, const char *line, const char *addresses, const char *occasion) {
    if (line)
        submit_hook(job, "ONEND", shell_line_argv(line), NULL);
    if (addresses && wants_mail(job, occasion)) {
        AUTO_FREE char *mail = mail_compose(job, addresses);
        submit_hook(job, "MAIL", mail_argv(addresses), mail);
    }
}

static const char *setting(const Object *description, const char *keyword) {
    return object_is(description, keyword, "*NONE") ? NULL : object_text(description, keyword);
}

/* Of the subsystem that ran it, or would have. NULL if that is not active. */
static const Object *description_of(const Job *job) {
    const Queue *queue = *job->row.subsystem ? NULL : queue_find(job->manager, &job->row.queue);
    const Subsystem *subsystem = queue ? queue->subsystem : subsystem_find(job->manager, job->row.subsystem);
    return subsystem ? subsystem_description(subsystem) : NULL;
}

static void follow_up(const Job *job) {
    const JobRequest *request = &job_details(job)->request;
    if (request->hook_of && job_went_wrong(&job->row))
        history_add_job(job, LOG_WARNING, "SBS4042", "Job %s, which followed the end of %s, has failed.",
                        job_id(&job->row).text, request->hook_of);
    if (request->hook_of || !job_is_followed_up_here(job) ||
        (job->row.type != JOB_BATCH && job->row.type != JOB_AUTOSTART))
        return;
    CLEANUP(job_context_clear) JobContext context = { 0 };
    if (request->has_hooks && store_get_context(job->manager->store, job->row.submission, false, &context))
        submit_hooks(job, context.on_end, context.mail, context.mail_on);

    const Object *description = description_of(job);
    if (description)
        submit_hooks(job, setting(description, "ONEND"), setting(description, "MAIL"), NULL);
}

static bool follows_up(const Job *job) {
    const Object *description = description_of(job);
    return job_details(job)->request.has_hooks ||
           (description && (setting(description, "ONEND") || setting(description, "MAIL")));
}

static void reconcile(Manager *manager) {
    Hooks *hooks = manager_state(manager, &hooks_module);
    while (hooks->n_seen < jobs_ended(manager)->count)
        follow_up(jobs_ended(manager)->items[hooks->n_seen++]);
}

static void publish(Manager *manager) {
    ((Hooks *) manager_state(manager, &hooks_module))->n_seen = 0;
}

const Module hooks_module = {
    .state_size = sizeof(Hooks), .reconcile = reconcile, .publish = publish, .follows_up = follows_up
};
