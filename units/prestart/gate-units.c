#include "units/prestart/gate-units.h"

#include <errno.h>
#include <glob.h>
#include <inttypes.h>
#include <signal.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/base/quantity.h"
#include "common/protocol/prestart-address.h"
#include "units/unit-name.h"

static char *gate_unit(const char *id, const GateDescription *description, const char *type) {
    AUTO_FREE char *subsystem = unit_escape(description->subsystem);
    return text_format("sbs-%s-gate-%s.%s", subsystem, id, type);
}

/* Before= makes it stop after the monitor, so that at shutdown requests get their controlled end. */
static void describe_unit(Buffer *text, const char *what, const char *subsystem) {
    AUTO_FREE char *monitor = unit_monitor_service(subsystem);
    buffer_printf(text,
                  "[Unit]\nDescription=%s of subsystem %s\nDocumentation=man:sbsmgr(1)\nBefore=%s\n"
                  "StartLimitIntervalSec=0\nCollectMode=inactive-or-failed\n",
                  what, subsystem, monitor);
}

static void describe_service(Buffer *text, const Host *host, const char *name, const char *arguments,
                             const char *slice) {
    AUTO_FREE char *program = program_path(name);
    buffer_printf(
        text, "[Service]\nExecStart=\"%s\" %s %s\nSlice=%s\nKillMode=mixed\nOOMPolicy=continue\nTasksMax=infinity\n%s",
        program, mode_to_text(host->mode), arguments, slice, host->mode == MODE_SYSTEM ? "OOMScoreAdjust=-900\n" : "");
}

char *runner_unit(const char *slice, const char *id, const char *instance) {
    return text_format("%.*s-pj-%s@%s.service", (int) (strlen(slice) - strlen(".slice")), slice, id, instance);
}

static int write_runner_template(Host *host, const char *id, const GateDescription *description, const char *slice) {
    AUTO_FREE char *template = runner_unit(slice, id, ""), *socket = gate_unit(id, description, "socket");
    bool is_activated = gate_is_activated(description, host->mode);
    AUTO_BUFFER Buffer text = { 0 };
    describe_unit(&text, "Prestart job", description->subsystem);
    if (is_activated)
        buffer_printf(&text, "PartOf=%s\n", socket);
    describe_service(&text, host, "sbsmgr-runner", label_format("%s %%i", id).text, slice);
    /* The runner seldom has anything to say, and opening a stream to the journal would delay each start. */
    buffer_append(&text, "Delegate=yes\nStandardOutput=null\nStandardError=null\n");
    /* systemd sets the flag each time that it passes the socket on, and so for all who have it. */
    if (is_activated)
        buffer_printf(&text, "Sockets=%s\nNonBlocking=%s\n", socket,
                      accept_from_text(description->accept) == ACCEPT_SOCKET ? "no" : "yes");
    return host_write_unit(host, template, buffer_text(&text));
}

/* It goes with the slice, but is not in it: systemd cannot freeze a slice that has a socket. */
static int write_socket_unit(Host *host, const char *id, const char *slice, const GateDescription *description) {
    AUTO_FREE char *unit = gate_unit(id, description, "socket");
    AUTO_BUFFER Buffer text = { 0 };
    int64_t owner = optional_or(description->owner, -1), group = optional_or(description->group, -1);
    describe_unit(&text, "Socket", description->subsystem);
    /* A stop ends the entry and removes these units, so there can be no restart. */
    buffer_printf(&text, "PartOf=%s\nRefuseManualStart=yes\n", slice);
    /* A burst must not shut it. */
    buffer_printf(&text, "[Socket]\nListenStream=%s\nTriggerLimitIntervalSec=0\nSocketMode=%s\n", description->listen,
                  group < 0 ? "0600" : "0660");
    if (owner >= 0 && owner != getuid())
        buffer_printf(&text, "SocketUser=%" PRId64 "\n", owner);
    if (group >= 0)
        buffer_printf(&text, "SocketGroup=%" PRId64 "\n", group);
    AUTO_FREE char *activated = description->slice ? runner_unit(description->slice, id, ACTIVATED_INSTANCE) : NULL;
    if (activated)
        buffer_printf(&text, "Service=%s\n", activated);
    int r = activated ? write_runner_template(host, id, description, description->slice) : 0;
    return r < 0 ? r : host_write_unit(host, unit, buffer_text(&text));
}

static int start_unit(Host *host, HostCall *call, const char *unit) {
    return host_call(host, call, "StartUnit", "ss", VALUE_LIST(value_new_text(unit), value_new_text("fail")));
}

