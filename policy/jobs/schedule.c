/* Schedule entries. Each is an SBMJOB that its owner runs at set times, with the authority that they have then.
 * An entry's state has "after", the moment up to which it has been dealt with. Its next run is worked out from that
 * each time, so a clock that is set back repeats nothing, and a new time zone is followed. */
#include "common/model/calendar.h"
#include "common/model/tables/types.h"
#include "policy/accounts.h"
#include "policy/history.h"
#include "policy/jobs/submission.h"

#define ENTRIES_PER_USER 1000
/* A run that is later than this was missed: the daemon was away, or the clock jumped over it. */
#define MISSED_AFTER (30 * SECOND)

static int64_t next_run(const Object *entry, int64_t now) {
    int64_t after = value_get_number(entry->state, "after", now);
    /* A run that far ahead was made by a clock that was wrong. */
    return value_get_flag(entry->state, "is_done")
               ? 0
               : calendar_next_run(entry->attributes, after > now + DAY ? now : after);
}

static int prepare(Call *call, const Object *entry, bool is_held, Submission *ret, Value **ret_command) {
    static const char *const passed_on[] = { "CMD", "JOBD", "JOBQ", "USER", "CURLIB", "INLLIBL", "INLASPGRP" };
    AUTO_VALUE Value *given = value_new_record(), *parameters = NULL;
    for (size_t i = 0; i < COUNT_OF(passed_on); i++)
        value_set(given, passed_on[i], value_ref(value_get(entry->attributes, passed_on[i])));
    value_set_text(given, "JOB", entry->id.name);
    value_set_text(given, "HOLD", is_held ? "*YES" : "*JOBD");
    int r = command_check(command_find("SBMJOB"), given, &parameters, &call->report);
    return r < 0 ? r : submission_from_sbmjob(call, parameters, ret, ret_command);
}

/* Gives the job's id. With `only_check`, nothing is submitted. */
static int submit_as_owner(Manager *manager, const Object *entry, bool is_held, bool only_check, Value **ret_id,
                           Report *report) {
    CLEANUP(call_clear) Call call = { manager, .result_fd = -1 };
    AUTO_SUBMISSION Submission submission = { 0 };
    AUTO_VALUE Value *command = NULL, *context = value_new_record();
    /* Its job description and its queue may be in that group too. */
    if (name_is_valid(object_text(entry, "INLASPGRP")))
        value_set_text(context, "asp_group", object_text(entry, "INLASPGRP"));
    caller_init(&call.caller, manager, entry->owner, NULL, 0);
    int r = call_read_context(&call, context);
    if (r < 0 || (r = prepare(&call, entry, is_held, &submission, &command)) < 0)
        return report_error(report, r, call.report.messages->id, "%s", call.report.messages->text);
    AUTO_VALUE Value *ids = only_check ? NULL : submission_accept(manager, entry->owner, &submission);
    *ret_id = value_ref(value_at(ids, 0));
    return 0;
}

static void run_entry(Manager *manager, const Object *stored, int64_t due, int64_t now) {
    AUTO_OBJECT Object *entry = object_copy(stored);
    AUTO_REPORT Report report = { 0 };
    bool was_missed = now - due > MISSED_AFTER;
    Value *id = NULL;
    if (was_missed)
        history_add(manager, LOG_WARNING, "CPI1141", NULL, "Schedule entry %s missed its run at %s. Its RCYACN is %s.",
                    entry->id.name, moment_text(due).text, object_text(entry, "RCYACN"));
    if (!(was_missed && object_is(entry, "RCYACN", "*NOSBM"))) {
        if (submit_as_owner(manager, entry, was_missed && object_is(entry, "RCYACN", "*SBMHLD"), false, &id, &report) <
            0)
            history_add(manager, LOG_ERR, "CPI1119", NULL, "Schedule entry %s could not submit its job. %s",
                        entry->id.name, report.messages->text);
        value_set_number(entry->state, "last_at", now);
        value_set(entry->state, "last_job", id);
    }

    value_set_number(entry->state, "after", now);
    value_set_flag(entry->state, "is_done", object_is(entry, "FRQ", "*ONCE"));
    if (object_is(entry, "FRQ", "*ONCE") && object_is(entry, "SAVE", "*NO"))
        catalog_remove(&manager->catalog, entry);
    else
        catalog_put(&manager->catalog, TAKE(entry));
    manager_save_definitions(manager);
}

