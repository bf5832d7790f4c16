/* The ways to submit: SubmitJob, SubmitLines, SubmitJobs and SBMJOB. */
#include "common/base/base64.h"
#include "common/model/calendar.h"
#include "common/model/routing.h"
#include "common/model/submit-options.h"
#include "common/model/switches.h"
#include "common/model/tables/types.h"
#include "policy/bus/caller.h"
#include "policy/core/job-lookup.h"
#include "policy/core/queue.h"
#include "policy/core/submission.h"

/* A time that was still to come when the client read its clock is not refused. */
#define CLOCK_SLACK (5 * SECOND)
/* What a client says of itself, beside the options. */
#define CONTEXT_KEYS NAME_SPACE_KEYS " directory environment umask soft_limits nice key input_base64"

static int schedule_for(Call *call, Submission *submission, int64_t moment) {
    /* A request that is sent again may come after its time. */
    int64_t first, count;
    bool is_repeat = submission->key &&
                     store_find_submission(call->manager->store, call->caller.uid, submission->key, &first, &count);
    if (!is_repeat && moment < clock_now(CLOCK_REALTIME) - CLOCK_SLACK)
        return report_error(&call->report, -EINVAL, "CPD1634", "%s has passed.", moment_text(moment).text);
    submission->scheduled_at = moment;
    return 0;
}

static int find_parents(Call *call, const Value *names, Dependency dependency, Submission *submission) {
    if (value_count(names) > PARENTS_LIMIT)
        return report_error(&call->report, -E2BIG, "SBS4010", "A job may come after %d others.", PARENTS_LIMIT);
    VALUE_FOREACH (name, names) {
        Job *parent;
        int r = call_find_awaited_job(call, value_is_text(name) ? value_text(name) : value_serialize(name), &parent);
        if (r < 0)
            return r;
        submission_add_parent(submission, parent, dependency);
    }
    return 0;
}

static void take_name_space(const Call *call, Submission *submission) {
    if (call->libraries.user)
        record_set_value(&submission->context.library_list, value_ref(call->libraries.user));
    if (call->libraries.asp_group)
        record_set_text(&submission->context.asp_group, call->libraries.asp_group);
    record_set_text(&submission->context.current_library, call->libraries.current);
}

static void take_text(const char **member, const char *given) {
    if (given)
        record_set_text(member, given);
}

int submission_take_options(Call *call, const SubmitOptions *options, Submission *submission) {
    if (options->name)
        name_from_text(options->name, "JOB", submission->name);
    if (options->routing_data)
        text_replace(&submission->routing_data, options->routing_data);
    submission->priority = optional_or(options->priority, submission->priority);
    submission->is_held |= options->holds;
    submission->request.retries = optional_or(options->retries, submission->request.retries);
    if (options->timeout.is_set)
        submission->request.timeout = options->timeout;
    if (options->memory_kb.is_set)
        submission->request.memory_kb = options->memory_kb;
    if (options->cpus.is_set)
        submission->request.cpus = options->cpus;
    if (options->on)
        value_replace(&submission->affinity, submit_options_members(options->on));
    take_text(&submission->request.label, options->name);
    take_text(&submission->command.input, options->input);
    take_text(&submission->command.output, options->output);
    take_text(&submission->context.on_end, options->on_end);
    take_text(&submission->context.mail, options->mail);
    take_text(&submission->context.mail_on, options->mail_on);

    int r;
    if ((r = find_parents(call, options->after, AFTER_SUCCESS, submission)) < 0 ||
        (r = find_parents(call, options->after_any, AFTER_ANY, submission)) < 0 ||
        (r = find_parents(call, options->after_failure, AFTER_FAILURE, submission)) < 0 ||
        (options->at.is_set && (r = schedule_for(call, submission, options->at.value)) < 0))
        return r;
    AUTO_FREE char *queue =
        options->class ? text_upper(text_format(JES2_NAME "/%s", options->class)) : text_copy(options->queue);
    return queue ? submission_find_queue(call, queue, &submission->queue) : 0;
}

static int take_input(Call *call, Submission *submission) {
    const Value *given = value_get(call->context, "input_base64");
    AUTO_BUFFER Buffer bytes = { 0 };
    if (!given)
        return 0;
    if (value_is_text(given) && strlen(value_text(given)) > (size_t) (STORED_INPUT_LIMIT + 2) / 3 * 4)
        return report_error(&call->report, -E2BIG, "SBS4010", "Input that is stored with a job may have %d MB.",
                            STORED_INPUT_LIMIT >> 20);
    if (!value_is_text(given) || base64_decode(value_text(given), &bytes) < 0 || submission->command.input)
        return report_error(&call->report, -EINVAL, "CPD0084",
                            "The option 'input_base64' must be base64, and does not go with 'input'.");
    submission->input = value_text(given);
    return 0;
}

