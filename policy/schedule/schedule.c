/* Running schedule entries when their time has come, and judging and listing them. */
#include "common/model/account.h"
#include "common/model/calendar.h"
#include "common/model/shell-line.h"
#include "common/model/tables/types.h"
#include "common/model/zone.h"
#include "policy/bus/name-service.h"
#include "policy/core/history.h"
#include "policy/schedule/entry.h"
#include "policy/schedule/time-watch.h"

#define ENTRIES_PER_USER 1000
/* So that one user cannot make an export too large to load. */
#define ENTRY_KB_PER_USER 1024
/* A run that is later than this was missed: the daemon was away, or the clock jumped over it. */
#define MISSED_AFTER (30 * SECOND)
/* cron takes a larger step of the clock for a correction. */
#define CRON_CORRECTION (3 * HOUR)
#define CLOCK_POLL (2 * SECOND)

typedef struct Schedule {
    sd_event_source *timer;
    TimeWatch watch;
    bool has_started;
    bool trusts_clock;
    int64_t waiting_since; /* for the clock to be set, on the monotonic one; or 0 */
} Schedule;

extern const Module schedule_module;

static Schedule *schedule_of(const Manager *manager) {
    return manager_state(manager, &schedule_module);
}

/* Whether it was last dealt with by a clock that was wrong, and should not wait for that time to come again. */
static bool is_ahead_of_clock(const Object *entry, const EntryState *state, int64_t now) {
    Cron cron;
    if (state->after <= now)
        return false;
    if (!schedule_entry_cron(entry, &cron))
        return state->after > now + DAY;
    return cron.follows_clock || state->after > now + CRON_CORRECTION;
}

static int64_t next_run(const Object *entry, const EntryState *state) {
    return state->is_done || state->is_held ? 0 : schedule_entry_next_run(entry, state->after);
}

/* The same trouble is told once, since an entry may run every second. */
static void submit(Manager *manager, const Object *entry, bool is_held, EntryState *state, int64_t now) {
    AUTO_REPORT Report report = { 0 };
    int r = entry_submit(manager, entry, is_held, state, &report);
    if (r == -EALREADY) {
        if (!state->is_skipping)
            history_add(manager, LOG_NOTICE, report.messages->id, NULL, "%s", report.messages->text);
        state->is_skipping = true;
        state->n_skipped++;
    } else if (r < 0) {
        if (!text_equal(state->problem, report.messages->text) || now - state->last_at > HOUR)
            history_add(manager, LOG_ERR, "CPI1119", NULL, "Schedule entry %s could not submit its job. %s",
                        schedule_entry_title(entry), report.messages->text);
        record_set_text(&state->problem, report.messages->text);
        record_set_text(&state->last_job, NULL);
        state->last_at = now;
    }
}

static void run_entry(Manager *manager, const Object *entry, EntryState *state, int64_t due, int64_t now) {
    int64_t since = schedule_of(manager)->waiting_since, waited = since > 0 ? clock_now(CLOCK_MONOTONIC) - since : 0;
    bool was_missed = now - due > MISSED_AFTER + waited,
         is_dropped = was_missed && object_is(entry, "RCYACN", "*NOSBM");
    bool is_held = was_missed && object_is(entry, "RCYACN", "*SBMHLD");
    if (was_missed)
        history_add(manager, LOG_WARNING, "CPI1141", NULL, "Schedule entry %s missed its run at %s, and %s.",
                    schedule_entry_title(entry), moment_text(due).text,
                    is_dropped ? "leaves it out"
                    : is_held  ? "submits it held"
                               : "makes up for it");
    if (!is_dropped)
        submit(manager, entry, is_held, state, now);

    state->after = now;
    state->is_done = object_is(entry, "FRQ", "*ONCE");
    if (state->is_done && object_is(entry, "SAVE", "*NO")) {
        catalog_remove(&manager->catalog, entry);
        manager_save_definitions(manager);
    } else {
        entry_save(manager, entry, state);
    }
}

/* Such an entry may be from before the check, or its owner may have lost a rank. Every run of it is refused. */
static void warn_if_forbidden(Manager *manager, const Object *entry) {
    AUTO_REPORT Report report = { 0 };
    if (!object_is(entry, "USER", "*CURRENT") && entry_check(manager, entry, &report) == -EACCES)
        history_add(manager, LOG_WARNING, "SBS4051", NULL, "Schedule entry %s will not run. %s",
                    schedule_entry_title(entry), report.messages->text);
}

/* A run would be refused, and lost, if the name service were slow to tell of its owner. */
static bool knows_accounts(Manager *manager, const Object *entry, int64_t late_by) {
    AUTO_REPORT Report unused = { 0 };
    name_service_begin_attempt(LARGER(clock_now(CLOCK_MONOTONIC) - SMALLER(late_by, MINUTE), 1));
    entry_check(manager, entry, &unused);
    return name_service_end_attempt();
}

