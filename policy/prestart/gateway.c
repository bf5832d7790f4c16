#include "policy/prestart/gateway.h"

#include <errno.h>
#include <signal.h>
#include <sys/stat.h>
#include <unistd.h>

#include <systemd/sd-id128.h>

#include "common/base/file.h"
#include "common/protocol/prestart-address.h"
#include "common/protocol/socket.h"
#include "policy/accounts.h"
#include "units/prestart/gate-units.h"

#define ID_LENGTH 8
#define SHORTEST_WAIT (2 * MILLISECOND)
#define LONGEST_WAIT (250 * MILLISECOND)
#define START_PATIENCE MINUTE
#define STOP_PATIENCE (10 * SECOND)

static void enter(Gateway *gateway, GatewayPhase phase) {
    gateway->phase = phase;
    gateway->since = clock_now(CLOCK_MONOTONIC);
    gateway->is_asked = gateway->is_removed = false;
    host_call_cancel(&gateway->call);
    source_drop(&gateway->timer);
    gateway->manager->prestart->is_unsaved = gateway->manager->prestart->devices_changed = true;
    manager_want_turn(gateway->manager);
}

static void disconnect(Gateway *gateway) {
    channel_free(TAKE(gateway->channel));
    value_replace(&gateway->settings, NULL);
    value_replace(&gateway->outbox, NULL);
    gateway->is_greeted = false;
}

void gateway_init(Gateway *gateway, Manager *manager, const Value *note, void (*hear)(void *, const Value *),
                  void *owner) {
    *gateway = (Gateway){ manager, hear, owner, .since = clock_now(CLOCK_MONOTONIC) };
    vector_append(&manager->prestart->gateways, gateway);
    if (!value_get_text(note, "id"))
        return;
    if (manager->is_new_boot) {
        gate_remove_dead_socket(value_get_text(value_get(note, "description"), "listen"));
        return;
    }
    gateway->phase = (GatewayPhase) value_get_number(note, "phase", GATEWAY_CLOSING);
    TEXT_SET(gateway->id, value_get_text(note, "id"));
    gateway->description = value_ref(value_get(note, "description"));
    gateway->has_listened = value_get_flag(note, "has_listened");
}

void gateway_clear(Gateway *gateway) {
    vector_remove(&gateway->manager->prestart->gateways, gateway);
    disconnect(gateway);
    host_call_cancel(&gateway->call);
    source_drop(&gateway->timer);
    value_unref(gateway->description);
    free(gateway->failure);
}

Value *gateway_note(const Gateway *gateway) {
    if (gateway->phase == GATEWAY_CLOSED)
        return NULL;
    Value *note = value_new_record();
    value_set_number(note, "phase", gateway->phase);
    value_set_text(note, "id", gateway->id);
    value_set(note, "description", value_ref(gateway->description));
    value_set_flag(note, "has_listened", gateway->has_listened);
    return note;
}

char *gateway_address(const Manager *manager, const Object *object, const char *default_name) {
    return object_is(object, "LISTEN", "*DFT") ? gate_path(&manager->instance, default_name, "socket")
                                               : text_copy(object_text(object, "LISTEN"));
}

int gateway_describe(const Object *object, const char *subsystem, const char *address, Value **ret, Report *report) {
    id_t group = 0;
    bool has_group = !object_is(object, "GROUP", "*NONE");
    if (has_group && !account_find(true, object_text(object, "GROUP"), &group))
        return report_error(report, -ENOENT, "SBS6010", "There is no group %s on this host.",
                            object_text(object, "GROUP"));
    *ret = value_new_record();
    value_set_text(*ret, "subsystem", subsystem);
    value_set_text(*ret, "listen", address);
    if (has_group)
        value_set_number(*ret, "group", group);
    return 0;
}

static int refuse_address(const char *address, int error, Report *report) {
    return report_error(report, -EBUSY, "SBS6011", "Cannot listen on %s: %s.", address, strerror(-error));
}

static int check_path(const Manager *manager, const char *path, Report *report) {
    AUTO_FREE char *own = instance_path(&manager->instance, GATES_FOLDER_NAME "/");
    AUTO_FREE char *folder = text_copy_n(path, strrchr(path, '/') - path + 1);
    struct stat status;
    Address address;
    int r = address_parse(path, &address);
    if (r < 0)
        return refuse_address(path, r, report);
    if (lstat(path, &status) == 0 && !(text_equal(folder, own) && S_ISSOCK(status.st_mode)))
        return report_error(
            report, -EEXIST, "SBS6012",
            "Cannot listen on %s, which holds something that is not ours. Remove it, or choose another path.", path);
    return text_equal(folder, own) || access(folder, F_OK) == 0 ? 0 : refuse_address(path, -errno, report);
}

