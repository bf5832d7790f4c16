/* The workstations module: keeps each display with the subsystem that the rules give it to. */
#include "policy/workstations/display.h"

#include "policy/core/history.h"

#define NOTE "workstations"

/* clang-format off */
DEFINE_RECORD(Connection, connection,
    MEMBER(Connection, uid, "uid"),
    MEMBER(Connection, bypasses, "bypasses"),
    MEMBER(Connection, environment, "environment"));
/* clang-format on */

Display *display_find(const Manager *manager, const char *name) {
    VECTOR_FOREACH (Display, display, &workstations_of(manager)->displays)
        if (text_equal(display->name, name))
            return display;
    return NULL;
}

Display *display_get(Manager *manager, const char *name) {
    Display *display = display_find(manager, name);
    if (display)
        return display;
    display = NEW(Display);
    display->manager = manager;
    TEXT_SET(display->name, name);
    vector_append(&workstations_of(manager)->displays, display);
    display_changed(display);
    return display;
}

void display_free(Display *display) {
    display_changed(display);
    vector_remove(&workstations_of(display->manager)->displays, display);
    channel_free(display->channel);
    source_drop(&display->timer);
    vector_clear(&display->jobs);
    connection_free(display->connection);
    free(display->token);
    free(display->refusal);
    free(display);
}

const Object *display_device(const Display *display) {
    return catalog_get_named(&display->manager->catalog, &display_type, display->name);
}

Subsystem *display_subsystem(const Display *display) {
    VECTOR_FOREACH (const Job, job, &display->jobs)
        if (job->activity)
            return job->activity->subsystem;
    return subsystem_find(display->manager, display->allocation.holder);
}

void display_changed(Display *display) {
    display->needs_orders = workstations_of(display->manager)->has_changed = true;
}

void display_vary(Manager *manager, const Object *device, bool on, const char *failure) {
    if (failure)
        history_add(manager, LOG_ERR, "SBS7020", NULL, "Device %s is varied off. %s", device->id.name, failure);
    Object *changed = object_copy(device);
    value_set_flag(changed->state, "varied_on", on);
    value_set_text(changed->state, "failure", failure);
    catalog_put(&manager->catalog, changed);
    manager_save_definitions(manager);
}

Claims displays_claims(const Manager *manager) {
    Claims claims = { &manager->catalog };
    VECTOR_FOREACH (const Subsystem, subsystem, &manager->subsystems)
        if (subsystem->status == SUBSYSTEM_ACTIVE)
            vector_append(&claims.subsystems, &subsystem->id);
    return claims;
}

/* An ended job is freed with the transaction. */
static void drop_ended_jobs(Display *display) {
    for (size_t i = display->jobs.count; i-- > 0;)
        if (!((Job *) display->jobs.items[i])->activity) {
            vector_remove_at(&display->jobs, i);
            display_changed(display);
        }
}

static void settle(Display *display, const Claims *claims) {
    const Object *device = display_device(display);
    Allocation *allocation = &display->allocation, before = *allocation;
    allocation->is_in_use = display->jobs.count > 0;
    allocation->is_on = device && !display->manager->is_closing && value_get_flag(device->state, "varied_on") &&
                        (display->connection || display_terminal(device));
    devices_settle(claims, device, allocation);
    display_changed(display);
    if (*allocation->holder && !text_equal(allocation->holder, before.holder))
        history_add(display->manager, LOG_INFO, "SBS7021", allocation->holder, "Subsystem %s has device %s.",
                    allocation->holder, display->name);
}

static void start(Subsystem *subsystem, StartPhase phase, Buffer *summary) {
    Manager *manager = subsystem->manager;
    if (phase != START_DISPLAYS)
        return;
    AUTO_REPORT Report report = { 0 };
    value_set(workstations_of(manager)->signon_records, subsystem->id.name,
              value_take_text(signon_file_read(subsystem, &report)));
    CATALOG_FOREACH (entry, &manager->catalog, &workstation_entry_type, &subsystem->id)
        workstations_warn_of_overlap(manager, entry, false, &report);
    history_add_warnings(manager, subsystem->id.name, &report, 0);

    VECTOR_FOREACH (Display, display, &workstations_of(manager)->displays) {
        const Object *device = display_device(display);
        if (device && devices_take(&manager->catalog, &subsystem->id, device, &display->allocation))
            buffer_join(summary, ", ", display->name);
    }
}

/* The sandbox kills what is left at its end, and a station must first give its terminal back. */
static bool holds_open(const Subsystem *subsystem) {
    return subsystem->manager->is_closing && workstations_of(subsystem->manager)->displays.count > 0;
}

/* No connection outlasts a boot, and a terminal that was missing gets another chance. */
static void boot(Manager *manager) {
    AUTO_VECTOR Vector devices = catalog_list(&manager->catalog, &display_type, NULL);
    VECTOR_FOREACH (const Object, device, &devices)
        display_vary(manager, device, display_terminal(device) && object_is(device, "ONLINE", "*YES"), NULL);
}

