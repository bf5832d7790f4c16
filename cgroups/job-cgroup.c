#include "cgroups/job-cgroup.h"

#include <errno.h>
#include <ftw.h>
#include <inttypes.h>
#include <signal.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/base/process.h"

int job_cgroup_prepare_parent(const char *parent) {
    AUTO_CLOSE int cgroup = open(parent, O_PATH | O_CLOEXEC);
    if (cgroup < 0 || mkdirat(cgroup, "keeper", 0755) < 0)
        return -errno;
    int r = file_write(cgroup, "keeper/cgroup.procs", "0");
    if (r < 0)
        return r;
    /* A user manager may not have these two, and jobs can run without them. */
    file_write(cgroup, "cgroup.subtree_control", "+cpu");
    file_write(cgroup, "cgroup.subtree_control", "+io");
    return file_write(cgroup, "cgroup.subtree_control", "+memory +pids");
}

/* libcgroup's own create call would write to every ancestor, where systemd is the only writer. */
int job_cgroup_create(const char *parent, const char *label, char **ret_path) {
    AUTO_FREE char *path = text_format("%s/%s", parent, label);
    for (unsigned twin = 2; mkdir(path, 0755) < 0; twin++) {
        if (errno != EEXIST)
            return -errno;
        free(path);
        path = text_format("%s/%s~%u", parent, label, twin);
    }
    AUTO_CLOSE int cgroup = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    /* A job with one process killed for memory is not a job that can be trusted to go on. */
    int r = cgroup < 0 ? -errno : file_write(cgroup, "memory.oom.group", "1");
    if (r < 0) {
        rmdir(path);
        return r;
    }
    *ret_path = TAKE(path);
    return fd_take(&cgroup);
}

static int write_limit(int cgroup, const char *file, int64_t limit, const char *suffix) {
    return file_write(cgroup, file, limit == NO_LIMIT ? "max" : label_format("%" PRId64 "%s", limit, suffix).text);
}

int job_cgroup_set_limits(int cgroup, const JobLimits *has, const JobLimits *wanted) {
    if (wanted->weight != has->weight)
        write_limit(cgroup, "cpu.weight", wanted->weight, "");
    int r = wanted->memory_kb != has->memory_kb ? write_limit(cgroup, "memory.max", wanted->memory_kb, "K") : 0;
    return r >= 0 && wanted->tasks != has->tasks ? write_limit(cgroup, "pids.max", wanted->tasks, "") : r;
}

int job_cgroup_freeze(int cgroup, bool frozen) {
    return file_write(cgroup, "cgroup.freeze", frozen ? "1" : "0");
}

void job_cgroup_signal(int cgroup, int signal) {
    if (signal == SIGKILL) {
        file_write(cgroup, "cgroup.kill", "1");
        return;
    }
    AUTO_FREE char *text = NULL;
    AUTO_PIDS Pids pids = { 0 };
    if (file_read(cgroup, "cgroup.procs", &text) >= 0)
        pids_add_text(&pids, text);
    for (size_t i = 0; i < pids.count; i++)
        kill(pids.items[i], signal);

    int fd = openat(cgroup, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    CLEANUP(closedirp) DIR *folder = fd >= 0 ? fdopendir(fd) : NULL;
    for (struct dirent *entry; folder && (entry = folder_next(folder));) {
        AUTO_CLOSE int child = entry->d_type == DT_DIR ? openat(cgroup, entry->d_name, O_PATH | O_CLOEXEC) : -1;
        if (child >= 0)
            job_cgroup_signal(child, signal);
    }
}

int job_cgroup_open_events(int cgroup) {
    int fd = openat(cgroup, "cgroup.events", O_RDONLY | O_CLOEXEC);
    return fd < 0 ? -errno : fd;
}

bool job_cgroup_is_empty(int events) {
    char text[256] = "";
    return pread(events, text, sizeof text - 1, 0) < 0 || keyed_number(text, "populated", 0) == 0;
}

static int remove_cgroup(const char *path, const struct stat *status, int type, struct FTW *position) {
    return type == FTW_DP ? rmdir(path) : 0;
}

int job_cgroup_remove(const char *path) {
    if (rmdir(path) == 0 || errno == ENOENT)
        return 0;
    return nftw(path, remove_cgroup, 8, FTW_DEPTH | FTW_PHYS) < 0 ? -errno : 0;
}
