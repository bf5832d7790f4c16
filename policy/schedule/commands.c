/* Holding and releasing schedule entries, and running one ahead of its time. */
#include "common/model/tables/types.h"
#include "policy/core/history.h"
#include "policy/schedule/entry.h"

static Request control_of(const Object *entry) {
    return (Request){ PERMIT_RUN_AS, entry, entry->owner };
}

/* A generic name means all that fit and that the caller may control. */
static int select_entries(Call *call, const Value *parameters, Vector *selected) {
    const Catalog *catalog = &call->manager->catalog;
    const char *pattern = value_get_text(parameters, "JOB");
    if (name_is_valid(pattern)) {
        const Object *entry;
        int r = schedule_entry_find(catalog, call->caller.uid, parameters, &entry, &call->report);
        if (r >= 0 && (r = call_require(call, control_of(entry))) >= 0)
            vector_append(selected, entry);
        return r;
    }
    uid_t owner;
    int r = schedule_entry_owner(parameters, call->caller.uid, &owner, &call->report);
    if (r < 0)
        return r;
    CATALOG_FOREACH (entry, catalog, &schedule_entry_type, NULL)
        if (name_matches(pattern, entry->id.name) &&
            (value_is(parameters, "OWNER", "*CURRENT") || entry->owner == owner) &&
            authority_allows(catalog, &call->caller, control_of(entry)))
            vector_append(selected, entry);
    return selected->count > 0
               ? 0
               : report_error(&call->report, -ENOENT, "CPF1630", "There is no schedule entry %s.", pattern);
}

static int set_hold(Call *call, const Value *parameters) {
    bool is_held = text_equal(call->command->name, "HLDJOBSCDE");
    const char *id = is_held ? "CPC1239" : "CPC1240", *what = is_held ? "held" : "released";
    AUTO_VECTOR Vector selected = { 0 };
    int r = select_entries(call, parameters, &selected);
    VECTOR_FOREACH (const Object, entry, &selected) {
        AUTO_ENTRY_STATE EntryState state = entry_state_decode(entry->state);
        report_info(&call->report, id, "Schedule entry %s %s.", schedule_entry_title(entry), what);
        if (state.is_held == is_held)
            continue;
        history_add(call->manager, LOG_INFO, id, NULL, "Schedule entry %s %s by %s.", schedule_entry_title(entry), what,
                    call->caller.name);
        /* The times that passed while it was held were not missed. */
        int64_t now = clock_now(CLOCK_REALTIME);
        state.after = LARGER(state.after, now);
        state.is_held = is_held;
        entry_save(call->manager, entry, &state);
    }
    return r;
}

static int run_schedule_entry(Call *call) {
    const char *owner = value_text(call_argument(call, 1));
    AUTO_VALUE Value *parameters = schedule_entry_naming(value_text(call_argument(call, 0)));
    value_set_text(parameters, "OWNER", *owner ? owner : NULL);
    const Object *entry;
    int r = schedule_entry_find(&call->manager->catalog, call->caller.uid, parameters, &entry, &call->report);
    if (r < 0 || (r = call_require(call, control_of(entry))) < 0)
        return r;
    return entry_run_now(call, entry);
}

const Module schedule_commands_module = {
    .methods = (const Method[]){ { "RunScheduleEntry", "ss", "ss", "name owner id warning", PERMIT_START_WORK, true,
                                   run_schedule_entry },
                                 { 0 } },
    .actions =
        (const Action[]){ { "HLDJOBSCDE", PERMIT_LOOK, set_hold }, { "RLSJOBSCDE", PERMIT_LOOK, set_hold }, { 0 } },
};
