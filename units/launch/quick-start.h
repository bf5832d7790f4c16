/* Most of what a fork costs is copying an address space that the exec then throws away. So a job with no cgroup starts
 * in the spawner's own memory, on a stack of its own. Unlike with vfork() the spawner goes on meanwhile, since the job
 * may hang on a file system or be stopped; any job that comes before that one is through is forked.
 *
 * Until its exec such a process must leave the heap alone. A job with a cgroup cannot start so: the kernel would take
 * the spawner with it in a kill for memory, and the two would share one OOM score. */
#pragma once

#include <sys/types.h>

#include "units/launch/plan.h"
#include "units/launch/spawner.h"

typedef void (*JobEntry)(const Plan *plan, const int fds[SPAWN_FD_COUNT]);

/* Makes a sibling that calls `entry`, and takes over the plan and what that points into. With -EBUSY it has done
 * nothing, and the job must be forked. */
pid_t quick_start(Plan *plan, Buffer *packed, const int fds[SPAWN_FD_COUNT], JobEntry entry);
/* Whether such a process may yet change our errno. */
bool quick_start_is_pending(void);

/* What the spawner's main() does if it is run to say why such a process has failed. It returns if it is not. */
void quick_start_explain_if_asked(int argc, char **argv);