int gateway_check_address(const Manager *manager, const char *address, Report *report) {
    VECTOR_FOREACH (const Gateway, other, &manager->prestart->gateways)
        if (other->phase != GATEWAY_CLOSED && value_is(other->description, "listen", address)) {
            const char *device = value_get_text(other->description, "device");
            return report_error(report, -EBUSY, "SBS6011",
                                "Cannot listen on %s: it is in use by %s of subsystem %s. Give LISTEN another address.",
                                address, device ? device : value_get_text(other->description, "program"),
                                value_get_text(other->description, "subsystem"));
        }
    if (*address == '/')
        return check_path(manager, address, report);

    /* systemd may bind a low port that we may not. */
    int r = address_probe(address);
    return r >= 0 || (r == -EACCES && manager->instance.mode == MODE_SYSTEM) ? 0 : refuse_address(address, r, report);
}

int gateway_open(Gateway *gateway, const Value *description, Report *report) {
    sd_id128_t random;
    int r = gateway_check_address(gateway->manager, value_get_text(description, "listen"), report);
    if (r < 0)
        return r;
    if ((r = sd_id128_randomize(&random)) < 0)
        return report_error(report, r, "SBS6013", "The host has no random numbers: %s.", strerror(-r));
    text_set_n(gateway->id, ID_LENGTH + 1, sd_id128_to_string(random, (char[SD_ID128_STRING_MAX]){ 0 }));
    value_replace(&gateway->description, value_ref(description));
    gateway->has_listened = gateway->has_died = false;
    enter(gateway, GATEWAY_OPENING);
    return 0;
}

void gateway_close(Gateway *gateway) {
    free(TAKE(gateway->failure));
    if (gateway->phase == GATEWAY_OPENING || gateway->phase == GATEWAY_OPEN) {
        disconnect(gateway);
        enter(gateway, GATEWAY_CLOSING);
    }
}

void gateway_post(Gateway *gateway, Value *record) {
    if (!gateway->outbox)
        gateway->outbox = value_new_list();
    value_append(gateway->outbox, record);
}

static void fail(Gateway *gateway, const char *cause) {
    free(gateway->failure);
    gateway->failure = text_format("Cannot listen on %s: %s.", value_get_text(gateway->description, "listen"), cause);
    gateway->manager->prestart->devices_changed = true;
    manager_want_turn(gateway->manager);
}

static void on_record(Channel *channel, const Value *record, void *userdata) {
    Gateway *gateway = userdata;
    if (!record) {
        disconnect(gateway);
        return;
    }
    if (value_is(record, "is", "failed")) {
        fail(gateway, value_get_text(record, "reason"));
        return;
    }
    if (gateway->phase == GATEWAY_OPENING) {
        gateway->has_listened = true;
        enter(gateway, GATEWAY_OPEN);
    }
    gateway->hear(gateway->owner, record);
    gateway->is_greeted |= value_is(record, "is", "state");
}

static int64_t time_in_phase(const Gateway *gateway) {
    return clock_now(CLOCK_MONOTONIC) - gateway->since;
}

static pid_t gate_pid(const Gateway *gateway) {
    return gate_lock_holder(&gateway->manager->instance, gateway->id);
}

void gateway_reconcile(Gateway *gateway) {
    if (gateway->phase == GATEWAY_CLOSING && gateway->is_removed) {
        enter(gateway, GATEWAY_CLOSED);
    } else if (gateway->channel || gateway->failure) {
        return;
    } else if (gateway->phase == GATEWAY_OPENING && time_in_phase(gateway) >= START_PATIENCE) {
        fail(gateway, "its gate did not start");
    } else if (gateway->phase == GATEWAY_OPEN && gate_pid(gateway) == 0) {
        gateway->has_died = true;
        fail(gateway, "its gate died");
    }
}

static void look_again(Gateway *gateway) {
    int64_t wait = SMALLER(LARGER(time_in_phase(gateway) / 8, SHORTEST_WAIT), LONGEST_WAIT);
    timer_after(gateway->manager->event, &gateway->timer, wait, manager_on_wake, NULL);
}

static void on_start_answer(void *gateway, const char *error) {
    if (error)
        fail(gateway, error);
}