/* Gives when it next needs attention. If it has changed, the modules reconcile once more, and it is asked again. */
static int64_t attend(Manager *manager, const Object *entry, bool is_boot, int64_t now) {
    AUTO_ENTRY_STATE EntryState state = entry_state_decode(entry->state);
    if (schedule_entry_runs_at_boot(entry)) {
        if (is_boot && !state.is_held)
            run_entry(manager, entry, &state, now, now);
        return NO_LIMIT;
    }
    if (!schedule_of(manager)->trusts_clock)
        return now + CLOCK_POLL;
    if (state.after == 0 || is_ahead_of_clock(entry, &state, now)) {
        state.after = now;
        entry_save(manager, entry, &state);
        return NO_LIMIT;
    }
    int64_t due = next_run(entry, &state);
    if (due > 0 && due <= now && !knows_accounts(manager, entry, now - due))
        return now + NAME_SERVICE_OVERDUE / 4;
    if (due > 0 && due <= now)
        run_entry(manager, entry, &state, due, now);
    /* In case the watch could not be had. */
    return due > now ? SMALLER(due, now + HOUR) : NO_LIMIT;
}

/* A clock that starts out wrong would bring runs that are not due, or repeat some once it is put right. */
static void review_clock(Manager *manager, const Vector *entries, int64_t now) {
    Schedule *schedule = schedule_of(manager);
    if (schedule->trusts_clock || entries->count == 0)
        return;
    bool is_behind = false;
    VECTOR_FOREACH (const Object, entry, entries)
        is_behind |= value_get_number(entry->state, "after", 0) > now;
    schedule->trusts_clock =
        manager->instance.mode == MODE_SANDBOX || !time_watch_expects_setting(&schedule->watch, is_behind);
    if (schedule->trusts_clock || schedule->waiting_since > 0)
        return;
    schedule->waiting_since = clock_now(CLOCK_MONOTONIC);
    history_add(manager, LOG_NOTICE, "SBS4052", NULL,
                "Schedule entries wait for the clock to be set, until %s after boot.",
                duration_text(CLOCK_SETTING_TIME).text);
}

static void reconcile(Manager *manager) {
    Schedule *schedule = schedule_of(manager);
    if (!manager->definitions_changed && !schedule->watch.has_changed &&
        (!schedule->timer || timer_is_armed(schedule->timer)))
        return;
    AUTO_VECTOR Vector entries = catalog_list(&manager->catalog, &schedule_entry_type, NULL);
    if (entries.count > 0)
        time_watch_start(&schedule->watch, manager->event);
    schedule->watch.has_changed = false;

    int64_t now = clock_now(CLOCK_REALTIME), wake = NO_LIMIT;
    review_clock(manager, &entries, now);
    VECTOR_FOREACH (const Object, entry, &entries) {
        if (!schedule->has_started)
            warn_if_forbidden(manager, entry);
        int64_t next = attend(manager, entry, manager->is_new_boot && !schedule->has_started, now);
        wake = SMALLER(wake, next);
    }
    schedule->has_started = true;
    if (schedule->trusts_clock)
        schedule->waiting_since = 0;
    timer_set(manager->event, &schedule->timer, CLOCK_REALTIME, wake, timer_only_wakes, NULL);
}

static int check_limits(Call *call, const Object *entry, int64_t size) {
    size_t n_owned = 1;
    CATALOG_FOREACH (other, &call->manager->catalog, &schedule_entry_type, NULL)
        if (other->owner == entry->owner && other != entry) {
            n_owned++;
            size += value_get_number(other->state, "size", 0);
        }
    if (call->caller.rank < RANK_ADMINISTRATOR &&
        (n_owned > ENTRIES_PER_USER || size > (int64_t) ENTRY_KB_PER_USER << 10))
        return report_error(&call->report, -E2BIG, "SBS4011", "One user may have %d schedule entries, of %d KB in all.",
                            ENTRIES_PER_USER, ENTRY_KB_PER_USER);
    return 0;
}

/* One that is removed and added in one batch is being replaced, and is still held, or still has its job running. */
static const Object *predecessor(const Catalog *catalog, const Object *entry) {
    VECTOR_FOREACH (const CatalogChange, change, &catalog->changes)
        if (!change->after && change->before->type == entry->type && text_equal(change->before->key, entry->key))
            return change->before;
    return entry;
}

static int check_owner(Call *call, const Object *entry) {
    AUTO_REPORT Report trial = { 0 };
    int r = entry_check(call->manager, entry, &trial);
    /* What is yet to be made has had its warning. */
    if (r >= 0 || r == -ENOENT)
        return 0;
    if (r == -EACCES && entry->owner == call->caller.uid)
        return report_error(&call->report, -EACCES, trial.messages->id, "%s", trial.messages->text);
    /* An administrator who loads everyone's entries is not to be stopped by one of them. */
    report_warning(&call->report, "SBS4051", "Schedule entry %s will not run. %s", schedule_entry_title(entry),
                   trial.messages->text);
    return 0;
}

