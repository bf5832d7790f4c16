/* The communications module is the arbiter: it holds every device that is varied off, or that no active subsystem
 * has an entry for. A subsystem keeps a device until it ends, the device is varied off, or the entry is removed. */

#include "common/model/tables/prestart.h"
#include "common/protocol/prestart-wire.h"
#include "netlink/interfaces.h"
#include "policy/bus/caller.h"
#include "policy/core/history.h"
#include "policy/core/module.h"
#include "policy/core/submission.h"
#include "policy/prestart/entry.h"
#include "policy/prestart/evoke.h"

#define DEVICES_NOTE "communications"

/* A device that a subsystem has, or has had until its gate is gone. */
typedef struct OwnedDevice {
    char name[NAME_SIZE];
    char subsystem[NAME_SIZE]; /* empty once it is released */
    GateLink link;
    bool is_down;
    char *failure; /* it is not tried again until something changes */
    GateSettings settings;
} OwnedDevice;

static OwnedDevice *find_owned(const Manager *manager, const char *name) {
    VECTOR_FOREACH (OwnedDevice, owned, &prestart_of(manager)->devices)
        if (text_equal(owned->name, name))
            return owned;
    return NULL;
}

/* NULL if none has it. */
static const char *communications_device_subsystem(const Manager *manager, const char *name) {
    const OwnedDevice *owned = find_owned(manager, name);
    return owned && *owned->subsystem ? owned->subsystem : NULL;
}

