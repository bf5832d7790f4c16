#include "policy/schedule/entry.h"

#include "common/base/base64.h"
#include "policy/bus/caller.h"
#include "policy/core/submission.h"

/* With OVERLAP(*QUEUE). More would never be caught up with. */
#define QUEUED_RUNS_LIMIT 100

/* clang-format off */
DEFINE_SPARSE_RECORD(EntryState, entry_state,
    MEMBER(EntryState, after, "after"),
    MEMBER(EntryState, origin, "origin"),
    MEMBER(EntryState, is_done, "is_done"),
    MEMBER(EntryState, is_held, "held"),
    MEMBER(EntryState, last_at, "last_at"),
    MEMBER(EntryState, last_job, "last_job"),
    MEMBER(EntryState, problem, "problem"),
    MEMBER(EntryState, unfinished, "unfinished"),
    MEMBER(EntryState, n_skipped, "skipped"),
    MEMBER(EntryState, is_skipping, "is_skipping"),
    MEMBER(EntryState, size, "size"));
/* clang-format on */

void entry_save(Manager *manager, const Object *entry, const EntryState *state) {
    Object *changed = object_copy(entry);
    value_replace(&changed->state, entry_state_encode(state));
    catalog_put(&manager->catalog, changed);
    manager_save_definitions(manager);
}

/* Before anything is looked for, so that nothing that is missing hides a lack of authority. */
static int check_authority(Call *call, const Object *entry) {
    uid_t user = call->caller.uid;
    int r = call_require(call, (Request){ PERMIT_START_WORK });
    if (r < 0 || *object_text(entry, "USER") == '*')
        return r;
    if (account_for_job(call->manager, object_text(entry, "USER"), &user, NULL) < 0)
        return call_require(call, (Request){ PERMIT_ADMINISTER });
    return call_require(call, (Request){ PERMIT_RUN_AS, .user = user });
}

static int prepare(Call *call, const Object *entry, bool is_held, Submission *submission) {
    static const char *const passed_on[] = { "CMD", "JOBD", "JOBQ", "USER", "CURLIB", "INLLIBL", "INLASPGRP" };
    AUTO_VALUE Value *given = value_new_record(), *parameters = NULL, *stated = schedule_entry_options(entry);
    CLEANUP(submit_options_clear) SubmitOptions options = { 0 };
    for (size_t i = 0; i < COUNT_OF(passed_on); i++)
        value_set(given, passed_on[i], value_ref(value_get(entry->attributes, passed_on[i])));
    value_set_text(given, "JOB", entry->id.name);
    value_set_text(given, "HOLD", is_held ? "*YES" : "*JOBD");
    value_set_text(given, "RQSDTA", object_has_value(entry, "EXEC") ? "*NONE" : "*CMD");
    int r = command_check(command_find("SBMJOB"), given, &parameters, &call->report);
    if (r < 0 || (r = submission_from_sbmjob(call, parameters, submission)) < 0 ||
        (r = submit_options_check(stated, NULL, &options, &call->report)) < 0)
        return r;

    submission->command.argv = value_ref(object_value(entry, "EXEC"));
    submission->command.shares_output = options.output != NULL;
    record_set_text(&submission->request.label, object_text(entry, "LABEL"));
    record_set_text(&submission->context.directory, object_text(entry, "DIR"));
    if (object_has_value(entry, "UMASK"))
        submission->context.umask = optional_of(object_number(entry, "UMASK"));
    if (object_has_value(entry, "ENV"))
        submission_add_variables(submission, object_value(entry, "ENV"));
    r = submission_take_options(call, &options, submission);
    return r < 0 ? r : submission_check(call, submission);
}

static int prepare_as_owner(Manager *manager, const Object *entry, bool is_held, Submission *submission,
                            Report *report) {
    CLEANUP(call_clear) Call call = call_new(&manager->service);
    AUTO_VALUE Value *context = value_new_record();
    /* Its job description and its queue may be in that group too. */
    if (name_is_valid(object_text(entry, "INLASPGRP")))
        value_set_text(context, "asp_group", object_text(entry, "INLASPGRP"));
    caller_init(&call.caller, &manager->service, entry->owner, NULL, 0);
    int r = check_authority(&call, entry);
    if (r < 0 || (r = call_read_context(&call, context)) < 0 || (r = prepare(&call, entry, is_held, submission)) < 0)
        return report_error(report, r, call.report.messages->id, "%s", call.report.messages->text);
    return 0;
}

int entry_check(Manager *manager, const Object *entry, Report *report) {
    AUTO_SUBMISSION Submission submission = { 0 };
    return prepare_as_owner(manager, entry, false, &submission, report);
}

static Vector unfinished_jobs(const Manager *manager, const EntryState *state) {
    Vector jobs = { 0 };
    VALUE_FOREACH (serial, state->unfinished) {
        const Job *job = job_by_serial(manager, value_number(serial, 0));
        if (job && job->row.state != JOB_ENDED)
            vector_append(&jobs, job);
    }
    return jobs;
}

int entry_submit(Manager *manager, const Object *entry, bool is_held, EntryState *state, Report *report) {
    bool may_overlap = object_is(entry, "OVERLAP", "*ALLOW");
    AUTO_VECTOR Vector earlier = may_overlap ? (Vector){ 0 } : unfinished_jobs(manager, state);
    if (earlier.count >= (object_is(entry, "OVERLAP", "*QUEUE") ? QUEUED_RUNS_LIMIT : 1))
        return report_error(report, -EALREADY, "SBS4050",
                            "Schedule entry %s skips a run, since its job %s has not ended.",
                            schedule_entry_title(entry), job_id(&((const Job *) earlier.items[0])->row).text);
    AUTO_SUBMISSION Submission submission = { 0 };
    int r = prepare_as_owner(manager, entry, is_held, &submission, report);
    if (r < 0)
        return r;
    const char *text = object_text(entry, "INDATA");
    AUTO_FREE char *input = text ? base64_encode(text, strlen(text)) : NULL;
    submission.input = input;
    Value *serials = value_new_list();
    VECTOR_FOREACH (Job, job, &earlier) {
        submission_add_parent(&submission, job, AFTER_ANY);
        value_append(serials, value_new_number(job->row.serial));
    }

    AUTO_VALUE Value *ids = submission_accept(manager, entry->owner, &submission);
    value_append(serials, value_new_number(jobs_last_serial(manager)));
    record_set_value(&state->unfinished, serials);
    record_set_text(&state->last_job, value_text(value_at(ids, 0)));
    record_set_text(&state->problem, NULL);
    state->last_at = clock_now(CLOCK_REALTIME);
    state->is_skipping = false;
    return 0;
}
