/* The prestart module: keeps the entries of the active subsystems at work, and in the store. */
#include <inttypes.h>

#include "common/model/system-value.h"
#include "common/model/tables/prestart.h"
#include "policy/core/module.h"
#include "policy/prestart/commands.h"
#include "policy/prestart/reload.h"

#define ENTRIES_NOTE "prestart"

static void start(Subsystem *subsystem, StartPhase phase, Buffer *summary) {
    if (phase != START_PRESTART)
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
        AUTO_FREE char *part = text_format("%zu for %s", entry->workers.count, entry->program);
        buffer_join(summary, ", ", part);
    }
}

static bool holds_start(const Subsystem *subsystem) {
    VECTOR_FOREACH (const GateLink, link, &prestart_of(subsystem->manager)->gate_links)
        if (link->state == GATE_LINK_OPENING && text_equal(link->description.subsystem, subsystem->id.name))
            return true;
    return false;
}

static void report_start(const Subsystem *subsystem, Report *report) {
    VECTOR_FOREACH (const Entry, entry, &prestart_of(subsystem->manager)->entries)
        if (entry->reason && entry_subsystem(entry) == subsystem &&
            object_is(entry_definition(entry), "STRJOBS", "*YES"))
            report_warning(report, "SBS6020", "The prestart jobs for %s did not start. %s", entry->program,
                           entry->reason);
}

static bool holds_open(const Subsystem *subsystem) {
    VECTOR_FOREACH (const GateLink, link, &prestart_of(subsystem->manager)->gate_links)
        if (link->state != GATE_LINK_CLOSED && text_equal(link->description.subsystem, subsystem->id.name))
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
    Prestart *state = prestart_of(manager);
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
    timer_after(manager->event, &state->timer, wait, timer_only_wakes, NULL);
}

static void save(Manager *manager) {
    if (!prestart_of(manager)->is_unsaved)
        return;
    AUTO_VALUE Value *notes = value_new_list();
    VECTOR_FOREACH (const Entry, entry, &prestart_of(manager)->entries) {
        Value *note = value_new_record();
        value_set_text(note, "subsystem", QUALIFIED(&entry->subsystem));
        value_set_text(note, "program", entry->program);
        value_set_number(note, "status", entry->status);
        value_set_number(note, "deadline", entry->deadline);
        value_set_text(note, "reason", entry->reason);
        value_set_text(note, "end_cause", entry->end_cause);
        value_set(note, "reload", reload_note(&entry->reload));
        value_set(note, "gateway", gate_link_note(&entry->link));
        value_append(notes, note);
    }
    store_put_note(manager->store, ENTRIES_NOTE, notes);
}

static void publish(Manager *manager) {
    prestart_of(manager)->is_unsaved = false;
    gate_links_sweep(manager);
    VECTOR_FOREACH (Entry, entry, &prestart_of(manager)->entries)
        entry_publish(entry);
}

static int load(Manager *manager) {

    jobs_set_driver(manager, JOB_PRESTART, &prestart_driver);
    AUTO_VALUE Value *notes = store_get_note(manager->store, ENTRIES_NOTE);
    VALUE_FOREACH (note, notes) {
        QualifiedName subsystem = qualified_name_split(value_get_text(note, "subsystem"));
        Entry *entry = entry_new(manager, &subsystem, value_get_text(note, "program"), value_get(note, "gateway"));
        entry->status =
            manager->is_new_boot ? ENTRY_ENDED : (EntryStatus) value_get_number(note, "status", ENTRY_ENDING);
        entry->deadline = value_get_number(note, "deadline", NO_LIMIT);
        entry->reason = text_copy(value_get_text(note, "reason"));
        entry->end_cause = text_copy(value_get_text(note, "end_cause"));
        if (!manager->is_new_boot)
            entry->reload = reload_from_note(value_get(note, "reload"));
        /* Its gate died, and the next was not open yet. */
        if (entry->status == ENTRY_ACTIVE && !entry->link.description.subsystem)
            entry->status = ENTRY_ENDING;
        prestart_of(manager)->is_unsaved |= manager->is_new_boot;
    }
    /* After a boot the jobs go with their subsystems. */
    VECTOR_FOREACH (const Subsystem, subsystem, &manager->subsystems)
        VECTOR_FOREACH (Job, job, &subsystem->jobs)
            if (job->row.type == JOB_PRESTART && !manager->is_new_boot && !prestart_jobs_adopt(job))
                return -EUCLEAN;
    return 0;
}

static void unload(Manager *manager) {
    Prestart *state = prestart_of(manager);

    while (state->entries.count > 0)
        entry_free(state->entries.items[0]);
    gate_links_clear_leftovers(manager);
    vector_clear(&state->entries);
    vector_clear(&state->gate_links);
    source_drop(&state->timer);
}

const Module prestart_module = {
    .state_size = sizeof(Prestart),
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
            { "RLDPJ", PERMIT_OPERATE, prestart_rldpj },
            { "DSPACTPJ", PERMIT_LOOK, prestart_dspactpj },
            { 0 },
        },
    .views = (const ViewSource[]){ { "prestart", prestart_list }, { 0 } },
};
