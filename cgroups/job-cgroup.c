#include "cgroups/job-cgroup.h"

#include <errno.h>
#include <ftw.h>
#include <inttypes.h>
#include <signal.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cgroups/cgfs.h"
#include "common/base/file.h"

/* A round leaves behind only what was forked during it, or is exiting. */
#define MOVE_ROUNDS 100

int job_cgroup_prepare_parent(const char *parent) {
    AUTO_CLOSE int folder = open(parent, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    int r = folder < 0 || mkdirat(folder, "keeper", 0755) < 0 ? -errno : file_write(folder, "keeper/cgroup.procs", "0");
    /* At one go if it can be, since the kernel may wait out an RCU grace period for each write. */
    if (r < 0 || file_write(folder, "cgroup.subtree_control", "+cpu +io +memory +pids") >= 0)
        return r;
    /* A user manager may not have these two, and jobs can run without them. */
    file_write(folder, "cgroup.subtree_control", "+cpu");
    file_write(folder, "cgroup.subtree_control", "+io");
    return file_write(folder, "cgroup.subtree_control", "+memory +pids");
}

typedef int (*Writer)(const JobCgroup *cgroup, const char *file, const char *text);

static int write_directly(const JobCgroup *cgroup, const char *file, const char *text) {
    return file_write(cgroup->fd, file, text);
}

static int write_through_library(const JobCgroup *cgroup, const char *file, const char *text) {
    return cgfs_write(cgroup->path, file, text);
}

static int write_limits(JobCgroup *cgroup, const JobLimits *wanted, Writer writer) {
    const struct {
        const char *file, *unit;
        int64_t wanted, *has;
        bool may_be_missing; /* with its controller, under a user manager, or in a kernel without swap */
    } limits[] = {
        { "cpu.weight", "", wanted->weight, &cgroup->limits.weight, .may_be_missing = true },
        /* In periods of 100,000 microseconds, which is the default. */
        { "cpu.max", "00000", wanted->cpus, &cgroup->limits.cpus, .may_be_missing = true },
        { "memory.swap.max", "K", wanted->swap_kb, &cgroup->limits.swap_kb, .may_be_missing = true },
        /* Where one of the two takes over from the other, there must be no moment with neither. */
        { "memory.max", "K", SMALLER(wanted->memory_kb, cgroup->limits.memory_kb), &cgroup->limits.memory_kb },
        { "memory.high", "K", wanted->high_kb, &cgroup->limits.high_kb },
        { "memory.max", "K", wanted->memory_kb, &cgroup->limits.memory_kb },
        { "pids.max", "", wanted->tasks, &cgroup->limits.tasks },
    };
    int error = 0;
    for (size_t i = 0; i < COUNT_OF(limits); i++) {
        if (*limits[i].has == limits[i].wanted)
            continue;
        int r =
            writer(cgroup, limits[i].file,
                   limits[i].wanted == NO_LIMIT ? "max"
                                                : label_format("%" PRId64 "%s", limits[i].wanted, limits[i].unit).text);
        if (r >= 0 || (r == -ENOENT && limits[i].may_be_missing))
            *limits[i].has = limits[i].wanted;
        else
            error = r;
    }
    return error;
}

int job_cgroup_set_limits(JobCgroup *cgroup, const JobLimits *wanted) {
    return write_limits(cgroup, wanted, write_through_library);
}

int job_cgroup_create(const char *parent, const char *label, const JobLimits *limits, bool dies_whole, JobCgroup *ret) {
    AUTO_FREE char *path = text_format("%s/%s", parent, label);
    for (unsigned twin = 2; mkdir(path, 0755) < 0; twin++) {
        if (errno != EEXIST)
            return -errno;
        free(path);
        path = text_format("%s/%s~%u", parent, label, twin);
    }
    JobCgroup cgroup = { TAKE(path), .limits = JOB_LIMITS_OF_NEW_CGROUP };
    cgroup.fd = open(cgroup.path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    int r = cgroup.fd < 0 ? -errno : 0;
    if (r < 0 || (dies_whole && (r = write_directly(&cgroup, "memory.oom.group", "1")) < 0) ||
        (r = write_limits(&cgroup, limits, write_directly)) < 0) {
        job_cgroup_clear(&cgroup);
        return r;
    }
    *ret = cgroup;
    return 0;
}

static int remove_cgroup(const char *path, const struct stat *status, int type, struct FTW *position) {
    return type == FTW_DP ? rmdir(path) : 0;
}

void job_cgroup_clear(JobCgroup *cgroup) {
    if (!cgroup->path)
        return;
    fd_close(&cgroup->fd);
    /* The job may have made cgroups of its own. */
    if (rmdir(cgroup->path) < 0 && errno != ENOENT)
        nftw(cgroup->path, remove_cgroup, 8, FTW_DEPTH | FTW_PHYS);
    free(TAKE(cgroup->path));
}

int job_cgroup_freeze(const JobCgroup *cgroup, bool frozen) {
    return write_through_library(cgroup, "cgroup.freeze", frozen ? "1" : "0");
}

int job_cgroup_signal(const JobCgroup *cgroup, int signal) {
    if (signal == SIGKILL)
        return write_directly(cgroup, "cgroup.kill", "1");
    AUTO_PIDS Pids pids = { 0 };
    int r = cgfs_list_processes(cgroup->path, &pids);
    for (size_t i = 0; i < pids.count; i++)
        kill(pids.items[i], signal);
    return r;
}

void job_cgroup_move(const JobCgroup *from, const JobCgroup *to) {
    job_cgroup_freeze(from, true);
    for (int round = 0; round < MOVE_ROUNDS; round++) {
        AUTO_PIDS Pids pids = { 0 };
        if (cgfs_list_processes(from->path, &pids) < 0 || pids.count == 0)
            return;
        for (size_t i = 0; i < pids.count; i++)
            cgfs_move_process(to->path, pids.items[i]);
    }
}

static int open_file(const JobCgroup *cgroup, const char *name) {
    int fd = openat(cgroup->fd, name, O_RDONLY | O_CLOEXEC);
    return fd < 0 ? -errno : fd;
}

int job_cgroup_open_events(const JobCgroup *cgroup) {
    return open_file(cgroup, "cgroup.events");
}

int job_cgroup_open_memory_events(const JobCgroup *cgroup) {
    return open_file(cgroup, "memory.events");
}

bool job_cgroup_is_empty(int events) {
    char text[256] = "";
    return pread(events, text, sizeof text - 1, 0) < 0 || keyed_number(text, "populated", 0) == 0;
}
