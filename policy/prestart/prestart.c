/* The prestart module: keeps the entries of the active subsystems at work, and in the store. */
#include <inttypes.h>

#include "common/model/system-value.h"
#include "common/model/tables/prestart.h"
#include "policy/bus/call.h"
#include "policy/prestart/commands.h"
#include "policy/prestart/entry.h"

#define ENTRIES_NOTE "prestart"

static void start(Subsystem *subsystem, StartStep step, Buffer *summary) {
    if (step != STEP_PRESTART)
        return;
    CATALOG_FOREACH (definition, &subsystem->manager->catalog, &prestart_entry_type, &subsystem->id) {
        AUTO_REPORT Report report = { 0 };
        Entry *entry = entry_get(subsystem->manager, definition);
        if (entry->status != ENTRY_ENDED || object_is(definition, "STRJOBS", "*NO"))
            continue;
        if (entry_start(subsystem, definition, &report) < 0) {
            entry_fail(entry, report.messages->text, false);
            continue;
        }
        AUTO_FREE char *part = text_format("%zu for %s", entry->members.count, entry->program);
        buffer_join(summary, ", ", part);
    }
}

static bool holds_start(const Subsystem *subsystem) {
    VECTOR_FOREACH (const Gateway, gateway, &subsystem->manager->prestart->gateways)
        if (gateway->phase == GATEWAY_OPENING && value_is(gateway->description, "subsystem", subsystem->id.name))
            return true;
    return false;
}

static void report_start(const Subsystem *subsystem, Report *report) {
    VECTOR_FOREACH (const Entry, entry, &subsystem->manager->prestart->entries)
        if (entry->reason && entry_subsystem(entry) == subsystem &&
            object_is(entry_definition(entry), "STRJOBS", "*YES"))
            report_warning(report, "SBS6020", "The prestart jobs for %s did not start. %s", entry->program,
                           entry->reason);
}

static bool holds_open(const Subsystem *subsystem) {
    VECTOR_FOREACH (const Gateway, gateway, &subsystem->manager->prestart->gateways)
        if (gateway->phase != GATEWAY_CLOSED && value_is(gateway->description, "subsystem", subsystem->id.name))
            return true;
    return false;
}

static bool moves_socket(const CatalogChange *change) {
    static const char *const keywords[] = { "LISTEN", "GROUP", "ACCEPT", "USER" };
    for (size_t i = 0; i < COUNT_OF(keywords); i++)
        if (!object_is(change->before, keywords[i], object_text(change->after, keywords[i])))
            return true;
    return false;
}

static int judge(Call *call, const CatalogChange *change) {
    const Object *definition = changed_object(change);
    if (definition->type != &prestart_entry_type)
        return 0;
    const Entry *entry = entry_find(call->manager, definition);
    const Subsystem *subsystem = subsystem_running_as(call->manager, &definition->id);
    bool is_running = entry && entry->status != ENTRY_ENDED;
    if (is_running && !change->after)
        return report_error(&call->report, -EBUSY, "SBS6024",
                            "The prestart job entry for %s is %s. It can be removed once ENDPJ has ended it.",
                            entry->program, entry_status_text(entry));
    if (is_running && change->before && moves_socket(change))
        report_warning(&call->report, "SBS6025",
                       "The entry keeps its socket, with its owner and its ACCEPT, until ENDPJ and STRPJ.");
    if (!change->before && subsystem)
        report_warning(&call->report, "SBS6026", "%s is active already. STRPJ %s '%s' starts the jobs now.",
                       subsystem->id.name, subsystem->id.name, definition->key);
    return 0;
}

