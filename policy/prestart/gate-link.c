#include "policy/prestart/gate-link.h"

#include <errno.h>
#include <signal.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/base/random.h"
#include "common/protocol/prestart-address.h"
#include "common/protocol/socket.h"
#include "policy/bus/caller.h"
#include "policy/bus/name-service.h"
#include "units/prestart/gate-units.h"

#define ID_LENGTH 8
#define SHORTEST_WAIT (2 * MILLISECOND)
#define LONGEST_WAIT (250 * MILLISECOND)
#define START_PATIENCE MINUTE
#define STOP_PATIENCE (10 * SECOND)

static void enter(GateLink *link, GateLinkState state) {
    link->state = state;
    link->since = clock_now(CLOCK_MONOTONIC);
    link->is_asked = link->is_removed = false;
    host_call_cancel(&link->call);
    source_drop(&link->timer);
    prestart_of(link->manager)->is_unsaved = prestart_of(link->manager)->devices_changed = true;
    manager_want_transaction(link->manager);
}

static void disconnect(GateLink *link) {
    channel_free(TAKE(link->channel));
    value_replace(&link->settings, NULL);
    value_replace(&link->outbox, NULL);
    link->is_greeted = false;
}

static char *stray_logs(const Manager *manager, const char *id) {
    return text_format("%s/" LOGS_FOLDER_NAME "/stray-%s-", manager->state_folder, id);
}

char *gate_link_stray_logs(const GateLink *link) {
    return stray_logs(link->manager, link->id);
}

static void remove_stray_logs(const Manager *manager, const char *id) {
    AUTO_FREE char *start = stray_logs(manager, id), *pattern = text_format("%s*", start);
    remove_matches(pattern);
}

void gate_link_init(GateLink *link, Manager *manager, const Value *note, void (*hear)(void *, const FromGate *),
                    void *owner) {
    *link = (GateLink){ manager, hear, owner, .since = clock_now(CLOCK_MONOTONIC) };
    vector_append(&prestart_of(manager)->gate_links, link);
    if (!value_get_text(note, "id"))
        return;
    CLEANUP(gate_description_clear)
    GateDescription description = gate_description_decode(value_get(note, "description"));
    if (manager->is_new_boot) {
        gate_remove_dead_socket(description.listen);
        remove_stray_logs(manager, value_get_text(note, "id"));
        return;
    }
    link->state = (GateLinkState) value_get_number(note, "phase", GATE_LINK_CLOSING);
    TEXT_SET(link->id, value_get_text(note, "id"));
    link->description = TAKE_RECORD(description);
    link->has_listened = value_get_flag(note, "has_listened");
}

void gate_link_clear(GateLink *link) {
    vector_remove(&prestart_of(link->manager)->gate_links, link);
    disconnect(link);
    host_call_cancel(&link->call);
    source_drop(&link->timer);
    gate_description_clear(&link->description);
    free(link->failure);
}

Value *gate_link_note(const GateLink *link) {
    if (link->state == GATE_LINK_CLOSED)
        return NULL;
    Value *note = value_new_record();
    value_set_number(note, "phase", link->state);
    value_set_text(note, "id", link->id);
    value_set(note, "description", gate_description_encode(&link->description));
    value_set_flag(note, "has_listened", link->has_listened);
    return note;
}

char *gate_link_address(const Manager *manager, const Object *object, const char *default_name) {
    return object_is(object, "LISTEN", "*DFT") ? gate_path(&manager->instance, default_name, "socket")
                                               : text_copy(object_text(object, "LISTEN"));
}

