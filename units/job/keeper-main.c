/* sbsmgr-keeper MODE SUBSYSTEM SLICE: holds a delegated scope in a slice for a monitor or a station, since a scope
 * lives only while a process does. It prints the scope's cgroup, or why there is none, and sleeps. When its input ends
 * its parent is gone, and it kills all that is left in the scope. */
#include <errno.h>
#include <unistd.h>

#include "cgroups/hierarchy.h"
#include "cgroups/job-cgroup.h"
#include "common/base/file.h"
#include "common/protocol/bus.h"
#include "units/systemd.h"
#include "units/unit-name.h"

#define MOVE_PATIENCE (90 * SECOND)

static int request_scope(Mode mode, const char *subsystem, const char *slice, const char *scope, sd_bus_error *error) {
    CLEANUP(sd_bus_flush_close_unrefp) sd_bus *bus = NULL;
    AUTO_BUS_MESSAGE sd_bus_message *call = NULL;
    AUTO_FREE char *monitor = unit_monitor_service(subsystem),
                   *description = text_format("Jobs of subsystem %s", subsystem);
    int r = systemd_connect(mode, &bus);
    if (r >= 0)
        r = systemd_new_call(bus, "StartTransientUnit", &call);
    /* Before= makes it stop after the monitor, so that at shutdown jobs get their controlled end. With memory
     * accounting, systemd would wake up to a hundred times a second while a job has page cache at its limit. Delegation
     * brings the controller in any case. */
    if (r >= 0)
        r = sd_bus_message_append(call, "ssa(sv)a(sa(sv))", scope, "fail", 8, "Description", "s", description, "Slice",
                                  "s", slice, "PIDs", "au", 1, getpid(), "Delegate", "b", true, "TasksMax", "t",
                                  UINT64_MAX, "Before", "as", 1, monitor, "CollectMode", "s", "inactive-or-failed",
                                  "MemoryAccounting", "b", false, 0);
    return r < 0 ? r : sd_bus_call(bus, call, 0, error, NULL);
}

static int wait_for_move(const char *scope, char **ret) {
    for (int64_t deadline = clock_now(CLOCK_MONOTONIC) + MOVE_PATIENCE; clock_now(CLOCK_MONOTONIC) < deadline;
         usleep(10 * MILLISECOND)) {
        AUTO_FREE char *cgroup = NULL;
        int r = hierarchy_own_cgroup(&cgroup);
        if (r < 0)
            return r;
        if (text_equal(strrchr(cgroup, '/') + 1, scope)) {
            *ret = TAKE(cgroup);
            return 0;
        }
    }
    return -ETIMEDOUT;
}

int main(int argc, char **argv) {
    if (argc != 4)
        return 2;
    const char *slice = argv[3];
    AUTO_FREE char *scope =
        text_format("%.*s-jobs-%d.scope", (int) (strlen(slice) - strlen(".slice")), slice, getpid());
    AUTO_FREE char *cgroup = NULL;
    AUTO_BUS_ERROR sd_bus_error error = SD_BUS_ERROR_NULL;
    file_write(AT_FDCWD, "/proc/self/oom_score_adj", "-1000");

    /* All that can be is done before the move: from then on, what we touch is charged to a pool that may be tiny. */
    int r = hierarchy_own_cgroup(&cgroup);
    free(TAKE(cgroup));
    if (r < 0 || (r = request_scope(mode_from_text(argv[1]), argv[2], slice, scope, &error)) < 0 ||
        (r = wait_for_move(scope, &cgroup)) < 0 || (r = job_cgroup_prepare_parent(cgroup)) < 0) {
        dprintf(STDOUT_FILENO, "%s\n", error.message ? error.message : strerror(-r));
        return 1;
    }
    AUTO_FREE char *kill_file = text_format("%s/cgroup.kill", cgroup);
    dprintf(STDOUT_FILENO, "%s\n", cgroup);

    char ignored;
    while (TEMP_FAILURE_RETRY(read(STDIN_FILENO, &ignored, 1)) > 0)
        continue;
    return file_write(AT_FDCWD, kill_file, "1") < 0;
}
