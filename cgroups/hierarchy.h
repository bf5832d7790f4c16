/* Finding our way in the cgroup tree, and what the host has. Cgroups are named by their folders. */
#pragma once

#include <sys/types.h>

#include "common/base/report.h"

/* The cgroup that this process is in. */
int hierarchy_own_cgroup(char **ret);

/* The cgroup that holds the slices of the systemd that runs this process. It refuses, with the cause, a kernel or a
 * set-up that lacks what we need. */
int hierarchy_manager_root(bool is_user_manager, char **ret, Report *report);

typedef struct HostMemory {
    int64_t total_kb; /* without huge pages that are reserved, which no ordinary job can use */
    int64_t available_kb, swap_kb, free_swap_kb;
} HostMemory;

HostMemory hierarchy_host_memory(void);
/* The host's memory, or less if this cgroup, which may be NULL, or one above it has a limit. */
int64_t hierarchy_memory_kb(const char *cgroup);

int hierarchy_cpu_count(void);