/* What to run, as in a Submission. */
typedef struct Words {
    const Value *argv, *lines, *items;
} Words;

static int submit(Call *call, Words words, const Value *context, SubmissionReply reply) {
    QualifiedName id = qualified_name_split(DEFAULT_JOB_DESCRIPTION);
    const Object *description = catalog_get(&call->manager->catalog, &job_description_type, &id);
    AUTO_SUBMISSION Submission submission = submission_new(call->caller.uid, description);
    CLEANUP(submit_options_clear) SubmitOptions options = { 0 };
    if (!words.lines && text_is_empty(value_text(value_at(words.argv, 0))))
        return report_error(&call->report, -EINVAL, "SBS4013", "A job needs a program to run.");
    submission.command.argv = value_ref(words.argv);
    submission.lines = words.lines;
    submission.items = words.items;
    text_replace(&submission.routing_data, "QCMDB");
    int r = call_read_context(call, context);
    if (r < 0 || (description && (r = call_require(call, (Request){ PERMIT_USE, description })) < 0) ||
        (r = submit_options_check(context, CONTEXT_KEYS, &options, &call->report)) < 0)
        return r;
    take_name_space(call, &submission);
    const char *usual_queue = description ? object_text(description, "JOBQ") : "QGPL/QBATCH";
    if ((r = submission_read_context(call, &submission, true)) < 0 ||
        (r = submission_take_options(call, &options, &submission)) < 0 || (r = take_input(call, &submission)) < 0 ||
        (!submission.queue && (r = submission_find_queue(call, usual_queue, &submission.queue)) < 0) ||
        (r = submission_check(call, &submission)) < 0)
        return r;
    call->is_answered_first = true;
    return submission_carry_out(call, &submission, reply);
}

static int reply_with_id(Call *call, const Value *ids, const Queue *queue) {
    return call_reply(call, value_ref(ids));
}

static int submit_job(Call *call) {
    return submit(call, (Words){ .argv = call_argument(call, 0) }, call_argument(call, 1), reply_with_id);
}

static int reply_with_ids(Call *call, const Value *ids, const Queue *queue) {
    return call_reply(call, VALUE_LIST(value_ref(ids)));
}

static int submit_lines(Call *call) {
    return submit(call, (Words){ .lines = call_argument(call, 0) }, call_argument(call, 1), reply_with_ids);
}

int submission_reply_with_warning(Call *call, const Value *ids, const Queue *queue) {
    return call_reply(
        call, VALUE_LIST(value_ref(ids), value_take_text(queue ? queue_describe_standstill(queue) : text_copy(""))));
}

static int submit_jobs(Call *call) {
    const Value *argv = call_argument(call, 0), *items = call_argument(call, 1);
    Words words = { .argv = argv, .items = value_count(items) > 0 ? items : NULL };
    if (value_count(argv) == 0)
        words = (Words){ .lines = items };
    return submit(call, words, call_argument(call, 2), submission_reply_with_warning);
}

static int choose_user(Call *call, const Value *parameters, const Object *description, uid_t *ret) {
    const char *user = value_get_text(parameters, "USER");
    *ret = call->caller.uid;
    if (text_equal(user, "*JOBD") && text_equal(user = object_text(description, "USER"), "*RQD"))
        return report_error(&call->report, -EINVAL, "CPD1616",
                            "USER(*JOBD) needs a job description that names a user, and %s does not.",
                            object_name(description).text);
    return text_equal(user, "*CURRENT") ? 0 : account_for_job(call->manager, user, ret, &call->report);
}

static int choose_request(Call *call, const Value *parameters, const Object *description, Submission *submission) {
    const char *request = value_get_text(parameters, "RQSDTA"), *routing = value_get_text(parameters, "RTGDTA");
    if (text_equal(request, "*CMD") && !value_get(parameters, "CMD"))
        request = "*JOBD";
    else if (!text_equal(request, "*CMD") && value_get(parameters, "CMD"))
        return report_error(&call->report, -EINVAL, "CPD1603", "Give CMD or RQSDTA, not both.");
    int r = routing_check_request(routing, request, &call->report);
    if (r < 0)
        return r;

    if (!words_contain("*JOBD *RQSDTA", routing))
        text_replace(&submission->routing_data, routing);
    request = text_equal(request, "*CMD")      ? value_get_text(parameters, "CMD")
              : text_equal(request, "*JOBD")   ? job_description_request(description)
              : text_equal(request, "*RTGDTA") ? submission->routing_data
              : text_equal(request, "*NONE")   ? NULL
                                               : request;
    submission->command.request = text_copy(request);
    if (text_equal(routing, "*RQSDTA")) {
        free(submission->routing_data);
        submission->routing_data = routing_data_from_request(request);
    }
    return 0;
}

