#include "units/host.h"

#include <errno.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cgroups/hierarchy.h"
#include "common/base/file.h"
#include "common/base/process.h"
#include "common/base/quantity.h"
#include "common/protocol/bus.h"
#include "units/systemd.h"
#include "units/unit-name.h"

int host_init(Host *host, Mode mode, sd_event *event, Report *report) {
    *host = (Host){ .mode = mode, .event = event };
    if (mode == MODE_SANDBOX)
        return 0;
    const char *runtime = mode == MODE_SYSTEM ? "/run" : getenv("XDG_RUNTIME_DIR");
    AUTO_FREE char *folder = text_format("%s/systemd", runtime ? runtime : "");
    if (!runtime || access(folder, F_OK) < 0)
        return report_error(report, -ENOMEDIUM, "SBS2001", "No systemd runs here. 'sbsmgr sandbox' needs none.");
    host->unit_folder = text_format("%s/%s", folder, mode_to_text(mode));
    return hierarchy_manager_root(mode == MODE_USER, &host->cgroup_root, report);
}

void host_clear(Host *host) {
    host->systemd = sd_bus_flush_close_unref(host->systemd);
    free(TAKE(host->cgroup_root));
    free(TAKE(host->unit_folder));
}

void host_call_cancel(HostCall *call) {
    call->slot = sd_bus_slot_unref(call->slot);
}

static int new_call(Host *host, const char *method, sd_bus_message **ret) {
    if (!host->systemd || sd_bus_is_open(host->systemd) <= 0) {
        /* The event loop lets go of a closed bus only once it has failed the calls that were in flight. */
        while (host->systemd && sd_bus_process(host->systemd, NULL) > 0)
            continue;
        host->systemd = sd_bus_close_unref(host->systemd);
        int r = systemd_connect(host->mode, &host->systemd);
        if (r < 0 || (r = sd_bus_attach_event(host->systemd, host->event, SD_EVENT_PRIORITY_NORMAL)) < 0)
            return r;
    }
    return systemd_new_call(host->systemd, method, ret);
}

static int on_reply(sd_bus_message *reply, void *userdata, sd_bus_error *unused) {
    HostCall *call = userdata;
    const sd_bus_error *error = sd_bus_message_get_error(reply);
    host_call_cancel(call);
    call->done(call->userdata, !error ? NULL : error->message ? error->message : error->name);
    return 0;
}

static int send_call(Host *host, HostCall *call, sd_bus_message *message) {
    if (!call)
        return sd_bus_send(host->systemd, message, NULL);
    host_call_cancel(call);
    return sd_bus_call_async(host->systemd, &call->slot, message, on_reply, call, 0);
}

int host_call(Host *host, HostCall *call, const char *method, const char *signature, Value *arguments) {
    AUTO_VALUE Value *owned = arguments;
    AUTO_BUS_MESSAGE sd_bus_message *message = NULL;
    int r = new_call(host, method, &message);
    if (r >= 0)
        r = bus_append_values(message, signature, owned);
    return r < 0 ? r : send_call(host, call, message);
}

int host_set_properties(Host *host, HostCall *call, const char *unit, const Value *properties) {
    AUTO_BUS_MESSAGE sd_bus_message *message = NULL;
    int r = new_call(host, "SetUnitProperties", &message);
    if (r < 0 || (r = sd_bus_message_append(message, "sb", unit, true)) < 0 ||
        (r = sd_bus_message_open_container(message, 'a', "(sv)")) < 0)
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
    r = sd_bus_message_close_container(message);
    return r < 0 ? r : send_call(host, call, message);
}

void host_forget_unit(Host *host, const char *unit) {
    AUTO_FREE char *drop_ins = text_format("%s.control/%s.d", host->unit_folder, unit);
    AUTO_FREE char *file = text_format("%s/%s", host->unit_folder, unit);
    folder_remove(drop_ins);
    unlink(file);
}

int host_write_unit(Host *host, const char *unit, const char *text) {
    AUTO_FREE char *path = text_format("%s/%s", host->unit_folder, unit), *present = NULL;
    /* A new time on the file would have systemctl ask for a reload. */
    if (file_read(AT_FDCWD, path, &present) >= 0 && text_equal(present, text))
        return 0;
    int r = folder_make(host->unit_folder, 0755);
    return r < 0 ? r : file_replace(path, text, 0644);
}

int host_spawn_detached(char *const *argv, const int *fds, size_t count) {
    pid_t go_between = fork(), pid;
    if (go_between == 0) {
        /* Our descriptors, the state's lock among them, go before we return: a successor must not find them held. */
        int r = process_clean_slate(fds, count), placed[PROCESS_FDS_LIMIT];
        for (size_t i = 0; r >= 0 && i < count; i++)
            placed[i] = (int) i;
        _exit(r < 0 ? -r : -process_spawn(argv, placed, count, &pid));
    }
    int status;
    if (go_between < 0 || TEMP_FAILURE_RETRY(waitpid(go_between, &status, 0)) < 0)
        return -errno;
    return WIFEXITED(status) ? -WEXITSTATUS(status) : -EINTR;
}

int host_start_monitor(Host *host, HostCall *call, const char *subsystem) {
    if (host->mode == MODE_SANDBOX) {
        AUTO_FREE char *program = program_path("sbsmgr-monitor");
        return host_spawn_detached((char *[]){ program, "sandbox", (char *) subsystem, NULL },
                                   (int[]){ -1, -1, STDERR_FILENO }, 3);
    }
    return host_call(host, call, "StartUnit", "ss",
                     VALUE_LIST(value_take_text(unit_monitor_service(subsystem)), value_new_text("fail")));
}