static void reconcile(Manager *manager) {
    Workstations *workstations = workstations_of(manager);
    if (workstations->needs_boot)
        boot(manager);
    workstations->needs_boot = false;
    if (manager->definitions_changed)
        CATALOG_FOREACH (device, &manager->catalog, &display_type, NULL)
            if (display_terminal(device) && value_get_flag(device->state, "varied_on"))
                display_get(manager, device->id.name);

    Claims claims = displays_claims(manager);
    for (size_t i = workstations->displays.count; i-- > 0;) {
        Display *display = workstations->displays.items[i];
        drop_ended_jobs(display);
        if (display->needs_orders || manager->definitions_changed || manager->subsystems_changed)
            settle(display, &claims);
        station_look_after(display);
    }
    vector_clear(&claims.subsystems);
}

static Value *display_note(const Display *display) {
    Value *note = value_new_record(), *serials = value_new_list();
    VECTOR_FOREACH (const Job, job, &display->jobs)
        value_append(serials, value_new_number(job->row.serial));
    value_set(note, "jobs", serials);
    value_set_flag(note, "is_on", display->allocation.is_on);
    value_set_text(note, "holder", display->allocation.holder);
    value_set_flag(note, "has_entered", display->allocation.has_entered);
    value_set(note, "connection", display->connection ? connection_encode(display->connection) : NULL);
    value_set_text(note, "token", display->token);
    value_set_number(note, "answered", display->n_answered);
    value_set_number(note, "switches", display->n_switches);
    value_set_text(note, "refusal", display->refusal);
    return note;
}

static void restore(Display *display, const Value *note) {
    VALUE_FOREACH (serial, value_get(note, "jobs")) {
        Job *job = job_by_serial(display->manager, value_number(serial, 0));
        if (job) {
            vector_append(&display->jobs, job);
            interactive_count_keeper(job, 1);
        }
    }
    display->allocation = (Allocation){ value_get_flag(note, "is_on"), display->jobs.count > 0,
                                        .has_entered = value_get_flag(note, "has_entered") };
    TEXT_SET(display->allocation.holder, value_get_text(note, "holder"));
    if (value_get(note, "connection")) {
        display->connection = NEW(Connection);
        *display->connection = connection_decode(value_get(note, "connection"));
    }
    display->token = text_copy(value_get_text(note, "token"));
    display->n_answered = value_get_number(note, "answered", 0);
    display->n_switches = value_get_number(note, "switches", 0);
    display->refusal = text_copy(value_get_text(note, "refusal"));
}

static void save(Manager *manager) {
    Workstations *workstations = workstations_of(manager);
    if (!workstations->has_changed && !manager->subsystems_changed)
        return;
    workstations->has_changed = false;
    AUTO_VALUE Value *note = value_new_record();
    Value *displays = value_new_record(), *records = value_new_record();
    VECTOR_FOREACH (const Display, display, &workstations->displays)
        value_set(displays, display->name, display_note(display));
    VALUE_FOREACH_MEMBER (record, workstations->signon_records)
        if (subsystem_find(manager, record.key))
            value_set(records, record.key, value_ref(record.value));
    value_set(note, "displays", displays);
    value_set(note, "signon_records", records);
    if (!value_equal(note, workstations->saved))
        store_put_note(manager->store, NOTE, note);
    value_replace(&workstations->saved, TAKE(note));
}

static void publish(Manager *manager) {
    if (manager->definitions_changed)
        signon_file_ship(manager);
    VECTOR_FOREACH (Display, display, &workstations_of(manager)->displays)
        station_publish(display);
}

static int load(Manager *manager) {
    Workstations *workstations = workstations_of(manager);
    *workstations = (Workstations){ .signon_records = value_new_record(),
                                    .saved = store_get_note(manager->store, NOTE),
                                    .needs_boot = manager->is_new_boot };
    const Value *note = manager->is_new_boot ? NULL : workstations->saved;
    value_merge(workstations->signon_records, value_get(note, "signon_records"));
    VALUE_FOREACH_MEMBER (member, value_get(note, "displays"))
        restore(display_get(manager, member.key), member.value);
    /* While nothing can be stored, stations look after their own jobs. */
    return manager->store_failure ? 0 : stations_listen(manager);
}

static void unload(Manager *manager) {
    Workstations *workstations = workstations_of(manager);
    channel_server_free(workstations->server);
    while (workstations->displays.count > 0)
        display_free(workstations->displays.items[0]);
    vector_clear(&workstations->displays);
    value_unref(workstations->signon_records);
    value_unref(workstations->saved);
}

const Module workstations_module = {
    .state_size = sizeof(Workstations),
    .load = load,
    .unload = unload,
    .reconcile = reconcile,
    .save = save,
    .publish = publish,
    .judge = workstations_judge,
    .start = start,
    .holds_open = holds_open,
    .describe_device = display_describe,
    .judge_vary = workstations_judge_vary,
    .methods = (const Method[]){ { "ConnectDisplay", "sa{sv}", "h", "device options line", PERMIT_START_WORK, true,
                                   connect_display },
                                 { 0 } },

};