static int start_gate_units(Host *host, HostCall *call, const char *id, const GateDescription *description) {
    const char *subsystem = description->subsystem;
    AUTO_FREE char *socket = gate_unit(id, description, "socket"), *service = gate_unit(id, description, "service");
    AUTO_FREE char *slice = unit_slice(subsystem, NULL);
    AUTO_BUFFER Buffer text = { 0 };
    describe_unit(&text, "Gate", subsystem);
    buffer_printf(&text, "Wants=%s\nAfter=%s\nPartOf=%s\nRefuseManualStop=yes\n", socket, socket, socket);
    describe_service(&text, host, "sbsmgr-gate", id, slice);
    int r = write_socket_unit(host, id, slice, description);
    if (r < 0 || (r = host_write_unit(host, service, buffer_text(&text))) < 0)
        return r;
    return start_unit(host, call, service);
}

void gate_remove_dead_socket(const char *listen) {
    struct stat status;
    if (text_after(listen, "/") && lstat(listen, &status) == 0 && S_ISSOCK(status.st_mode) &&
        address_probe(listen) == 0)
        unlink(listen);
}

static int spawn_gate(const char *id, const GateDescription *description) {
    gate_remove_dead_socket(description->listen);
    AUTO_CLOSE int listener =
        address_listen(description->listen, SOCK_STREAM, (gid_t) optional_or(description->group, -1));
    AUTO_FREE char *program = program_path("sbsmgr-gate");
    return listener < 0 ? listener
                        : host_spawn_detached((char *[]){ program, "sandbox", (char *) id, NULL },
                                              (int[]){ -1, -1, STDERR_FILENO, listener }, 4);
}

int gate_units_start(Host *host, HostCall *call, const Instance *instance, const char *id,
                     const GateDescription *description) {
    AUTO_FREE char *folder = instance_path(instance, GATES_FOLDER_NAME), *path = gate_path(instance, id, "json");
    AUTO_VALUE Value *encoded = gate_description_encode(description);
    int r = folder_make(folder, 0755);
    if (r < 0 || (r = file_replace(path, value_serialize(encoded), 0644)) < 0)
        return r;
    return host->mode == MODE_SANDBOX ? spawn_gate(id, description) : start_gate_units(host, call, id, description);
}

/* Our units stop after the monitor. When systemd is stopping that, it waits for them, so they must not wait for it. */
void gate_units_stop_socket(Host *host, HostCall *call, const char *id, const GateDescription *description) {
    if (host->mode != MODE_SANDBOX)
        host_call(
            host, call, "StopUnit", "ss",
            VALUE_LIST(value_take_text(gate_unit(id, description, "socket")), value_new_text("ignore-dependencies")));
}

void remove_matches(const char *pattern) {
    glob_t found;
    if (glob(pattern, 0, NULL, &found) != 0)
        return;
    for (size_t i = 0; i < found.gl_pathc; i++)
        if (unlink(found.gl_pathv[i]) < 0)
            folder_remove(found.gl_pathv[i]);
    globfree(&found);
}

void gate_units_remove(Host *host, const Instance *instance, const char *id, const GateDescription *description) {
    gate_remove_dead_socket(description->listen);
    static const char *const suffixes[] = { "json", "lock", "control", "wire", "calls", "figures", "stopped" };
    for (size_t i = 0; i < COUNT_OF(suffixes); i++) {
        AUTO_FREE char *path = gate_path(instance, id, suffixes[i]);
        unlink(path);
    }
    if (host->mode == MODE_SANDBOX)
        return;
    /* In case it was just starting. It refuses a stop. */
    host_call(host, NULL, "KillUnit", "ssi",
              VALUE_LIST(value_take_text(gate_unit(id, description, "service")), value_new_text("all"),
                         value_new_number(SIGKILL)));
    AUTO_FREE char *units = text_format("%s/sbs-*-%s[.@]*", host->unit_folder, id);
    AUTO_FREE char *drop_ins = text_format("%s.control/sbs-*-%s@*", host->unit_folder, id);
    remove_matches(units);
    remove_matches(drop_ins);
}

int runner_start(Host *host, HostCall *call, const char *id, const GateDescription *description, const char *slice,
                 const char *instance) {
    if (host->mode == MODE_SANDBOX) {
        AUTO_FREE char *program = program_path("sbsmgr-runner");
        return host_spawn_detached((char *[]){ program, "sandbox", (char *) id, (char *) instance, NULL },
                                   (int[]){ -1, -1, STDERR_FILENO }, 3);
    }
    AUTO_FREE char *unit = runner_unit(slice, id, instance);
    int r = write_runner_template(host, id, description, slice);
    return r < 0 ? r : start_unit(host, call, unit);
}
