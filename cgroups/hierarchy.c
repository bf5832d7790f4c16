#include "cgroups/hierarchy.h"

#include <errno.h>
#include <linux/magic.h>
#include <sched.h>
#include <sys/sysinfo.h>
#include <sys/utsname.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "cgroups/cgfs.h"
#include "common/base/file.h"

int hierarchy_own_cgroup(char **ret) {
    struct statfs status;
    if (statfs(CGFS_MOUNT_POINT, &status) < 0 || status.f_type != CGROUP2_SUPER_MAGIC)
        return -ENOMEDIUM;
    AUTO_FREE char *text = NULL;
    int r = file_read(AT_FDCWD, "/proc/self/cgroup", &text);
    if (r < 0)
        return r;
    for (char *rest = text, *line; (line = strsep(&rest, "\n"));)
        if (text_after(line, "0::")) {
            *ret = text_format(CGFS_MOUNT_POINT "%s", line + 3);
            return 0;
        }
    return -ENOMEDIUM;
}

/* Cuts the path after the user manager's unit, or before the first slice. */
static void cut_to_manager(char *path, bool is_user_manager) {
    char *unit = strstr(path, is_user_manager ? "/user@" : ".slice");
    char *end = !unit ? NULL : is_user_manager ? strchr(unit + 1, '/') : memrchr(path, '/', unit - path);
    if (end)
        *end = '\0';
}

int hierarchy_manager_root(bool is_user_manager, char **ret, Report *report) {
    AUTO_FREE char *path = NULL, *controllers = NULL;
    if (hierarchy_own_cgroup(&path) < 0)
        return report_error(report, -ENOMEDIUM, "SBS2001",
                            "This host has no cgroup v2 with the memory controller. Boot with "
                            "systemd.unified_cgroup_hierarchy=1, or use 'sbsmgr sandbox'.");
    AUTO_CLOSE int own = open(path, O_PATH | O_CLOEXEC);
    struct utsname kernel;
    if (faccessat(own, "cgroup.kill", F_OK, 0) < 0)
        return report_error(report, -ENOSYS, "SBS2001",
                            "This is Linux %s, and %s has no cgroup.kill. sbsmgr needs Linux 5.14 or later.",
                            uname(&kernel) == 0 ? kernel.release : "of an unknown version", path);

    cut_to_manager(path, is_user_manager);
    if (cgfs_read_line(path, "cgroup.controllers", &controllers) < 0 || !words_contain(controllers, "memory") ||
        !words_contain(controllers, "pids"))
        return report_error(report, -ENOSYS, "SBS2001", "%s lacks the memory or the pids controller. %s", path,
                            is_user_manager ? "Set Delegate=memory pids cpu on user@.service."
                                            : "Look for cgroup_disable= on the kernel's command line.");
    *ret = TAKE(path);
    return 0;
}

HostMemory hierarchy_host_memory(void) {
    AUTO_FREE char *text = NULL;
    file_read(AT_FDCWD, "/proc/meminfo", &text);
    int64_t total_kb =
        (int64_t) sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE) / 1024 - keyed_number(text, "Hugetlb:", 0);
    return (HostMemory){ total_kb, keyed_number(text, "MemAvailable:", total_kb), keyed_number(text, "SwapTotal:", 0),
                         keyed_number(text, "SwapFree:", 0) };
}

int64_t hierarchy_memory_kb(const char *cgroup) {
    int64_t bytes = hierarchy_host_memory().total_kb * 1024, limit;
    AUTO_FREE char *path = text_copy(cgroup ? cgroup : "");
    for (char *slash; (slash = strrchr(path, '/')); *slash = '\0')
        if (cgfs_read_number(path, "memory.max", &limit) >= 0)
            bytes = SMALLER(bytes, limit);
    return bytes / 1024;
}

int hierarchy_cpu_count(void) {
    cpu_set_t set;
    return sched_getaffinity(0, sizeof set, &set) == 0 ? CPU_COUNT(&set) : get_nprocs();
}
