/* The communications module is the arbiter: it holds every device that is varied off, or that no active subsystem
 * has an entry for. A subsystem keeps a device until it ends, the device is varied off, or the entry is removed. */
#include "policy/prestart/communications.h"

#include "cgroups/links.h"
#include "common/model/tables/prestart.h"
#include "common/protocol/prestart-wire.h"
#include "policy/accounts.h"
#include "policy/bus/call.h"
#include "policy/history.h"
#include "policy/prestart/entry.h"
#include "policy/prestart/evoke.h"

#define DEVICES_NOTE "communications"

/* A device that a subsystem has, or has had until its gate is gone. */
typedef struct Allocation {
    char name[NAME_SIZE];
    char subsystem[NAME_SIZE]; /* empty once it is released */
    Gateway gateway;
    bool is_down;
    char *failure; /* it is not tried again until something changes */
    Value *settings;
} Allocation;

static Allocation *find_allocation(const Manager *manager, const char *name) {
    VECTOR_FOREACH (Allocation, allocation, &manager->prestart->devices)
        if (text_equal(allocation->name, name))
            return allocation;
    return NULL;
}

const char *communications_device_subsystem(const Manager *manager, const char *name) {
    const Allocation *allocation = find_allocation(manager, name);
    return allocation && *allocation->subsystem ? allocation->subsystem : NULL;
}

bool communications_device_is_down(const Manager *manager, const char *name) {
    const Allocation *allocation = find_allocation(manager, name);
    return allocation && allocation->is_down;
}

/* A name is better than a generic name, a longer one of those than a shorter, and that than a type. 0 is no match. */
static size_t match_rank(const Object *entry, const char *device) {
    const char *pattern = object_text(entry, value_get(entry->attributes, "DEV") ? "DEV" : "RMTLOCNAME");
    if (*pattern == '*')
        return 1;
    return text_equal(pattern, device) ? NAME_SIZE + 1 : name_matches(pattern, device) ? strlen(pattern) : 0;
}

static const Object *best_entry(const Subsystem *subsystem, const char *device) {
    const Object *best = NULL;
    if (!subsystem || subsystem->status != SUBSYSTEM_ACTIVE)
        return NULL;
    CATALOG_FOREACH (entry, &subsystem->manager->catalog, &communications_entry_type, &subsystem->id)
        if (match_rank(entry, device) > (best ? match_rank(best, device) : 0))
            best = entry;
    return best;
}

static void deny(Allocation *allocation, const char *ticket, const char *reason) {
    Value *record = channel_record("deny");
    value_set_text(record, "ticket", ticket);
    value_set_text(record, "reason", reason);
    gateway_post(&allocation->gateway, record);
}

static void hear(void *owner, const Value *record) {
    Allocation *allocation = owner;
    Manager *manager = allocation->gateway.manager;
    Subsystem *subsystem = subsystem_find(manager, allocation->subsystem);
    const Object *entry = best_entry(subsystem, allocation->name);
    AUTO_REPORT Report report = { 0 };
    if (value_is(record, "is", "refused"))
        history_add(manager, LOG_WARNING, REFUSAL_ID, allocation->subsystem,
                    "A request on communications device %s was rejected. %s", allocation->name,
                    value_get_text(record, "reason"));
    else if (value_is(record, "is", "evoke") &&
             (!entry || evoke(subsystem, entry, &allocation->gateway, record, &report) < 0))
        deny(allocation, value_get_text(record, "ticket"),
             entry ? report.messages->text : "Reason 401: no active subsystem has the device.");
}

static Allocation *allocation_new(Manager *manager, const char *name, const Value *gateway_note) {
    Allocation *allocation = NEW(Allocation);
    TEXT_SET(allocation->name, name);
    gateway_init(&allocation->gateway, manager, gateway_note, hear, allocation);
    vector_append(&manager->prestart->devices, allocation);
    return allocation;
}

static void allocation_free(Allocation *allocation) {
    vector_remove(&allocation->gateway.manager->prestart->devices, allocation);
    gateway_clear(&allocation->gateway);
    value_unref(allocation->settings);
    free(allocation->failure);
    free(allocation);
}

static bool is_varied_on(const Object *device) {
    return device && value_get_flag(device->state, "varied_on");
}

static bool is_free(const Manager *manager, const Object *device) {
    return is_varied_on(device) && !communications_device_subsystem(manager, device->id.name);
}

