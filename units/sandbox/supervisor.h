/* The sandbox's stand-in for systemd: it runs the private bus and the daemon, restarts either if it dies, adopts the
 * monitors, and at the end leaves no process behind. */
#pragma once

#include "common/protocol/instance.h"

/* In the runtime folder. */
#define SANDBOX_BROKER_SOCKET_NAME "broker"

/* `lifeline` is a socket. One byte is sent on it once the daemon is ready, and its end is the sandbox's.
 * Returns an exit status. */
int supervisor_run(const Instance *instance, const char *state_folder, int lifeline);
