/* ConnectDisplay: gives a caller a virtual device, and a line to its station. */
#include <inttypes.h>
#include <unistd.h>

#include "common/model/definition.h"
#include "common/model/system-value.h"
#include "common/protocol/socket.h"
#include "common/protocol/station.h"
#include "policy/core/history.h"
#include "policy/workstations/display.h"

#define AUTOMATIC_PREFIX "QPADEV"
#define DISPLAYS_PER_USER 32
#define VARIABLE_BYTES_LIMIT 256
/* What a job gets from the caller's environment. The second list is only for a job that is the caller's own. */
#define TERMINAL_VARIABLES "TERM COLORTERM LANG LC_ALL LC_CTYPE"
#define PERSONAL_VARIABLES "SSH_AUTH_SOCK SSH_CLIENT SSH_CONNECTION DISPLAY"

static Connection *new_connection(const Call *call, const Value *options) {
    bool bypasses = value_get_flag(options, "bypass");
    AUTO_VALUE Value *environment = value_new_record();
    VALUE_FOREACH (entry, value_get(options, "environment")) {
        const char *text = value_text(entry), *equals = text ? strchr(text, '=') : NULL;
        AUTO_FREE char *name = equals && strlen(text) <= VARIABLE_BYTES_LIMIT ? text_copy_n(text, equals - text) : NULL;
        if (name && words_contain(bypasses ? TERMINAL_VARIABLES " " PERSONAL_VARIABLES : TERMINAL_VARIABLES, name))
            value_set_text(environment, name, equals + 1);
    }
    return connection_clone(&(Connection){ .uid = call->caller.uid, .bypasses = bypasses, .environment = environment });
}

static bool is_name_taken(const Manager *manager, const char *name) {
    return catalog_get_device(&manager->catalog, name, NULL) || display_find(manager, name);
}

static bool may_create(const Manager *manager) {
    int64_t n_virtual = 0;
    CATALOG_FOREACH (device, &manager->catalog, &display_type, NULL)
        n_virtual += !display_terminal(device);
    return n_virtual < system_value_number(&manager->catalog, "QAUTOVRT", NO_LIMIT);
}

/* The device is the instance's, not the caller's. It is left uncommitted. */
static int create(Call *call, const char *name) {
    Manager *manager = call->manager;
    if (!may_create(manager))
        return report_error(&call->report, -E2BIG, "SBS7040",
                            "There is no free virtual device for this, and QAUTOVRT(%" PRId64 ") allows no more.",
                            system_value_number(&manager->catalog, "QAUTOVRT", NO_LIMIT));
    const Command *command = command_find("CRTDEVDSP");
    AUTO_VALUE Value *given = value_new_record(), *parameters = NULL;
    value_set_text(given, "DEVD", name);
    value_set_text(given, "TEXT", "Created by sbsmgr connect");
    int r = command_check(command, given, &parameters, &call->report);
    return r < 0 ? r : definition_apply(&manager->catalog, &(LibraryList){ 0 }, getuid(), command, parameters, NULL);
}

/* A free device that a subsystem wants, else a free one of those that we made, else a new one. */
static Label choose(const Call *call) {
    const Manager *manager = call->manager;
    Claims claims = displays_claims(manager);
    const Object *best = NULL;
    int best_merit = may_create(manager) ? 0 : -1;
    CATALOG_FOREACH (device, &manager->catalog, &display_type, NULL) {
        if (display_terminal(device) || display_find(manager, device->id.name) ||
            !authority_allows(&manager->catalog, &call->caller, (Request){ PERMIT_USE, device }))
            continue;
        int merit =
            (devices_claimant(&claims, device) ? 2 : 0) + (text_after(device->id.name, AUTOMATIC_PREFIX) ? 1 : 0);
        if (merit > best_merit) {
            best = device;
            best_merit = merit;
        }
    }
    vector_clear(&claims.subsystems);
    if (best)
        return label_format("%s", best->id.name);
    for (unsigned number = 1;; number++) {
        Label name = label_format(AUTOMATIC_PREFIX "%04X", number);
        if (!is_name_taken(manager, name.text))
            return name;
    }
}

static int acquire(Call *call, const char *name, const Object **ret) {
    Manager *manager = call->manager;
    int r = is_name_taken(manager, name) ? 0 : create(call, name);
    if (r < 0)
        return r;
    const Object *device = *ret = catalog_get_named(&manager->catalog, &display_type, name);
    if (!device || display_terminal(device))
        return report_error(&call->report, -EBUSY, "SBS7041", "Device %s is not a virtual display.", name);
    if (display_find(manager, name))
        return report_error(&call->report, -EBUSY, "SBS7041", "Someone is connected to device %s.", name);
    return call_require(call, (Request){ PERMIT_USE, device });
}

static int await_station(Call *call) {
    const char *device = value_text(call->progress);
    const Display *display = display_find(call->manager, device);
    if (!display || !display->connection || display->connection->uid != call->caller.uid)
        return report_error(&call->report, -EIO, "SBS7042",
                            "Device %s was varied off before it could be used. 'sbsmgr devices' may say why.", device);
    if (!display->channel || !display->awaits_line)
        return CALL_DEFERRED;
    AUTO_FREE char *name = station_name(device), *path = instance_path(&call->manager->instance, name);
    int line = socket_connect(path, false);
    return line < 0 ? report_error(&call->report, -EIO, "SBS7042", "Cannot reach the station of %s: %s.", device,
                                   strerror(-line))
                    : call_reply_fd(call, line);
}

static size_t count_connections(const Manager *manager, uid_t uid) {
    size_t count = 0;
    CATALOG_FOREACH (device, &manager->catalog, &display_type, NULL) {
        const Display *display = display_find(manager, device->id.name);
        count += display && display->connection && display->connection->uid == uid;
    }
    return count;
}

int connect_display(Call *call) {
    Manager *manager = call->manager;
    if (call->caller.rank < RANK_ADMINISTRATOR && count_connections(manager, call->caller.uid) >= DISPLAYS_PER_USER)
        return report_error(&call->report, -E2BIG, "SBS7040", "One user may be connected to %d devices.",
                            DISPLAYS_PER_USER);
    const char *given = value_text(call_argument(call, 0));
    Label name = text_is_empty(given) ? choose(call) : label_format("%s", given);
    if (!name_is_valid(text_upper(name.text)))
        return report_error(&call->report, -EINVAL, "SBS7043", "A device has " NAME_RULE ".");
    const Object *device;
    int r = acquire(call, name.text, &device);
    if (r < 0) {
        catalog_rollback(&manager->catalog, 0);
        return r;
    }
    display_vary(manager, device, true, NULL);
    display_get(manager, name.text)->connection = new_connection(call, call_argument(call, 1));
    history_add(manager, LOG_INFO, "SBS7044", NULL, "%s has connected to device %s.", call->caller.name, name.text);
    call->progress = value_new_text(name.text);
    return call_defer(call, await_station);
}