static void allocate(Subsystem *subsystem, const char *name) {
    Manager *manager = subsystem->manager;
    Allocation *allocation = find_allocation(manager, name);
    allocation = allocation ? allocation : allocation_new(manager, name, NULL);
    TEXT_SET(allocation->subsystem, subsystem->id.name);
    free(TAKE(allocation->failure));
    history_add(manager, LOG_INFO, "CPF1273", subsystem->id.name,
                "Communications device %s was allocated to subsystem %s.", name, subsystem->id.name);
    manager->prestart->is_unsaved = manager->prestart->devices_changed = true;
    manager_want_turn(manager);
}

static void allocate_free_devices(Manager *manager) {
    CATALOG_FOREACH (device, &manager->catalog, &communications_device_type, NULL) {
        Subsystem *best = NULL;
        size_t best_rank = 0;
        VECTOR_FOREACH (Subsystem, subsystem, &manager->subsystems) {
            const Object *entry = is_free(manager, device) ? best_entry(subsystem, device->id.name) : NULL;
            if (entry && match_rank(entry, device->id.name) > best_rank) {
                best_rank = match_rank(entry, device->id.name);
                best = subsystem;
            }
        }
        if (best)
            allocate(best, device->id.name);
    }
}

static void start(Subsystem *subsystem, StartStep step, Buffer *summary) {
    if (step != STEP_COMMUNICATIONS)
        return;
    CATALOG_FOREACH (device, &subsystem->manager->catalog, &communications_device_type, NULL)
        if (is_free(subsystem->manager, device) && best_entry(subsystem, device->id.name)) {
            allocate(subsystem, device->id.name);
            buffer_join(summary, ", ", device->id.name);
        }
}

static void report_start(const Subsystem *subsystem, Report *report) {
    VECTOR_FOREACH (const Allocation, allocation, &subsystem->manager->prestart->devices)
        if (allocation->failure && text_equal(allocation->subsystem, subsystem->id.name))
            report_warning(report, "SBS6050", "Communications device %s takes no requests. %s", allocation->name,
                           allocation->failure);
}

static void fail(Allocation *allocation, const char *reason) {
    text_replace(&allocation->failure, reason);
    history_add(allocation->gateway.manager, LOG_ERR, "SBS6050", allocation->subsystem,
                "Communications device %s takes no requests. %s VRYCFG tries again.", allocation->name, reason);
}

static void follow_interface(Allocation *allocation, const Object *device) {
    Manager *manager = allocation->gateway.manager;
    struct Prestart *state = manager->prestart;
    bool is_tied = !object_is(device, "INTERFACE", "*NONE");
    if (is_tied && !state->links)
        state->links = link_watch_new(manager->event, &state->devices_changed);
    bool is_down = is_tied && !link_watch_is_up(state->links, object_text(device, "INTERFACE"));
    if (is_down == allocation->is_down)
        return;
    allocation->is_down = is_down;
    free(TAKE(allocation->failure));
    history_add(manager, is_down ? LOG_WARNING : LOG_NOTICE, "SBS6051", allocation->subsystem,
                "Communications device %s is %s with interface %s.", allocation->name, is_down ? "down" : "up",
                object_text(device, "INTERFACE"));
}

static Value *gate_settings(const Subsystem *subsystem, const Object *entry) {
    Value *settings = channel_record("settings"), *entries = value_new_record();
    VECTOR_FOREACH (const Entry, prestart, &subsystem->manager->prestart->entries)
        if (prestart->status == ENTRY_ACTIVE && entry_subsystem(prestart) == subsystem)
            value_set_text(entries, prestart->program, prestart->gateway.id);
    value_set(settings, "entries", entries);
    uid_t uid;
    if (evoke_user(entry) && account_for_job(subsystem->manager, evoke_user(entry), &uid, NULL) >= 0)
        value_set_number(settings, "uid", uid);
    return settings;
}

static void keep_listening(Allocation *allocation, const Object *device) {
    Gateway *gateway = &allocation->gateway;
    AUTO_FREE char *address = gateway_address(gateway->manager, device, device->id.name);
    AUTO_VALUE Value *description = NULL;
    AUTO_REPORT Report report = { 0 };
    int r = gateway_describe(device, allocation->subsystem, address, &description, &report);
    if (r >= 0)
        value_set_text(description, "device", allocation->name);
    if (gateway->phase != GATEWAY_CLOSED && !value_equal(description, gateway->description))
        gateway_close(gateway);
    else if (gateway->phase == GATEWAY_CLOSED && (r < 0 || gateway_open(gateway, description, &report) < 0))
        fail(allocation, report.messages->text);
}