static void reconcile(Manager *manager) {
    struct Prestart *state = manager->prestart;
    if (manager->definitions_changed)
        state->trim_interval = system_value_number(&manager->catalog, "QPJTRIM", 0) * SECOND;
    int64_t wait = NO_LIMIT;
    for (size_t i = state->entries.count; i-- > 0;) {
        Entry *entry = state->entries.items[i];
        int64_t own_wait = entry_reconcile(entry);
        wait = SMALLER(wait, own_wait);
        if (manager->definitions_changed && entry->status == ENTRY_ENDED && !entry_definition(entry)) {
            entry_free(entry);
            state->is_unsaved = true;
        }
    }
    timer_after(manager->event, &state->timer, wait, manager_on_wake, NULL);
}

static void save(Manager *manager) {
    if (!manager->prestart->is_unsaved)
        return;
    AUTO_VALUE Value *notes = value_new_list();
    VECTOR_FOREACH (const Entry, entry, &manager->prestart->entries) {
        Value *note = value_new_record();
        value_set_text(note, "subsystem", QUALIFIED(&entry->subsystem));
        value_set_text(note, "program", entry->program);
        value_set_number(note, "status", entry->status);
        value_set_number(note, "deadline", entry->deadline);
        value_set_text(note, "reason", entry->reason);
        value_set(note, "gateway", gateway_note(&entry->gateway));
        value_append(notes, note);
    }
    store_put_note(manager->store, ENTRIES_NOTE, notes);
}

static void publish(Manager *manager) {
    manager->prestart->is_unsaved = false;
    gateways_sweep(manager);
    VECTOR_FOREACH (Entry, entry, &manager->prestart->entries)
        entry_publish(entry);
}

static int load(Manager *manager) {
    manager->prestart = NEW(struct Prestart);
    manager->jobs->drivers[JOB_PRESTART] = &prestart_driver;
    AUTO_VALUE Value *notes = store_get_note(manager->store, ENTRIES_NOTE);
    VALUE_FOREACH (note, notes) {
        QualifiedName subsystem = qualified_name_split(value_get_text(note, "subsystem"));
        Entry *entry = entry_new(manager, &subsystem, value_get_text(note, "program"), value_get(note, "gateway"));
        entry->status =
            manager->is_new_boot ? ENTRY_ENDED : (EntryStatus) value_get_number(note, "status", ENTRY_ENDING);
        entry->deadline = value_get_number(note, "deadline", NO_LIMIT);
        entry->reason = text_copy(value_get_text(note, "reason"));
        /* Its gate died, and the next was not open yet. */
        if (entry->status == ENTRY_ACTIVE && !entry->gateway.description)
            entry->status = ENTRY_ENDING;
        manager->prestart->is_unsaved |= manager->is_new_boot;
    }
    /* After a boot the jobs go with their subsystems. */
    VECTOR_FOREACH (const Subsystem, subsystem, &manager->subsystems)
        VECTOR_FOREACH (Job, job, &subsystem->jobs)
            if (job->row.type == JOB_PRESTART && !manager->is_new_boot && !members_adopt(job))
                return -EUCLEAN;
    return 0;
}

static void unload(Manager *manager) {
    struct Prestart *state = manager->prestart;
    if (!state)
        return;
    while (state->entries.count > 0)
        entry_free(state->entries.items[0]);
    gateways_clear_leftovers(manager);
    vector_clear(&state->entries);
    vector_clear(&state->gateways);
    source_drop(&state->timer);
    free(TAKE(manager->prestart));
}

const Module prestart_module = {
    .load = load,
    .unload = unload,
    .reconcile = reconcile,
    .save = save,
    .publish = publish,
    .judge = judge,
    .start = start,
    .holds_start = holds_start,
    .report_start = report_start,
    .holds_open = holds_open,
    .actions =
        (const Action[]){
            { "STRPJ", PERMIT_OPERATE, prestart_strpj },
            { "ENDPJ", PERMIT_OPERATE, prestart_endpj },
            { "DSPACTPJ", PERMIT_LOOK, prestart_dspactpj },
            { 0 },
        },
    .views = (const ViewSource[]){ { "prestart", prestart_list }, { 0 } },
};
