#include "policy/schedule/entry.h"

#include "common/base/base64.h"
#include "policy/bus/caller.h"
#include "policy/core/queue.h"
#include "policy/core/sharing.h"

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

static void note_submitted(EntryState *state) {
    record_set_text(&state->problem, NULL);
    state->last_at = clock_now(CLOCK_REALTIME);
    state->is_skipping = false;
}

static int submit_locally(Manager *manager, const Object *entry, Submission *submission, EntryState *state,
                          Report *report) {
    bool may_overlap = object_is(entry, "OVERLAP", "*ALLOW");
    AUTO_VECTOR Vector earlier = may_overlap ? (Vector){ 0 } : unfinished_jobs(manager, state);
    if (earlier.count >= (object_is(entry, "OVERLAP", "*QUEUE") ? QUEUED_RUNS_LIMIT : 1))
        return report_error(report, -EALREADY, "SBS4050",
                            "Schedule entry %s skips a run, since its job %s has not ended.",
                            schedule_entry_title(entry), job_id(&((const Job *) earlier.items[0])->row).text);
    Value *serials = value_new_list();
    VECTOR_FOREACH (Job, job, &earlier) {
        submission_add_parent(submission, job, AFTER_ANY);
        value_append(serials, value_new_number(job->row.serial));
    }

    AUTO_VALUE Value *ids = submission_accept(manager, entry->owner, submission);
    value_append(serials, value_new_number(jobs_last_serial(manager)));
    record_set_value(&state->unfinished, serials);
    record_set_text(&state->last_job, value_text(value_at(ids, 0)));
    note_submitted(state);
    return 0;
}

/* A run that is prepared. */
typedef struct EntryRun {
    Submission submission;
    Firing firing;
    char *input;
} EntryRun;

static void entry_run_clear(EntryRun *run) {
    submission_clear(&run->submission);
    free(run->input);
}

static int prepare_run(Manager *manager, const Object *entry, bool is_held, EntryRun *run, Report *report) {
    int r = prepare_as_owner(manager, entry, is_held, &run->submission, report);
    const char *text = object_text(entry, "INDATA");
    run->submission.input = run->input = text ? base64_encode(text, strlen(text)) : NULL;
    run->firing = (Firing){ schedule_entry_title(entry), object_text(entry, "OVERLAP") };
    run->submission.firing = &run->firing;
    return r;
}

/* What members must agree on for their entries to be copies of each other. */
static char *describe_times(const Object *entry) {
    static const char *const keywords[] = { "CRON", "FRQ", "SCDDATE", "SCDDAY", "SCDTIME" };
    AUTO_VALUE Value *times = value_new_list();
    for (size_t i = 0; i < (object_has_value(entry, "CRON") ? 1 : COUNT_OF(keywords)); i++)
        value_append(times, value_ref(object_value(entry, keywords[i])));
    return text_copy(value_serialize(times));
}

int entry_submit(Manager *manager, const Object *entry, bool is_held, EntryState *state, Report *report) {
    CLEANUP(entry_run_clear) EntryRun run = { 0 };
    int r = prepare_run(manager, entry, is_held, &run, report);
    if (r < 0 || !run.submission.queue->is_shared)
        return r < 0 ? r : submit_locally(manager, entry, &run.submission, state, report);

    AUTO_FREE char *times = schedule_entry_runs_at_boot(entry) ? NULL : describe_times(entry);
    run.firing.times = times;
    run.firing.at = clock_now(CLOCK_REALTIME);
    run.firing.next_at = object_is(entry, "FRQ", "*ONCE") ? NO_LIMIT : schedule_entry_next_run(entry, run.firing.at);
    if ((r = manager->sharing->submit_later(manager, entry->owner, &run.submission, report)) >= 0)
        note_submitted(state);
    return r;
}

static int reply_with_job(Call *call, const Value *ids, const Queue *queue) {
    return submission_reply_with_warning(call, value_at(ids, 0), queue);
}

int entry_run_now(Call *call, const Object *entry) {
    Manager *manager = call->manager;
    CLEANUP(entry_run_clear) EntryRun run = { 0 };
    int r = prepare_run(manager, entry, false, &run, &call->report);
    if (r < 0 || run.submission.queue->is_shared)
        return r < 0 ? r : manager->sharing->submit(call, entry->owner, &run.submission, reply_with_job);

    AUTO_ENTRY_STATE EntryState state = entry_state_decode(entry->state);
    if (submit_locally(manager, entry, &run.submission, &state, &call->report) < 0)
        return -EBUSY;
    entry_save(manager, entry, &state);
    AUTO_VALUE Value *ids = VALUE_LIST(value_new_text(state.last_job));
    return reply_with_job(call, ids, run.submission.queue);
}

void entry_note_shared_job(const Job *job, const char *title) {
    AUTO_VALUE Value *naming = schedule_entry_naming(title);
    const Object *entry = schedule_entry_get(&job->manager->catalog, (uid_t) job->row.submitter, naming);
    if (!entry)
        return;
    AUTO_ENTRY_STATE EntryState state = entry_state_decode(entry->state);
    record_set_text(&state.last_job, job_id(&job->row).text);
    state.last_at = job->row.submitted_at;
    entry_save(job->manager, entry, &state);
}
