/* sbsmgr-spawner makes a monitor's jobs for it, as the monitor's own children. A fork costs by the size of what forks,
 * and a monitor has a dozen libraries, and descriptors for every job that runs. The spawner has next to nothing.
 *
 * A request is a uint32_t with the length of a packed plan, and then that plan. The job's output, its start report and
 * its cgroup, if it has one, come with it as descriptors. The answer is an int32_t: the pid, or a negative errno.
 * A user's own spawner first sends one byte, when it is ready. */
#pragma once

#include <sys/types.h>

#include "common/base/text.h"

/* Above the descriptors that a job gets. */
#define SPAWNER_SOCKET_FD 5

enum {
    SPAWN_OUTPUT,
    SPAWN_START_REPORT,
    SPAWN_CGROUP,
    SPAWN_FD_COUNT
};

typedef struct Spawner {
    int64_t open_files; /* the soft limit that jobs get */
    pid_t pid;          /* 0 while there is none */
    int socket;
    int process; /* a pidfd, or -1 if the kernel gave none */
} Spawner;

int spawner_start_for_user(Spawner *spawner, uid_t uid);
void spawner_stop(Spawner *spawner);
/* For one that may hang. */
void spawner_kill(Spawner *spawner);
/* Waits as long as the fork takes, and starts a spawner if there is none. With -ECONNRESET it died or hung meanwhile,
 * and there may be a process or not. */
pid_t spawner_spawn(Spawner *spawner, const Buffer *plan, const int fds[SPAWN_FD_COUNT]);
/* The same with the one that there is. With -EPIPE it has gone, and has made no process. */
pid_t spawner_try(Spawner *spawner, const Buffer *plan, const int fds[SPAWN_FD_COUNT]);