static void seek(Gateway *gateway) {
    Manager *manager = gateway->manager;
    if (gateway->phase == GATEWAY_OPENING && !gateway->is_asked) {
        gateway->is_asked = true;
        gateway->call = (HostCall){ .done = on_start_answer, .userdata = gateway };
        /* An earlier daemon may have asked. Only systemd can be asked twice. */
        AUTO_VALUE Value *written = gate_read_description(&manager->instance, gateway->id);
        int r = written && manager->host.mode == MODE_SANDBOX
                    ? 0
                    : gate_units_start(&manager->host, &gateway->call, &manager->instance, gateway->id,
                                       gateway->description);
        if (r < 0)
            fail(gateway, strerror(-r));
    }
    AUTO_FREE char *path = gate_path(&manager->instance, gateway->id, "control");
    int fd = socket_connect(path, false);
    if (fd < 0 || channel_new(manager->event, fd, on_record, gateway, &gateway->channel) < 0)
        look_again(gateway);
}

static void on_stop_answer(void *gateway, const char *error) {
}

/* The socket unit goes first, or a connection would start the gate again. */
static void dismantle(Gateway *gateway) {
    Manager *manager = gateway->manager;
    if (!gateway->is_asked) {
        gateway->is_asked = true;
        gateway->call = (HostCall){ .done = on_stop_answer };
        gate_units_stop_socket(&manager->host, &gateway->call, gateway->id, gateway->description);
    }
    if (gateway->call.slot)
        return;
    pid_t pid = gate_pid(gateway);
    if (pid > 0)
        kill(pid, time_in_phase(gateway) < STOP_PATIENCE ? SIGTERM : SIGKILL);
    /* systemd, or the jobs of a gate that died, may hold the socket a little longer, and a new start needs it free. */
    bool is_held = gateway->has_listened && time_in_phase(gateway) < STOP_PATIENCE &&
                   address_probe(value_get_text(gateway->description, "listen")) == -EADDRINUSE;
    if (pid > 0 || is_held) {
        look_again(gateway);
        return;
    }
    gate_units_remove(&manager->host, &manager->instance, gateway->id, gateway->description);
    gateway->is_removed = true;
    manager_want_turn(manager);
}

void gateway_publish(Gateway *gateway, Value *settings) {
    AUTO_VALUE Value *wanted = settings, *outbox = TAKE(gateway->outbox);
    if (gateway->phase == GATEWAY_CLOSED || gateway->is_removed || gateway->failure)
        return;
    if (!gateway->channel && !timer_is_armed(gateway->timer))
        (gateway->phase == GATEWAY_CLOSING ? dismantle : seek)(gateway);
    if (!gateway->channel)
        return;
    if (!value_equal(gateway->settings, wanted)) {
        value_replace(&gateway->settings, value_ref(wanted));
        channel_send(gateway->channel, value_ref(wanted));
    }
    VALUE_FOREACH (record, outbox)
        channel_send(gateway->channel, value_ref(record));
}

static bool is_known(const Manager *manager, const char *id) {
    VECTOR_FOREACH (const Gateway, gateway, &manager->prestart->gateways)
        if (text_equal(gateway->id, id))
            return true;
    return false;
}

void gateways_sweep(Manager *manager) {
    struct Prestart *state = manager->prestart;
    AUTO_VALUE Value *ids = state->is_swept ? NULL : gate_list(&manager->instance);
    state->is_swept = true;
    VALUE_FOREACH (id, ids) {
        AUTO_VALUE Value *description = gate_read_description(&manager->instance, value_text(id));
        if (is_known(manager, value_text(id)) || !value_get_text(description, "subsystem"))
            continue;
        Gateway *gateway = NEW(Gateway);
        gateway_init(gateway, manager, NULL, NULL, NULL);
        TEXT_SET(gateway->id, value_text(id));
        gateway->description = TAKE(description);
        gateway->phase = GATEWAY_CLOSING;
        gateway->has_listened = true;
        vector_append(&state->leftovers, gateway);
    }
    VECTOR_FOREACH (Gateway, gateway, &state->leftovers) {
        gateway_publish(gateway, NULL);
        gateway->phase = gateway->is_removed ? GATEWAY_CLOSED : gateway->phase;
    }
}

void gateways_clear_leftovers(Manager *manager) {
    VECTOR_FOREACH (Gateway, gateway, &manager->prestart->leftovers) {
        gateway_clear(gateway);
        free(gateway);
    }
    vector_clear(&manager->prestart->leftovers);
}