static int judge(Call *call, const CatalogChange *change) {
    Object *entry = change->after;
    if (!entry || entry->type != &schedule_entry_type)
        return 0;
    AUTO_ENTRY_STATE EntryState state =
        entry_state_decode((change->before ? entry : predecessor(&call->manager->catalog, entry))->state);
    state.size = (int64_t) strlen(value_serialize(entry->attributes));
    int r = call_require(call, (Request){ PERMIT_START_WORK });
    if (r < 0 || (r = check_limits(call, entry, state.size)) < 0 || (r = check_owner(call, entry)) < 0)
        return r;

    if (!schedule_of(call->manager)->watch.zone)
        zone_reload();
    int64_t now = clock_now(CLOCK_REALTIME);
    state.origin = state.after = now;
    state.is_done = false;
    if (object_has_value(entry, "FRQ")) {
        AUTO_ZONE_VISIT ZoneVisit visit = zone_enter(object_text(entry, "TIMZON"));
        state.after -= object_is(entry, "SCDTIME", "*CURRENT") ? SECOND : 0;
        calendar_fix_schedule(entry->attributes, now);
    }
    value_replace(&entry->state, entry_state_encode(&state));
    if (schedule_entry_runs_at_boot(entry))
        return 0;
    int64_t due = schedule_entry_next_run(entry, state.after);
    if (due > 0)
        report_info(&call->report, "CPC1238", "Its next run is at %s.", moment_text(due).text);
    else if (entry->owner != call->caller.uid)
        report_warning(&call->report, "CPD1634", "Schedule entry %s will never run.", schedule_entry_title(entry));
    else
        return report_error(&call->report, -EINVAL, "CPD1634", "The entry would never run: %s.",
                            object_has_value(entry, "FRQ") ? "its date and time have passed"
                                                           : "no month has such a day");
    return 0;
}

static Value *describe(const Listing *listing, const Object *entry) {
    AUTO_ENTRY_STATE EntryState state = entry_state_decode(entry->state);
    int64_t due = next_run(entry, &state);
    const char *when = object_text(entry, object_has_value(entry, "CRON") ? "CRON" : "FRQ");
    Value *record = value_new_record();
    value_set_text(record, "name", entry->id.name);
    value_set_text(record, "label", schedule_entry_title(entry));
    value_set(record, "owner", value_take_text(account_user_name(entry->owner)));
    value_set_text(record, "frequency", when);
    value_set_text(record, "when", when);
    value_set_text(record, "time_zone", object_text(entry, "TIMZON"));
    if (!object_is(entry, "JOBQ", "*JOBD"))
        value_set_text(record, "queue", object_reference(entry, "JOBQ").name);
    value_set_flag(record, "held", state.is_held);
    value_set(record, "overlap", value_take_text(text_lower(text_copy(object_text(entry, "OVERLAP") + 1))));
    value_set_number(record, "skipped", state.n_skipped);
    value_set_text(record, "next_at", due > 0 ? moment_iso_text(due).text : NULL);
    value_set_text(record, "last_at", state.last_at > 0 ? moment_iso_text(state.last_at).text : NULL);
    value_set_text(record, "last_job", state.last_job);
    value_set_text(record, "text", object_description(entry));
    if (authority_allows(&listing->manager->catalog, listing->caller, (Request){ PERMIT_SEE_DEFINITION, entry })) {
        value_set(record, "command",
                  object_has_value(entry, "EXEC") ? value_take_text(shell_line_from_argv(object_value(entry, "EXEC")))
                                                  : value_new_text(object_text(entry, "CMD")));
        value_set_text(record, "problem", state.problem);
        value_set_text(record, "source", object_text(entry, "SOURCE"));
    }
    return record;
}

static int list_schedule(Listing *listing) {
    listing->is_filtered = true;
    CATALOG_FOREACH (entry, &listing->manager->catalog, &schedule_entry_type, NULL)
        if (filter_matches(listing->filter, "name", entry->id.name) ||
            filter_matches(listing->filter, "name", schedule_entry_title(entry)))
            value_append(listing->records, describe(listing, entry));
    return 0;
}

static void unload(Manager *manager) {
    source_drop(&schedule_of(manager)->timer);
    time_watch_stop(&schedule_of(manager)->watch);
}

const Module schedule_module = {
    .state_size = sizeof(Schedule),
    .unload = unload,
    .reconcile = reconcile,
    .judge = judge,
    .after_firing = entry_note_shared_job,
    .views = (const ViewSource[]){ { "schedule", list_schedule }, { 0 } },
};