static void reconcile(Manager *manager) {
    if (!manager->definitions_changed && (!manager->schedule_timer || timer_is_armed(manager->schedule_timer)))
        return;
    tzset();
    int64_t now = clock_now(CLOCK_REALTIME), wake = NO_LIMIT;
    AUTO_VECTOR Vector entries = catalog_list(&manager->catalog, &schedule_entry_type, NULL);
    VECTOR_FOREACH (const Object, entry, &entries) {
        int64_t due = next_run(entry, now);
        if (due > 0 && due <= now)
            run_entry(manager, entry, due, now);
        else if (due > 0)
            wake = SMALLER(wake, SMALLER(due, now + HOUR));
    }
    timer_set(manager->event, &manager->schedule_timer, CLOCK_REALTIME, wake, manager_on_wake, NULL);
}

static int judge(Call *call, const CatalogChange *change) {
    Object *entry = change->after;
    if (!entry || entry->type != &schedule_entry_type)
        return 0;
    int r = call_require(call, (Request){ PERMIT_START_WORK });
    if (r < 0)
        return r;
    size_t n_owned = 0;
    CATALOG_FOREACH (other, &call->manager->catalog, &schedule_entry_type, NULL)
        n_owned += other->owner == entry->owner;
    if (n_owned > ENTRIES_PER_USER && call->caller.rank < RANK_ADMINISTRATOR)
        return report_error(&call->report, -E2BIG, "SBS4011", "One user may have %d schedule entries.",
                            ENTRIES_PER_USER);

    int64_t now = clock_now(CLOCK_REALTIME);
    bool starts_now = object_is(entry, "SCDTIME", "*CURRENT");
    calendar_fix_schedule(entry->attributes, now);
    value_set_number(entry->state, "after", starts_now ? now - SECOND : now);
    value_unset(entry->state, "is_done");
    int64_t due = next_run(entry, now);
    if (due == 0)
        return report_error(&call->report, -EINVAL, "CPD1634",
                            "The entry would never run: its date and time have passed.");

    /* A queue that is yet to be made is only a warning here, but a run that would be refused is refused now. */
    AUTO_REPORT Report trial = { 0 };
    Value *unused;
    if (submit_as_owner(call->manager, entry, false, true, &unused, &trial) == -EACCES)
        return report_error(&call->report, -EACCES, trial.messages->id, "%s", trial.messages->text);
    report_info(&call->report, "CPC1238", "Its next run is at %s.", moment_text(due).text);
    return 0;
}

static int list_schedule(Listing *listing) {
    const Catalog *catalog = &listing->manager->catalog;
    int64_t now = clock_now(CLOCK_REALTIME);
    CATALOG_FOREACH (entry, catalog, &schedule_entry_type, NULL) {
        int64_t due = next_run(entry, now), last = value_get_number(entry->state, "last_at", 0);
        char owner[USER_NAME_SIZE];
        account_name(false, entry->owner, owner);
        Value *record = value_new_record();
        value_set_text(record, "name", entry->id.name);
        value_set_text(record, "owner", owner);
        value_set_text(record, "frequency", object_text(entry, "FRQ"));
        value_set_text(record, "next_at", due > 0 ? moment_iso_text(due).text : NULL);
        value_set_text(record, "last_at", last > 0 ? moment_iso_text(last).text : NULL);
        value_set_text(record, "last_job", value_get_text(entry->state, "last_job"));
        value_set_text(record, "text", object_description(entry));
        if (authority_allows(catalog, listing->caller, (Request){ PERMIT_SEE_DEFINITION, entry }))
            value_set_text(record, "command", object_text(entry, "CMD"));
        value_append(listing->records, record);
    }
    return 0;
}

static void unload(Manager *manager) {
    source_drop(&manager->schedule_timer);
}

const Module schedule_module = {
    .unload = unload,
    .reconcile = reconcile,
    .judge = judge,
    .views = (const ViewSource[]){ { "schedule", list_schedule }, { 0 } },
};
