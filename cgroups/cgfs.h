/* The cgroup file system, through libcgroup. A cgroup is named by its folder, and NULL is one that is not there.
 * All but the start and the end of a job goes through here: docs/architecture.md says why those do not. */
#pragma once

#include "common/base/process.h"

/* systemd has it nowhere else. */
#define CGFS_MOUNT_POINT "/sys/fs/cgroup"

/* The others do this by themselves. */
int cgfs_open(void);

/* The first line, without its newline. */
int cgfs_read_line(const char *cgroup, const char *file, char **ret);
int cgfs_read_number(const char *cgroup, const char *file, int64_t *ret); /* "max" reads as INT64_MAX */
int cgfs_write(const char *cgroup, const char *file, const char *text);

typedef struct Statistic {
    const char *key;
    int64_t *ret; /* left alone if the kernel has no such figure */
} Statistic;

/* From CONTROLLER.stat. The list ends with a zeroed row. */
int cgfs_read_statistics(const char *cgroup, const char *controller, const Statistic *wanted);

/* With those in the cgroups below it. */
int cgfs_list_processes(const char *cgroup, Pids *pids);
void cgfs_list_threads(const char *cgroup, size_t limit, Pids *threads);
int cgfs_move_process(const char *cgroup, pid_t pid);
