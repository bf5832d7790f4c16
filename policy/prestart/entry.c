#include "policy/prestart/entry.h"

#include <unistd.h>

#include "common/base/file.h"
#include "common/model/system-value.h"
#include "common/model/tables/prestart.h"
#include "policy/history.h"

#define GATE_DEATHS_LIMIT 3

Entry *entry_find(const Manager *manager, const Object *definition) {
    VECTOR_FOREACH (Entry, entry, &manager->prestart->entries)
        if (qualified_name_compare(&entry->subsystem, &definition->id) == 0 &&
            text_equal(entry->program, definition->key))
            return entry;
    return NULL;
}

Entry *entry_new(Manager *manager, const QualifiedName *subsystem, const char *program, const Value *gateway_note) {
    Entry *entry = NEW(Entry);
    *entry = (Entry){ manager,
                      *subsystem,
                      text_copy(program),
                      .deadline = NO_LIMIT,
                      .spare = NO_LIMIT,
                      .least_spare = NO_LIMIT,
                      .trimmer = { clock_now(CLOCK_MONOTONIC) } };
    gateway_init(&entry->gateway, manager, gateway_note, members_hear, entry);
    vector_append(&manager->prestart->entries, entry);
    return entry;
}

Entry *entry_get(Manager *manager, const Object *definition) {
    Entry *entry = entry_find(manager, definition);
    return entry ? entry : entry_new(manager, &definition->id, definition->key, NULL);
}

void entry_free(Entry *entry) {
    vector_remove(&entry->manager->prestart->entries, entry);
    while (entry->members.count > 0)
        member_free(entry->members.items[0]);
    vector_clear(&entry->members);
    gateway_clear(&entry->gateway);
    free(entry->program);
    free(entry->reason);
    free(entry);
}

const Object *entry_definition(const Entry *entry) {
    return catalog_get_entry(&entry->manager->catalog, &prestart_entry_type, &entry->subsystem, entry->program);
}

Subsystem *entry_subsystem(const Entry *entry) {
    return subsystem_running_as(entry->manager, &entry->subsystem);
}

char *entry_address(const Manager *manager, const Object *definition) {
    AUTO_FREE char *program = prestart_program_name(definition->key);
    /* The path goes into a socket unit. */
    for (char *character = program; *character; character++)
        *character = strchr("ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789$#@.-", *character) ? *character : '_';
    AUTO_FREE char *name = text_format("%s-%.32s", definition->id.name, program);
    return gateway_address(manager, definition, name);
}

const char *entry_status_text(const Entry *entry) {
    static const char *const names[] = { "ended", "active", "ending" };
    return names[entry ? entry->status : ENTRY_ENDED];
}

/* ACCEPT belongs to the socket, so a change of it waits for the next start. */
PrestartRules entry_rules(const Entry *entry) {
    PrestartRules rules = prestart_rules(entry_definition(entry));
    rules.sees_use = !value_is(entry->gateway.description, "accept", "*SOCKET");
    return rules;
}

int64_t entry_figures(const Entry *entry, Figures *ret) {
    *ret = entry->last_figures;
    if (entry->gateway.phase != GATEWAY_OPEN)
        return entry->ended_at;
    AUTO_FREE char *path = gate_path(&entry->manager->instance, entry->gateway.id, "figures");
    AUTO_CLOSE int fd = open(path, O_RDONLY | O_CLOEXEC);
    return fd >= 0 && read(fd, ret, sizeof *ret) > 0 ? clock_now(CLOCK_MONOTONIC) : entry->ended_at;
}

static void changed(Entry *entry) {
    entry->manager->prestart->is_unsaved = true;
    manager_want_turn(entry->manager);
}

static Census take_census(const Entry *entry) {
    Census census = { .n_waiting = entry->n_waiting, .least_spare = entry->least_spare };
    VECTOR_FOREACH (const Member, member, &entry->members)
        census.n_jobs[member->state]++;
    return census;
}

static int64_t room_in(const Subsystem *subsystem) {
    return subsystem->gate.limit - subsystem->gate.n_active;
}

static void grow(Entry *entry, const Subsystem *subsystem) {
    AUTO_REPORT Report report = { 0 };
    PrestartRules rules = entry_rules(entry);
    Census census = take_census(entry);
    entry->least_spare = entry->spare;
    if (members_start(entry, prestart_jobs_to_start(&rules, &census, room_in(subsystem)), &report) < 0)
        entry_fail(entry, report.messages->text, false);
}

int entry_start(Subsystem *subsystem, const Object *definition, Report *report) {
    Manager *manager = subsystem->manager;
    AUTO_FREE char *address = entry_address(manager, definition);
    AUTO_VALUE Value *description = NULL;
    uid_t uid;
    int r = members_check(subsystem, definition, &uid, report);
    if (r < 0 || (r = gateway_describe(definition, subsystem->id.name, address, &description, report)) < 0)
        return r;
    value_set_number(description, "owner", uid);
    value_set_text(description, "program", definition->key);
    value_set_text(description, "accept", object_text(definition, "ACCEPT"));

    Entry *entry = entry_get(manager, definition);
    if ((r = gateway_open(&entry->gateway, description, report)) < 0)
        return r;
    entry->status = ENTRY_ACTIVE;
    entry->deadline = entry->spare = entry->least_spare = NO_LIMIT;
    entry->n_waiting = entry->n_gate_deaths = entry->ended_at = 0;
    entry->last_figures = (Figures){ 0 };
    free(TAKE(entry->reason));
    grow(entry, subsystem);
    return 0;
}

