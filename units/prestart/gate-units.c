#include "units/prestart/gate-units.h"

#include <errno.h>
#include <glob.h>
#include <inttypes.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/base/quantity.h"
#include "common/protocol/prestart-address.h"
#include "units/unit-name.h"

static char *gate_unit(const char *id, const Value *description, const char *type) {
    AUTO_FREE char *subsystem = unit_escape(value_get_text(description, "subsystem"));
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

static int write_socket_unit(Host *host, const char *unit, const char *slice, const Value *description) {
    AUTO_BUFFER Buffer text = { 0 };
    int64_t owner = value_get_number(description, "owner", -1), group = value_get_number(description, "group", -1);
    describe_unit(&text, "Socket", value_get_text(description, "subsystem"));
    /* A burst must not shut it. */
    buffer_printf(&text, "[Socket]\nListenStream=%s\nSlice=%s\nTriggerLimitIntervalSec=0\nSocketMode=%s\n",
                  value_get_text(description, "listen"), slice, group < 0 ? "0600" : "0660");
    if (owner >= 0 && owner != getuid())
        buffer_printf(&text, "SocketUser=%" PRId64 "\n", owner);
    if (group >= 0)
        buffer_printf(&text, "SocketGroup=%" PRId64 "\n", group);
    return host_write_unit(host, unit, buffer_text(&text));
}

static int start_unit(Host *host, HostCall *call, const char *unit) {
    return host_call(host, call, "StartUnit", "ss", VALUE_LIST(value_new_text(unit), value_new_text("fail")));
}

static int start_gate_units(Host *host, HostCall *call, const char *id, const Value *description) {
    const char *subsystem = value_get_text(description, "subsystem");
    AUTO_FREE char *socket = gate_unit(id, description, "socket"), *service = gate_unit(id, description, "service");
    AUTO_FREE char *slice = unit_slice(subsystem, NULL);
    AUTO_BUFFER Buffer text = { 0 };
    describe_unit(&text, "Gate", subsystem);
    buffer_printf(&text, "Wants=%s\n", socket);
    describe_service(&text, host, "sbsmgr-gate", id, slice);
    int r = write_socket_unit(host, socket, slice, description);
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

static int spawn_gate(const char *id, const Value *description) {
    gate_remove_dead_socket(value_get_text(description, "listen"));
    AUTO_CLOSE int listener = address_listen(value_get_text(description, "listen"), SOCK_STREAM,
                                             (gid_t) value_get_number(description, "group", -1));
    AUTO_FREE char *program = program_path("sbsmgr-gate");
    return listener < 0 ? listener
                        : host_spawn_detached((char *[]){ program, "sandbox", (char *) id, NULL },
                                              (int[]){ -1, -1, STDERR_FILENO, listener }, 4);
}

int gate_units_start(Host *host, HostCall *call, const Instance *instance, const char *id, const Value *description) {
    AUTO_FREE char *folder = instance_path(instance, GATES_FOLDER_NAME), *path = gate_path(instance, id, "json");
    int r = folder_make(folder, 0755);
    if (r < 0 || (r = file_replace(path, value_serialize(description), 0644)) < 0)
        return r;
    return host->mode == MODE_SANDBOX ? spawn_gate(id, description) : start_gate_units(host, call, id, description);
}

/* Our units stop after the monitor. When systemd is stopping that, it waits for them, so they must not wait for it. */
static int stop_unit(Host *host, HostCall *call, const char *id, const Value *description, const char *type) {
    return host_call(
        host, call, "StopUnit", "ss",
        VALUE_LIST(value_take_text(gate_unit(id, description, type)), value_new_text("ignore-dependencies")));
}

void gate_units_stop_socket(Host *host, HostCall *call, const char *id, const Value *description) {
    if (host->mode != MODE_SANDBOX)
        stop_unit(host, call, id, description, "socket");
}

static void remove_matches(const char *pattern) {
    glob_t found;
    if (glob(pattern, 0, NULL, &found) != 0)
        return;
    for (size_t i = 0; i < found.gl_pathc; i++)
        if (unlink(found.gl_pathv[i]) < 0)
            folder_remove(found.gl_pathv[i]);
    globfree(&found);
}

void gate_units_remove(Host *host, const Instance *instance, const char *id, const Value *description) {
    gate_remove_dead_socket(value_get_text(description, "listen"));
    static const char *const suffixes[] = { "json", "lock", "control", "wire", "figures" };
    for (size_t i = 0; i < COUNT_OF(suffixes); i++) {
        AUTO_FREE char *path = gate_path(instance, id, suffixes[i]);
        unlink(path);
    }
    if (host->mode == MODE_SANDBOX)
        return;
    stop_unit(host, NULL, id, description, "service");
    AUTO_FREE char *units = text_format("%s/sbs-*-%s[.@]*", host->unit_folder, id);
    AUTO_FREE char *drop_ins = text_format("%s.control/sbs-*-%s@*", host->unit_folder, id);
    remove_matches(units);
    remove_matches(drop_ins);
}

static char *job_unit(const char *slice, const char *id, const char *instance) {
    return text_format("%.*s-pj-%s@%s.service", (int) (strlen(slice) - strlen(".slice")), slice, id, instance);
}

char *runner_unit(const char *slice, const char *id, int64_t serial) {
    return job_unit(slice, id, label_format("%" PRId64, serial).text);
}

int runner_start(Host *host, HostCall *call, const char *id, const char *subsystem, const char *slice, int64_t serial) {
    if (host->mode == MODE_SANDBOX) {
        AUTO_FREE char *program = program_path("sbsmgr-runner");
        Label number = label_format("%" PRId64, serial);
        return host_spawn_detached((char *[]){ program, "sandbox", (char *) id, number.text, NULL },
                                   (int[]){ -1, -1, STDERR_FILENO }, 3);
    }
    AUTO_FREE char *template = job_unit(slice, id, ""), *unit = runner_unit(slice, id, serial);
    AUTO_BUFFER Buffer text = { 0 };
    describe_unit(&text, "Prestart job", subsystem);
    describe_service(&text, host, "sbsmgr-runner", label_format("%s %%i", id).text, slice);
    buffer_append(&text, "Delegate=yes\n");
    int r = host_write_unit(host, template, buffer_text(&text));
    return r < 0 ? r : start_unit(host, call, unit);
}