/* *CURRENT is the caller's, and where the caller has none of its own, the job description's. */
static void choose_name_space(const Call *call, const Value *parameters, Submission *submission) {
    const Value *libraries = value_get(parameters, "INLLIBL");
    const char *current = value_get_text(parameters, "CURLIB"), *group = value_get_text(parameters, "INLASPGRP");
    if (text_equal(value_text(libraries), "*CURRENT") && call->libraries.user)
        libraries = call->libraries.user;
    if (!words_contain("*CURRENT *JOBD", value_text(libraries)))
        record_set_value(&submission->context.library_list, value_is_list(libraries) ? value_ref(libraries)
                                                            : text_equal(value_text(libraries), "*NONE")
                                                                ? value_new_list()
                                                                : NULL);
    record_set_text(&submission->context.current_library, text_equal(current, "*CURRENT") ? call->libraries.current
                                                          : *current == '*'               ? NULL
                                                                                          : current);
    if (text_equal(group, "*CURRENT") && call->libraries.asp_group)
        group = call->libraries.asp_group;
    if (!words_contain("*CURRENT *JOBD", group))
        record_set_text(&submission->context.asp_group, *group == '*' ? NULL : group);
}

int submission_from_sbmjob(Call *call, const Value *parameters, Submission *submission) {
    const Object *description;
    uid_t uid;
    int r = call_find_object(call, &job_description_type,
                             value_is(parameters, "JOBD", "*USRPRF") ? DEFAULT_JOB_DESCRIPTION
                                                                     : value_get_text(parameters, "JOBD"),
                             PERMIT_USE, &description);
    if (r < 0 || (r = choose_user(call, parameters, description, &uid)) < 0)
        return r;
    *submission = submission_new(uid, description);
    TEXT_SET(submission->name,
             value_is(parameters, "JOB", "*JOBD") ? description->id.name : value_get_text(parameters, "JOB"));
    submission->priority = value_get_number(parameters, "JOBPTY", submission->priority);
    if (!value_is(parameters, "HOLD", "*JOBD"))
        submission->is_held = value_is(parameters, "HOLD", "*YES");
    choose_name_space(call, parameters, submission);
    if ((r = switches_check(value_get(parameters, "SWS"), &call->report)) < 0)
        return r;
    job_request_change_switches(&submission->request, value_get_text(parameters, "SWS"));

    const char *queue =
        value_is(parameters, "JOBQ", "*JOBD") ? object_text(description, "JOBQ") : value_get_text(parameters, "JOBQ");
    const char *date = value_get_text(parameters, "SCDDATE"), *time = value_get_text(parameters, "SCDTIME");
    bool is_scheduled = !text_equal(date, "*CURRENT") || !text_equal(time, "*CURRENT");
    if ((r = choose_request(call, parameters, description, submission)) < 0 ||
        (r = submission_read_context(call, submission, value_is(parameters, "CPYENVVAR", "*YES"))) < 0 ||
        (is_scheduled &&
         (r = schedule_for(call, submission, calendar_moment(date, time, clock_now(CLOCK_REALTIME)))) < 0) ||
        (r = submission_find_queue(call, queue, &submission->queue)) < 0)
        return r;
    return submission_check(call, submission);
}

static int reply_with_message(Call *call, const Value *ids, const Queue *queue) {
    report_info(&call->report, "CPC1221", "Job %s submitted to job queue %s in library %s.",
                value_text(value_at(ids, 0)), queue->id.name, queue->id.library);
    return 0;
}

static int sbmjob(Call *call, const Value *parameters) {
    AUTO_SUBMISSION Submission submission = { 0 };
    int r = submission_from_sbmjob(call, parameters, &submission);
    if (r < 0 || (r = submission_carry_out(call, &submission, reply_with_message)) < 0)
        return r;
    if (submission.queue->subsystem)
        routing_advise_data(&call->manager->catalog, subsystem_description(submission.queue->subsystem),
                            submission.routing_data, &call->report);
    return r;
}

const Module submit_module = {
    .methods =
        (const Method[]){
            { "SubmitJob", "aaya{sv}", "s", "argv options id", PERMIT_START_WORK, true, submit_job },
            { "SubmitLines", "aaya{sv}", "as", "lines options ids", PERMIT_START_WORK, true, submit_lines },
            { "SubmitJobs", "aayaaya{sv}", "ass", "argv items options ids warning", PERMIT_START_WORK, true,
              submit_jobs },
            { 0 },
        },
    .actions = (const Action[]){ { "SBMJOB", PERMIT_START_WORK, sbmjob }, { 0 } },
};