void entry_end(Entry *entry, int64_t delay) {
    int64_t deadline = delay == NO_LIMIT ? NO_LIMIT : clock_now(CLOCK_REALTIME) + delay;
    if (entry->status == ENTRY_ENDED)
        return;
    entry->status = ENTRY_ENDING;
    entry->deadline = SMALLER(entry->deadline, deadline);
    entry->manager->prestart->devices_changed = true;
    changed(entry);
}

void entry_fail(Entry *entry, const char *reason, bool is_private) {
    if (entry->status == ENTRY_ENDING)
        return;
    text_replace(&entry->reason, reason);
    history_add(entry->manager, LOG_ERR, "SBS6020", entry->subsystem.name,
                "The prestart job entry for %s in %s %s. %s Once that is repaired, STRPJ starts it.", entry->program,
                entry->subsystem.name, entry->status == ENTRY_ACTIVE ? "is ending" : "did not start",
                is_private ? "A job ended without serving a request: 'sbsmgr prestart' says why." : reason);
    entry_end(entry, NO_LIMIT);
    changed(entry);
}

static void close_gate(Entry *entry) {
    Figures figures;
    entry->ended_at = entry_figures(entry, &figures);
    figures.available = figures.in_use.current = figures.waiting.current = 0;
    entry->last_figures = figures;
    gateway_close(&entry->gateway);
}

static void lose_gate(Entry *entry) {
    Gateway *gateway = &entry->gateway;
    members_abort(entry, gateway->has_died ? END_LOST : END_NOT_STARTED, gateway->failure);
    if (gateway->has_died && ++entry->n_gate_deaths < GATE_DEATHS_LIMIT)
        history_add(entry->manager, LOG_ERR, "SBS6021", entry->subsystem.name,
                    "The gate of the prestart job entry for %s died, and its jobs with it.", entry->program);
    else
        entry_fail(entry, gateway->failure, false);
    close_gate(entry);
}

static int64_t keep_active(Entry *entry, const Subsystem *subsystem) {
    AUTO_REPORT Report report = { 0 };
    if (entry->gateway.phase == GATEWAY_CLOSED &&
        gateway_open(&entry->gateway, entry->gateway.description, &report) < 0)
        entry_fail(entry, report.messages->text, false);
    if (!entry->gateway.is_greeted || subsystem->is_frozen)
        return NO_LIMIT;
    grow(entry, subsystem);

    PrestartRules rules = entry_rules(entry);
    Census census = take_census(entry);
    int64_t now = clock_now(CLOCK_MONOTONIC), interval = entry->manager->prestart->trim_interval;
    int64_t count = prestart_jobs_to_trim(&rules, &census, &entry->trimmer, interval, now);
    if (count > 0) {
        Value *record = channel_record("trim");
        value_set_number(record, "count", count);
        gateway_post(&entry->gateway, record);
    }
    return census_total(&census) > rules.initial ? entry->trimmer.checked_at + interval - now : NO_LIMIT;
}

static int64_t carry_on_ending(Entry *entry) {
    if (entry->gateway.phase == GATEWAY_OPENING)
        members_abort(entry, END_CANCELLED, "Its prestart job entry was ended.");
    if (entry->members.count == 0 && entry->gateway.phase != GATEWAY_CLOSED) {
        close_gate(entry);
    } else if (entry->members.count == 0) {
        entry->status = ENTRY_ENDED;
        history_add(entry->manager, LOG_INFO, "SBS6022", entry->subsystem.name,
                    "The prestart job entry for %s in %s has ended.", entry->program, entry->subsystem.name);
        changed(entry);
    }
    if (entry->deadline == NO_LIMIT)
        return NO_LIMIT;
    int64_t left = entry->deadline - clock_now(CLOCK_REALTIME);
    if (left > 0)
        return left;
    VECTOR_FOREACH (const Member, member, &entry->members)
        job_cancel(job_by_serial(entry->manager, member->serial), immediate_end_grace(&entry->manager->catalog),
                   "Its prestart job entry was ended.");
    return NO_LIMIT;
}

int64_t entry_reconcile(Entry *entry) {
    if (entry->status == ENTRY_ENDED)
        return NO_LIMIT;
    const Subsystem *subsystem = entry_subsystem(entry);
    if (entry->status == ENTRY_ACTIVE && (!subsystem || subsystem->status != SUBSYSTEM_ACTIVE))
        entry_end(entry, NO_LIMIT);
    members_reconcile(entry);
    gateway_reconcile(&entry->gateway);
    if (entry->gateway.failure)
        lose_gate(entry);
    return subsystem && entry->status == ENTRY_ACTIVE ? keep_active(entry, subsystem) : carry_on_ending(entry);
}

static Value *gate_settings(const Entry *entry) {
    const Object *definition = entry_definition(entry);
    Value *settings = channel_record("settings");
    value_set_number(settings, "grace", immediate_end_grace(&entry->manager->catalog));
    value_set_flag(settings, "closing", entry->status != ENTRY_ACTIVE);
    if (entry->status == ENTRY_ACTIVE) {
        value_set_number(settings, "max_use", object_number(definition, "MAXUSE"));
        value_set_text(settings, "waits", object_text(definition, "WAIT"));
        value_set_flag(settings, "may_grow",
                       object_number(definition, "ADLJOBS") > 0 &&
                           (int64_t) entry->members.count < object_number(definition, "MAXJOBS"));
    }
    return settings;
}

void entry_publish(Entry *entry) {
    if (entry->status == ENTRY_ENDED)
        return;
    gateway_publish(&entry->gateway, gate_settings(entry));
    if (entry->gateway.is_greeted)
        members_publish(entry);
}
