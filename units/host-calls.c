/* Calls to systemd's manager. They leave in the order in which they were made. */
#include "common/base/event.h"
#include "common/protocol/bus.h"
#include "units/host.h"
#include "units/systemd.h"

/* dbus-daemon lets a connection to the system bus wait for 128 answers, and refuses any call past them. One that has
 * timed out here still counts there. */
#define CALLS_IN_FLIGHT 64
#define VERSION_PATIENCE (10 * SECOND)
#define TRIES 8
#define RETRY_DELAY (500 * MILLISECOND)

struct HostSlot {
    Host *host;
    HostCall *call; /* NULL if nobody waits for the answer */
    bool is_cancelled;
    const char *method, *signature;
    Value *arguments;
    bool has_properties; /* the arguments are a unit and a record */
    sd_bus_slot *sent;
    unsigned n_tries;
};

static void send_waiting(Host *host);

static void slot_free(HostSlot *slot) {
    vector_remove(&slot->host->slots, slot);
    if (slot->call)
        slot->call->slot = NULL;
    sd_bus_slot_unref(slot->sent);
    value_unref(slot->arguments);
    free(slot);
}

static void conclude(HostSlot *slot, const char *error) {
    HostCall *call = slot->call;
    slot_free(slot);
    if (call)
        call->done(call->userdata, error);
}

/* One that has been sent keeps its place, since the bus counts it until it is answered. */
void host_call_cancel(HostCall *call) {
    HostSlot *slot = TAKE(call->slot);
    if (!slot)
        return;
    slot->call = NULL;
    slot->is_cancelled = true;
    if (!slot->sent)
        slot_free(slot);
}

static int connect_if_needed(Host *host) {
    if (host->systemd && sd_bus_is_open(host->systemd) > 0)
        return 0;
    for (size_t i = host->slots.count; i-- > 0;) {
        HostSlot *slot = host->slots.items[i];
        slot->sent = sd_bus_slot_unref(slot->sent);
        if (slot->is_cancelled)
            slot_free(slot);
    }
    host->systemd = sd_bus_close_unref(host->systemd);
    int r = systemd_connect(host->mode, &host->systemd);
    if (r >= 0 && (r = sd_bus_attach_event(host->systemd, host->event, SD_EVENT_PRIORITY_NORMAL)) < 0)
        host->systemd = sd_bus_close_unref(host->systemd);
    return r;
}

static int append_properties(sd_bus_message *message, const char *unit, const Value *properties) {
    int r = sd_bus_message_append(message, "sb", unit, true);
    if (r < 0 || (r = sd_bus_message_open_container(message, 'a', "(sv)")) < 0)
        return r;
    VALUE_FOREACH_MEMBER (property, properties) {
        int64_t number = value_number(property.value, NO_LIMIT);
        r = value_is_text(property.value)
                ? sd_bus_message_append(message, "(sv)", property.key, "s", value_text(property.value))
                : sd_bus_message_append(message, "(sv)", property.key, "t",
                                        number == NO_LIMIT ? UINT64_MAX : (uint64_t) number);
        if (r < 0)
            return r;
    }
    return sd_bus_message_close_container(message);
}

/* A message belongs to one connection, so each try makes its own. */
static int make_message(const HostSlot *slot, sd_bus_message **ret) {
    int r = systemd_new_call(slot->host->systemd, slot->method, ret);
    if (r < 0)
        return r;
    return slot->has_properties
               ? append_properties(*ret, value_text(value_at(slot->arguments, 0)), value_at(slot->arguments, 1))
               : bus_append_values(*ret, slot->signature, slot->arguments);
}

static int on_retry(sd_event_source *source, uint64_t now, void *userdata) {
    Host *host = userdata;
    send_waiting(host);
    while (host->slots.count > 0 && timer_is_armed(host->retry)) {
        HostSlot *first = host->slots.items[0];
        if (first->sent || first->n_tries < TRIES)
            break;
        conclude(first, "the bus cannot be reached");
    }
    return 0;
}