static void review(Allocation *allocation) {
    Gateway *gateway = &allocation->gateway;
    Manager *manager = gateway->manager;
    const Object *device = catalog_get_named(&manager->catalog, &communications_device_type, allocation->name);
    const Subsystem *subsystem = subsystem_find(manager, allocation->subsystem);
    const Object *entry = is_varied_on(device) ? best_entry(subsystem, allocation->name) : NULL;
    if (gateway->failure) {
        if (!gateway->has_died)
            fail(allocation, gateway->failure);
        gateway_close(gateway);
    }
    if (!entry) {
        manager->prestart->is_unsaved |= *allocation->subsystem;
        *allocation->subsystem = '\0';
        gateway_close(gateway);
        if (gateway->phase == GATEWAY_CLOSED)
            allocation_free(allocation);
        return;
    }
    follow_interface(allocation, device);
    value_replace(&allocation->settings, gate_settings(subsystem, entry));
    if (allocation->is_down)
        gateway_close(gateway);
    else if (!allocation->failure)
        keep_listening(allocation, device);
}

static void reconcile(Manager *manager) {
    struct Prestart *state = manager->prestart;
    VECTOR_FOREACH (Allocation, allocation, &state->devices)
        gateway_reconcile(&allocation->gateway);
    if (!state->devices_changed && !manager->definitions_changed && !manager->subsystems_changed)
        return;
    state->devices_changed = false;
    for (size_t i = state->devices.count; i-- > 0;)
        review(state->devices.items[i]);
    allocate_free_devices(manager);
}

/* The gate ignores this if the job has fetched its connection. */
static void deny_for_ended_jobs(Manager *manager) {
    VECTOR_FOREACH (const Job, job, &manager->jobs->ended) {
        const char *ticket = job->row.type == JOB_COMMUNICATIONS ? value_get_text(job->row.details, "ticket") : NULL;
        Allocation *allocation = ticket ? find_allocation(manager, value_get_text(job->row.details, "device")) : NULL;
        if (!allocation)
            continue;
        AUTO_FREE char *reason =
            text_format("Its job, number %06d, ended before it ran the program.", (int) job->row.number);
        deny(allocation, ticket, reason);
    }
}

static void publish(Manager *manager) {
    deny_for_ended_jobs(manager);
    VECTOR_FOREACH (Allocation, allocation, &manager->prestart->devices)
        gateway_publish(&allocation->gateway, value_ref(allocation->settings));
}

static void save(Manager *manager) {
    if (!manager->prestart->is_unsaved)
        return;
    AUTO_VALUE Value *notes = value_new_record();
    VECTOR_FOREACH (const Allocation, allocation, &manager->prestart->devices) {
        Value *note = value_new_record();
        value_set_text(note, "subsystem", allocation->subsystem);
        value_set(note, "gateway", gateway_note(&allocation->gateway));
        value_set(notes, allocation->name, note);
    }
    store_put_note(manager->store, DEVICES_NOTE, notes);
}

static int load(Manager *manager) {
    AUTO_VALUE Value *notes = store_get_note(manager->store, DEVICES_NOTE);
    VALUE_FOREACH_MEMBER (note, notes) {
        Allocation *allocation = allocation_new(manager, note.key, value_get(note.value, "gateway"));
        TEXT_SET(allocation->subsystem, value_get_text(note.value, "subsystem"));
    }
    return 0;
}

static void unload(Manager *manager) {
    struct Prestart *state = manager->prestart;
    if (!state)
        return;
    while (state->devices.count > 0)
        allocation_free(state->devices.items[0]);
    vector_clear(&state->devices);
    link_watch_free(TAKE(state->links));
}

static int judge(Call *call, const CatalogChange *change) {
    if (!change->after && change->before->type == &communications_device_type && is_varied_on(change->before))
        return report_error(&call->report, -EBUSY, "CPF2615",
                            "Communications device %s is varied on. Vary it off first.", change->before->id.name);
    return 0;
}

static int judge_vary(Call *call, const Object *device, bool on) {
    if (device->type != &communications_device_type || !on)
        return 0;
    Allocation *allocation = find_allocation(call->manager, device->id.name);
    AUTO_FREE char *address = gateway_address(call->manager, device, device->id.name);
    /* The address of an interface that is down may not be there yet. */
    bool can_tell = (!allocation || allocation->gateway.phase == GATEWAY_CLOSED) &&
                    (*address == '/' || object_is(device, "INTERFACE", "*NONE"));
    int r = can_tell ? gateway_check_address(call->manager, address, &call->report) : 0;
    if (r >= 0 && allocation)
        free(TAKE(allocation->failure));
    return r;
}

const Module communications_module = {
    .load = load,
    .unload = unload,
    .reconcile = reconcile,
    .save = save,
    .publish = publish,
    .judge = judge,
    .start = start,
    .report_start = report_start,
    .judge_vary = judge_vary,
};
