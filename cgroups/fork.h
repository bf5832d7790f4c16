/* fork(), with the new process born in a cgroup, or with -1 in ours. These return a negative errno if they fail. */
#pragma once

#include <sys/types.h>

pid_t cgroup_fork(int cgroup);
/* The new process is our parent's child. */
pid_t cgroup_fork_sibling(int cgroup);