static void pause_sending(Host *host) {
    timer_after(host->event, &host->retry, RETRY_DELAY, on_retry, host);
}

/* What comes in place of an answer while the bus restarts, or systemd executes itself again. */
static bool is_passing(const sd_bus_error *error) {
    return sd_bus_error_has_names(error, SD_BUS_ERROR_NO_REPLY, SD_BUS_ERROR_DISCONNECTED, SD_BUS_ERROR_SERVICE_UNKNOWN,
                                  SD_BUS_ERROR_NAME_HAS_NO_OWNER, SD_BUS_ERROR_LIMITS_EXCEEDED);
}

static int on_reply(sd_bus_message *reply, void *userdata, sd_bus_error *unused) {
    HostSlot *slot = userdata;
    Host *host = slot->host;
    const sd_bus_error *error = sd_bus_message_get_error(reply);
    slot->sent = sd_bus_slot_unref(slot->sent);
    if (error && is_passing(error)) {
        pause_sending(host);
        if (!slot->is_cancelled && slot->n_tries < TRIES)
            return 0;
    }
    conclude(slot, !error ? NULL : error->message ? error->message : error->name);
    send_waiting(host);
    return 0;
}

static void send_waiting(Host *host) {
    if (host->slots.count == 0 || timer_is_armed(host->retry))
        return;
    int r = connect_if_needed(host);
    for (size_t i = 0; i < SMALLER(host->slots.count, CALLS_IN_FLIGHT); i++) {
        HostSlot *slot = host->slots.items[i];
        AUTO_BUS_MESSAGE sd_bus_message *message = NULL;
        if (slot->sent)
            continue;
        slot->n_tries++;
        if (r >= 0 && (r = make_message(slot, &message)) >= 0)
            r = sd_bus_call_async(host->systemd, &slot->sent, message, on_reply, slot, 0);
    }
    if (r < 0)
        pause_sending(host);
}

static int enqueue(HostSlot wanted) {
    Host *host = wanted.host;
    if (wanted.call)
        host_call_cancel(wanted.call);
    int r = connect_if_needed(host);
    if (r < 0) {
        value_unref(wanted.arguments);
        return r;
    }
    HostSlot *slot = NEW(HostSlot);
    *slot = wanted;
    if (slot->call)
        slot->call->slot = slot;
    vector_append(&host->slots, slot);
    send_waiting(host);
    return 0;
}

int host_call(Host *host, HostCall *call, const char *method, const char *signature, Value *arguments) {
    return enqueue((HostSlot){ host, call, .method = method, .signature = signature, .arguments = arguments });
}

int host_set_properties(Host *host, HostCall *call, const char *unit, const Value *properties) {
    return enqueue((HostSlot){ host, call, .method = "SetUnitProperties", .has_properties = true,
                               .arguments = VALUE_LIST(value_new_text(unit), value_ref(properties)) });
}

void host_disconnect(Host *host) {
    while (host->slots.count > 0) {
        HostSlot *slot = host->slots.items[0];
        AUTO_BUS_MESSAGE sd_bus_message *message = NULL;
        /* A call that asks for no answer does not count against the limit. */
        if (!slot->sent && host->systemd && make_message(slot, &message) >= 0)
            sd_bus_send(host->systemd, message, NULL);
        slot_free(slot);
    }
    vector_clear(&host->slots);
    source_drop(&host->retry);
    host->systemd = sd_bus_flush_close_unref(host->systemd);
}

char *host_systemd_version(Mode mode) {
    CLEANUP(sd_bus_close_unrefp) sd_bus *bus = NULL;
    char *version = NULL;
    if (mode != MODE_SANDBOX && systemd_connect(mode, &bus) >= 0 &&
        sd_bus_set_method_call_timeout(bus, VERSION_PATIENCE) >= 0)
        sd_bus_get_property_string(bus, SYSTEMD_NAME, SYSTEMD_PATH, SYSTEMD_MANAGER, "Version", NULL, &version);
    return version;
}
