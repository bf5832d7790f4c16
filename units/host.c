#include "units/host.h"

#include <errno.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cgroups/hierarchy.h"
#include "common/base/file.h"
#include "common/base/process.h"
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
    host_disconnect(host);
    free(TAKE(host->cgroup_root));
    free(TAKE(host->unit_folder));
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
