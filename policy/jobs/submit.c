/* The ways to submit: SubmitJob, SubmitLines and SBMJOB. */
#include "common/model/calendar.h"
#include "common/model/routing.h"
#include "common/model/tables/rows.h"
#include "policy/accounts.h"
#include "policy/crash-point.h"
#include "policy/jobs/lookup.h"
#include "policy/jobs/submission.h"
#include "policy/subsystems/queue.h"

/* A time that was still to come when the client read its clock is not refused. */
#define CLOCK_SLACK (5 * SECOND)
#define OTHER_OPTIONS \
    "hold after directory environment umask key current_library library_list subsystem_library asp_group job"

static const Attribute options[] = {
    { "queue", "", ATTRIBUTE_QUALIFIED, .flags = 0 },
    { "class", "", ATTRIBUTE_TEXT, .min = 1, .max = 8 },
    { "name", "", ATTRIBUTE_TEXT, .min = 1, .max = 256 },
    { "priority", "", NUMBER(1, 9) },
    { "at", "", NUMBER(1, INT64_C(1) << 57) },
    { "retries", "", NUMBER(0, 1000) },
    { "timeout", "", NUMBER(MILLISECOND, 3650 * DAY) },
    { "routing_data", "", ATTRIBUTE_TEXT, .max = ROUTING_DATA_LENGTH },
    { 0 },
};

static int check_options(Call *call, Value **ret) {
    AUTO_VALUE Value *checked = value_new_record();
    VALUE_FOREACH_MEMBER (option, call->context) {
        const Attribute *attribute = attribute_find(options, option.key);
        AUTO_FREE char *shown = attribute || words_contain(OTHER_OPTIONS, option.key) ? NULL : text_excerpt(option.key);
        if (shown)
            return report_error(&call->report, -EINVAL, "CPD0043", "A submission has no option '%s'.", shown);
        Value *value = NULL;
        int r = attribute ? attribute_check(attribute, option.value, &value, &call->report) : 0;
        if (r < 0)
            return r;
        value_set(checked, option.key, value);
    }
    const Value *hold = value_get(call->context, "hold");
    if (hold && !json_object_is_type(hold, json_type_boolean))
        return report_error(&call->report, -EINVAL, "CPD0084", "The option 'hold' must be true or false.");
    if (value_get(checked, "queue") && value_get(checked, "class"))
        return report_error(&call->report, -EINVAL, "CPD0084", "A job goes on a queue or in a class, not both.");
    *ret = TAKE(checked);
    return 0;
}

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

static int find_parents(Call *call, Submission *submission) {
    const Value *given = value_get(call->context, "after");
    AUTO_VALUE Value *names = !given || value_is_list(given) ? value_ref(given) : VALUE_LIST(value_ref(given)),
                     *serials = value_new_list();
    if (value_count(names) > PARENTS_LIMIT)
        return report_error(&call->report, -E2BIG, "SBS4010", "A job may come after %d others.", PARENTS_LIMIT);
    VALUE_FOREACH (name, names) {
        Job *parent;
        int r =
            call_find_job(call, value_is_text(name) ? value_text(name) : value_serialize(name), PERMIT_LOOK, &parent);
        if (r < 0)
            return r;
        vector_append(&submission->parents, parent);
        value_append(serials, value_new_number(parent->row.serial));
    }
    if (value_count(serials) > 0)
        value_set(submission->details, "after", TAKE(serials));
    return 0;
}

static void take_name_space(const Call *call, Submission *submission) {
    if (call->libraries.user)
        value_set(submission->context, "library_list", value_ref(call->libraries.user));
    if (call->libraries.asp_group)
        value_set_text(submission->context, "asp_group", call->libraries.asp_group);
    value_set_text(submission->context, "current_library", call->libraries.current);
}

static int apply_options(Call *call, const Value *checked, const Object *description, Submission *submission) {
    const char *name = value_get_text(checked, "name"), *class = value_get_text(checked, "class"),
               *queue = value_get_text(checked, "queue");
    if (name)
        name_from_text(name, "JOB", submission->name);
    text_replace(&submission->routing_data,
                 value_get(checked, "routing_data") ? value_get_text(checked, "routing_data") : "QCMDB");
    submission->priority = value_get_number(checked, "priority", submission->priority);
    submission->is_held |= value_get_flag(call->context, "hold");
    if (value_get_number(checked, "retries", 0) > 0)
        value_set(submission->details, "retries", value_ref(value_get(checked, "retries")));
    if (value_get(checked, "timeout"))
        value_set(submission->details, "timeout", value_ref(value_get(checked, "timeout")));
    take_name_space(call, submission);

    AUTO_FREE char *class_queue = class ? text_upper(text_format(JES2_NAME "/%s", class)) : NULL;
    int r = submission_read_context(call, submission, true);
    if (r < 0 || (r = find_parents(call, submission)) < 0 ||
        (value_get(checked, "at") && (r = schedule_for(call, submission, value_get_number(checked, "at", 0))) < 0))
        return r;
    return submission_find_queue(call,
                                 class         ? class_queue
                                 : queue       ? queue
                                 : description ? object_text(description, "JOBQ")
                                               : "QGPL/QBATCH",
                                 &submission->queue);
}