/* A name is better than a generic name, a longer one of those than a shorter, and that than a type. 0 is no match. */
static size_t match_rank(const Object *entry, const char *device) {
    const char *pattern = object_text(entry, object_value(entry, "DEV") ? "DEV" : "RMTLOCNAME");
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

static void deny(OwnedDevice *owned, const char *ticket, const char *reason) {
    gate_link_post(&owned->link, &(ToGate){ TO_GATE_DENY, .denial = { .ticket = ticket, .reason = reason } });
}

static void hear(void *owner, const FromGate *message) {
    OwnedDevice *owned = owner;
    Manager *manager = owned->link.manager;
    Subsystem *subsystem = subsystem_find(manager, owned->subsystem);
    const Object *entry = best_entry(subsystem, owned->name);
    AUTO_REPORT Report report = { 0 };
    if (message->kind == FROM_GATE_REFUSED)
        history_add(manager, LOG_WARNING, REFUSAL_ID, owned->subsystem,
                    "A request on communications device %s was rejected. %s", owned->name, message->refusal.reason);
    else if (message->kind == FROM_GATE_EVOKE &&
             (!entry || evoke_start(subsystem, entry, &owned->link, &message->evoke, &report) < 0))
        deny(owned, message->evoke.ticket,
             entry ? report.messages->text : "Reason 401: no active subsystem has the device.");
}

static OwnedDevice *owned_device_new(Manager *manager, const char *name, const Value *link_note) {
    OwnedDevice *owned = NEW(OwnedDevice);
    TEXT_SET(owned->name, name);
    gate_link_init(&owned->link, manager, link_note, hear, owned);
    vector_append(&prestart_of(manager)->devices, owned);
    return owned;
}

static void owned_device_free(OwnedDevice *owned) {
    vector_remove(&prestart_of(owned->link.manager)->devices, owned);
    gate_link_clear(&owned->link);
    gate_settings_clear(&owned->settings);
    free(owned->failure);
    free(owned);
}

static bool is_varied_on(const Object *device) {
    return device && value_get_flag(device->state, "varied_on");
}

static bool is_free(const Manager *manager, const Object *device) {
    return is_varied_on(device) && !communications_device_subsystem(manager, device->id.name);
}

static void allocate(Subsystem *subsystem, const char *name) {
    Manager *manager = subsystem->manager;
    OwnedDevice *owned = find_owned(manager, name);
    owned = owned ? owned : owned_device_new(manager, name, NULL);
    TEXT_SET(owned->subsystem, subsystem->id.name);
    free(TAKE(owned->failure));
    history_add(manager, LOG_INFO, "CPF1273", subsystem->id.name,
                "Communications device %s was allocated to subsystem %s.", name, subsystem->id.name);
    prestart_of(manager)->is_unsaved = prestart_of(manager)->devices_changed = true;
    manager_want_transaction(manager);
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

static void start(Subsystem *subsystem, StartPhase phase, Buffer *summary) {
    if (phase != START_COMMUNICATIONS)
        return;
    CATALOG_FOREACH (device, &subsystem->manager->catalog, &communications_device_type, NULL)
        if (is_free(subsystem->manager, device) && best_entry(subsystem, device->id.name)) {
            allocate(subsystem, device->id.name);
            buffer_join(summary, ", ", device->id.name);
        }
}

static void report_start(const Subsystem *subsystem, Report *report) {
    VECTOR_FOREACH (const OwnedDevice, owned, &prestart_of(subsystem->manager)->devices)
        if (owned->failure && text_equal(owned->subsystem, subsystem->id.name))
            report_warning(report, "SBS6050", "Communications device %s takes no requests. %s", owned->name,
                           owned->failure);
}

static void fail(OwnedDevice *owned, const char *reason) {
    text_replace(&owned->failure, reason);
    history_add(owned->link.manager, LOG_ERR, "SBS6050", owned->subsystem,
                "Communications device %s takes no requests. %s VRYCFG tries again.", owned->name, reason);
}

static void follow_interface(OwnedDevice *owned, const Object *device) {
    Manager *manager = owned->link.manager;
    Prestart *state = prestart_of(manager);
    bool is_tied = !object_is(device, "INTERFACE", "*NONE");
    if (is_tied && !state->interfaces)
        state->interfaces = interface_watch_new(manager->event, &state->devices_changed);
    bool is_down = is_tied && !interface_watch_is_up(state->interfaces, object_text(device, "INTERFACE"));
    if (is_down == owned->is_down)
        return;
    owned->is_down = is_down;
    free(TAKE(owned->failure));
    history_add(manager, is_down ? LOG_WARNING : LOG_NOTICE, "SBS6051", owned->subsystem,
                "Communications device %s is %s with interface %s.", owned->name, is_down ? "down" : "up",
                object_text(device, "INTERFACE"));
}

static GateSettings gate_settings(const Subsystem *subsystem, const Object *entry) {
    Value *entries = value_new_record();
    VECTOR_FOREACH (const Entry, prestart, &prestart_of(subsystem->manager)->entries)
        if (prestart->status == ENTRY_ACTIVE && entry_subsystem(prestart) == subsystem)
            value_set_text(entries, prestart->program, prestart->link.id);
    GateSettings settings = { .entries = entries };
    uid_t uid;
    if (evoke_user(entry) && account_for_start(subsystem->manager, evoke_user(entry), &uid, NULL) >= 0)
        settings.uid = optional_of(uid);
    return settings;
}

static void keep_listening(OwnedDevice *owned, const Object *device) {
    GateLink *link = &owned->link;
    AUTO_FREE char *address = gate_link_address(link->manager, device, device->id.name);
    GateDescription description = { 0 };
    AUTO_REPORT Report report = { 0 };
    int r = gate_link_describe(device, owned->subsystem, address, &description, &report);
    description.device = owned->name;
    AUTO_VALUE Value *wanted = gate_description_encode(&description),
                     *present = gate_description_encode(&link->description);
    if (link->state != GATE_LINK_CLOSED && !value_equal(wanted, present))
        gate_link_close(link);
    else if (link->state == GATE_LINK_CLOSED && (r < 0 || gate_link_open(link, &description, &report) < 0))
        fail(owned, report.messages->text);
}

static void review(OwnedDevice *owned) {
    GateLink *link = &owned->link;
    Manager *manager = link->manager;
    const Object *device = catalog_get_named(&manager->catalog, &communications_device_type, owned->name);
    const Subsystem *subsystem = subsystem_find(manager, owned->subsystem);
    const Object *entry = is_varied_on(device) ? best_entry(subsystem, owned->name) : NULL;
    if (link->failure) {
        if (!link->has_died)
            fail(owned, link->failure);
        gate_link_close(link);
    }
    if (!entry) {
        prestart_of(manager)->is_unsaved |= *owned->subsystem;
        *owned->subsystem = '\0';
        gate_link_close(link);
        if (link->state == GATE_LINK_CLOSED)
            owned_device_free(owned);
        return;
    }
    follow_interface(owned, device);
    gate_settings_clear(&owned->settings);
    owned->settings = gate_settings(subsystem, entry);
    if (owned->is_down)
        gate_link_close(link);
    else if (!owned->failure)
        keep_listening(owned, device);
}

static void reconcile(Manager *manager) {
    Prestart *state = prestart_of(manager);
    VECTOR_FOREACH (OwnedDevice, owned, &state->devices)
        gate_link_reconcile(&owned->link);
    if (!state->devices_changed && !manager->definitions_changed && !manager->subsystems_changed)
        return;
    state->devices_changed = false;
    for (size_t i = state->devices.count; i-- > 0;)
        review(state->devices.items[i]);
    allocate_free_devices(manager);
}

/* The gate ignores this if the job has fetched its connection. */
static void deny_for_ended_jobs(Manager *manager) {
    VECTOR_FOREACH (const Job, job, jobs_ended(manager)) {
        const char *ticket = job_details(job)->request.ticket;
        OwnedDevice *owned = ticket ? find_owned(manager, job_details(job)->request.device) : NULL;
        if (!owned)
            continue;
        AUTO_FREE char *reason =
            text_format("Its job, number %06d, ended before it ran the program.", (int) job->row.number);
        deny(owned, ticket, reason);
    }
}

static void publish(Manager *manager) {
    deny_for_ended_jobs(manager);
    VECTOR_FOREACH (OwnedDevice, owned, &prestart_of(manager)->devices)
        gate_link_publish(&owned->link, &owned->settings);
}

static void save(Manager *manager) {
    if (!prestart_of(manager)->is_unsaved)
        return;
    AUTO_VALUE Value *notes = value_new_record();
    VECTOR_FOREACH (const OwnedDevice, owned, &prestart_of(manager)->devices) {
        Value *note = value_new_record();
        value_set_text(note, "subsystem", owned->subsystem);
        value_set(note, "gateway", gate_link_note(&owned->link));
        value_set(notes, owned->name, note);
    }
    store_put_note(manager->store, DEVICES_NOTE, notes);
}

static int load(Manager *manager) {
    AUTO_VALUE Value *notes = store_get_note(manager->store, DEVICES_NOTE);
    VALUE_FOREACH_MEMBER (note, notes) {
        OwnedDevice *owned = owned_device_new(manager, note.key, value_get(note.value, "gateway"));
        TEXT_SET(owned->subsystem, value_get_text(note.value, "subsystem"));
    }
    return 0;
}

static void unload(Manager *manager) {
    Prestart *state = prestart_of(manager);

    while (state->devices.count > 0)
        owned_device_free(state->devices.items[0]);
    vector_clear(&state->devices);
    interface_watch_free(TAKE(state->interfaces));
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
    OwnedDevice *owned = find_owned(call->manager, device->id.name);
    AUTO_FREE char *address = gate_link_address(call->manager, device, device->id.name);
    /* The address of an interface that is down may not be there yet. */
    bool can_tell = (!owned || owned->link.state == GATE_LINK_CLOSED) &&
                    (*address == '/' || object_is(device, "INTERFACE", "*NONE"));
    int r = can_tell ? gate_link_check_address(call->manager, address, &call->report) : 0;
    if (r >= 0 && owned)
        free(TAKE(owned->failure));
    return r;
}

static const char *describe_device(const Listing *listing, const Object *device, Value *record) {
    if (device->type != &communications_device_type)
        return NULL;
    const OwnedDevice *owned = find_owned(listing->manager, device->id.name);
    value_set_text(record, "kind", "communications");
    value_set_text(record, "subsystem", communications_device_subsystem(listing->manager, device->id.name));
    if (!is_varied_on(device) || !owned || !owned->is_down)
        return "available";
    value_set_text(record, "detail", "Its network interface is down.");
    return "varied-off";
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
    .describe_device = describe_device,
};