int gate_link_describe(const Object *object, const char *subsystem, const char *address, GateDescription *ret,
                       Report *report) {
    id_t group = 0;
    bool has_group = !object_is(object, "GROUP", "*NONE");
    if (has_group && name_service_await(true, object_text(object, "GROUP"), &group, NULL) < 0)
        return report_error(report, -ENOENT, "SBS6010", "There is no group %s on this host.",
                            object_text(object, "GROUP"));
    *ret = (GateDescription){ .subsystem = subsystem, .listen = address, .group = { has_group, group } };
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

int gate_link_check_address(const Manager *manager, const char *address, Report *report) {
    VECTOR_FOREACH (const GateLink, other, &prestart_of(manager)->gate_links)
        if (other->state != GATE_LINK_CLOSED && text_equal(other->description.listen, address)) {
            const char *device = other->description.device;
            return report_error(report, -EBUSY, "SBS6011",
                                "Cannot listen on %s: it is in use by %s of subsystem %s. Give LISTEN another address.",
                                address, device ? device : other->description.program, other->description.subsystem);
        }
    if (*address == '/')
        return check_path(manager, address, report);

    /* systemd may bind a low port that we may not. */
    int r = address_probe(address);
    return r >= 0 || (r == -EACCES && manager->instance.mode == MODE_SYSTEM) ? 0 : refuse_address(address, r, report);
}

int gate_link_open(GateLink *link, const GateDescription *description, Report *report) {
    int r = gate_link_check_address(link->manager, description->listen, report);
    if (r < 0)
        return r;
    /* It may be given its own last description. */
    CLEANUP(gate_description_clear) GateDescription before = link->description;
    link->description = gate_description_copy(description);
    text_set_n(link->id, ID_LENGTH + 1, random_id().text);
    link->has_listened = link->has_died = link->is_stopped = false;
    enter(link, GATE_LINK_OPENING);
    return 0;
}

void gate_link_close(GateLink *link) {
    free(TAKE(link->failure));
    if (link->state == GATE_LINK_OPENING || link->state == GATE_LINK_OPEN) {
        disconnect(link);
        enter(link, GATE_LINK_CLOSING);
    }
}

void gate_link_post(GateLink *link, const ToGate *message) {
    if (!link->outbox)
        link->outbox = value_new_list();
    value_append(link->outbox, to_gate_encode(message));
}

static void fail(GateLink *link, const char *cause) {
    free(link->failure);
    link->failure = text_format("Cannot listen on %s: %s.", link->description.listen, cause);
    prestart_of(link->manager)->devices_changed = true;
    manager_want_transaction(link->manager);
}

static void on_record(Channel *channel, const Value *record, void *userdata) {
    GateLink *link = userdata;
    if (!record) {
        disconnect(link);
        return;
    }
    CLEANUP(from_gate_clear) FromGate message = from_gate_decode(record);
    if (message.kind == FROM_GATE_FAILED) {
        fail(link, message.refusal.reason);
        return;
    }
    if (link->state == GATE_LINK_OPENING) {
        link->has_listened = true;
        enter(link, GATE_LINK_OPEN);
    }
    link->hear(link->owner, &message);
    link->is_greeted |= message.kind == FROM_GATE_REPORT;
}

static int64_t time_in_state(const GateLink *link) {
    return clock_now(CLOCK_MONOTONIC) - link->since;
}

static pid_t gate_pid(const GateLink *link) {
    return gate_lock_holder(&link->manager->instance, link->id);
}

void gate_link_reconcile(GateLink *link) {
    if (link->state == GATE_LINK_CLOSING && link->is_removed) {
        enter(link, GATE_LINK_CLOSED);
    } else if (link->channel || link->failure) {
        return;
    } else if (link->state == GATE_LINK_OPENING && time_in_state(link) >= START_PATIENCE) {
        fail(link, "its gate did not start");
    } else if (link->state == GATE_LINK_OPEN && gate_pid(link) == 0) {
        AUTO_FREE char *mark = gate_path(&link->manager->instance, link->id, "stopped");
        link->is_stopped = access(mark, F_OK) == 0;
        link->has_died = !link->is_stopped;
        fail(link, link->is_stopped ? "its socket was stopped" : "its gate died");
    }
}

static void look_again(GateLink *link) {
    int64_t wait = SMALLER(LARGER(time_in_state(link) / 8, SHORTEST_WAIT), LONGEST_WAIT);
    timer_after(link->manager->event, &link->timer, wait, timer_only_wakes, NULL);
}

static void on_start_answer(void *link, const char *error) {
    if (error)
        fail(link, error);
}

static void seek(GateLink *link) {
    Manager *manager = link->manager;
    if (link->state == GATE_LINK_OPENING && !link->is_asked) {
        link->is_asked = true;
        link->call = (HostCall){ .done = on_start_answer, .userdata = link };
        /* An earlier daemon may have asked. Only systemd can be asked twice. */
        CLEANUP(gate_description_clear) GateDescription written = gate_read_description(&manager->instance, link->id);
        int r = written.subsystem && manager->host.mode == MODE_SANDBOX
                    ? 0
                    : gate_units_start(&manager->host, &link->call, &manager->instance, link->id, &link->description);
        if (r < 0)
            fail(link, strerror(-r));
    }
    AUTO_FREE char *path = gate_path(&manager->instance, link->id, "control");
    int fd = socket_connect(path, false);
    if (fd < 0 || channel_new(manager->event, fd, on_record, link, &link->channel) < 0)
        look_again(link);
}

static void on_stop_answer(void *link, const char *error) {
}

/* The socket unit goes first, or a connection would start the gate again. */
static void dismantle(GateLink *link) {
    Manager *manager = link->manager;
    if (!link->is_asked) {
        link->is_asked = true;
        link->call = (HostCall){ .done = on_stop_answer };
        gate_units_stop_socket(&manager->host, &link->call, link->id, &link->description);
    }
    if (link->call.slot)
        return;
    pid_t pid = gate_pid(link);
    if (pid > 0)
        kill(pid, time_in_state(link) < STOP_PATIENCE ? SIGTERM : SIGKILL);
    /* systemd, or the jobs of a gate that died, may hold the socket a little longer, and a new start needs it free. */
    bool is_held = link->has_listened && time_in_state(link) < STOP_PATIENCE &&
                   address_probe(link->description.listen) == -EADDRINUSE;
    if (pid > 0 || is_held) {
        look_again(link);
        return;
    }
    gate_units_remove(&manager->host, &manager->instance, link->id, &link->description);
    remove_stray_logs(manager, link->id);
    link->is_removed = true;
    manager_want_transaction(manager);
}

void gate_link_publish(GateLink *link, const GateSettings *settings) {
    AUTO_VALUE Value *outbox = TAKE(link->outbox);
    if (link->state == GATE_LINK_CLOSED || link->is_removed || link->failure)
        return;
    bool is_due = !link->channel && !timer_is_armed(link->timer);
    if (is_due && link->state == GATE_LINK_CLOSING)
        dismantle(link);
    else if (is_due)
        seek(link);
    if (!link->channel)
        return;
    AUTO_VALUE Value *wanted = to_gate_encode(&(ToGate){ TO_GATE_SETTINGS, .settings = *settings });
    if (!value_equal(link->settings, wanted)) {
        value_replace(&link->settings, value_ref(wanted));
        channel_send(link->channel, value_ref(wanted));
    }
    VALUE_FOREACH (record, outbox)
        channel_send(link->channel, value_ref(record));
}

static bool is_known(const Manager *manager, const char *id) {
    VECTOR_FOREACH (const GateLink, link, &prestart_of(manager)->gate_links)
        if (text_equal(link->id, id))
            return true;
    return false;
}

void gate_links_sweep(Manager *manager) {
    Prestart *prestart = prestart_of(manager);
    AUTO_VALUE Value *ids = prestart->is_swept ? NULL : gate_list(&manager->instance);
    prestart->is_swept = true;
    VALUE_FOREACH (id, ids) {
        CLEANUP(gate_description_clear)
        GateDescription description = gate_read_description(&manager->instance, value_text(id));
        if (is_known(manager, value_text(id)) || !description.subsystem)
            continue;
        GateLink *link = NEW(GateLink);
        gate_link_init(link, manager, NULL, NULL, NULL);
        TEXT_SET(link->id, value_text(id));
        link->description = TAKE_RECORD(description);
        link->state = GATE_LINK_CLOSING;
        link->has_listened = true;
        vector_append(&prestart->leftovers, link);
    }
    VECTOR_FOREACH (GateLink, link, &prestart->leftovers) {
        gate_link_publish(link, &(GateSettings){ 0 });
        link->state = link->is_removed ? GATE_LINK_CLOSED : link->state;
    }
}

void gate_links_clear_leftovers(Manager *manager) {
    VECTOR_FOREACH (GateLink, link, &prestart_of(manager)->leftovers) {
        gate_link_clear(link);
        free(link);
    }
    vector_clear(&prestart_of(manager)->leftovers);
}