static int submit(Call *call, const Value *command, const Value *lines, Value **ret_ids) {
    QualifiedName id = qualified_name_split(DEFAULT_JOB_DESCRIPTION);
    const Object *description = catalog_get(&call->manager->catalog, &job_description_type, &id);
    AUTO_SUBMISSION Submission submission = submission_new(call->caller.uid, description);
    AUTO_VALUE Value *checked = NULL;
    submission.command = command;
    submission.lines = lines;
    int r = call_read_context(call, call_argument(call, 1));
    if (r < 0 || (r = check_options(call, &checked)) < 0 ||
        (r = apply_options(call, checked, description, &submission)) < 0 ||
        (r = submission_check(call, &submission)) < 0)
        return r;
    *ret_ids = submission_accept(call->manager, call->caller.uid, &submission);
    crash_point("before-storing-submit");
    return 0;
}

static int submit_job(Call *call) {
    if (text_is_empty(value_text(value_at(call_argument(call, 0), 0))))
        return report_error(&call->report, -EINVAL, "SBS4013", "A job needs a program to run.");
    AUTO_VALUE Value *command = value_new_record(), *ids = NULL;
    value_set(command, "argv", value_ref(call_argument(call, 0)));
    int r = submit(call, command, NULL, &ids);
    return r < 0 ? r : call_reply(call, TAKE(ids));
}

static int submit_lines(Call *call) {
    Value *ids = NULL;
    int r = submit(call, NULL, call_argument(call, 0), &ids);
    return r < 0 ? r : call_reply(call, VALUE_LIST(ids));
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

static int choose_request(Call *call, const Value *parameters, const Object *description, Submission *submission,
                          Value **ret_command) {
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
    submission->command = *ret_command = command_from_request(request);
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
        value_set(submission->context, "library_list",
                  value_is_list(libraries)                     ? value_ref(libraries)
                  : text_equal(value_text(libraries), "*NONE") ? value_new_list()
                                                               : NULL);
    value_set_text(submission->context, "current_library",
                   text_equal(current, "*CURRENT") ? call->libraries.current
                   : *current == '*'               ? NULL
                                                   : current);
    if (text_equal(group, "*CURRENT") && call->libraries.asp_group)
        group = call->libraries.asp_group;
    if (!words_contain("*CURRENT *JOBD", group))
        value_set_text(submission->context, "asp_group", *group == '*' ? NULL : group);
}

int submission_from_sbmjob(Call *call, const Value *parameters, Submission *submission, Value **ret_command) {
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

    const char *queue =
        value_is(parameters, "JOBQ", "*JOBD") ? object_text(description, "JOBQ") : value_get_text(parameters, "JOBQ");
    const char *date = value_get_text(parameters, "SCDDATE"), *time = value_get_text(parameters, "SCDTIME");
    bool is_scheduled = !text_equal(date, "*CURRENT") || !text_equal(time, "*CURRENT");
    if ((r = choose_request(call, parameters, description, submission, ret_command)) < 0 ||
        (r = submission_read_context(call, submission, value_is(parameters, "CPYENVVAR", "*YES"))) < 0 ||
        (is_scheduled &&
         (r = schedule_for(call, submission, calendar_moment(date, time, clock_now(CLOCK_REALTIME)))) < 0) ||
        (r = submission_find_queue(call, queue, &submission->queue)) < 0)
        return r;
    return submission_check(call, submission);
}

static int sbmjob(Call *call, const Value *parameters) {
    AUTO_SUBMISSION Submission submission = { 0 };
    AUTO_VALUE Value *command = NULL;
    int r = submission_from_sbmjob(call, parameters, &submission, &command);
    if (r < 0)
        return r;
    AUTO_VALUE Value *ids = submission_accept(call->manager, call->caller.uid, &submission);
    const Queue *queue = submission.queue;
    report_info(&call->report, "CPC1221", "Job %s submitted to job queue %s in library %s.",
                value_text(value_at(ids, 0)), queue->id.name, queue->id.library);
    if (queue->subsystem)
        routing_advise_data(&call->manager->catalog, subsystem_description(queue->subsystem), submission.routing_data,
                            &call->report);
    return 0;
}

const Module submit_module = {
    .methods =
        (const Method[]){
            { "SubmitJob", "aaya{sv}", "s", "argv options id", PERMIT_START_WORK, true, submit_job },
            { "SubmitLines", "aaya{sv}", "as", "lines options ids", PERMIT_START_WORK, true, submit_lines },
            { 0 },
        },
    .actions = (const Action[]){ { "SBMJOB", PERMIT_START_WORK, sbmjob }, { 0 } },
};
