/* The protocol between the daemon and a subsystem's monitor, over a channel. Times are microseconds.
 *
 * A monitor outlives daemons, so a daemon must work with monitors of every earlier version: add members and kinds,
 * and never change the meaning of one. A step is one run of a job, named by "serial" and "step".
 *
 * From the monitor:
 *   hello     version, subsystem, pid, token (new for each monitor process), instance (the state that it has served,
 *             if any), sites and steps (as "site" and "step" below), results (as "result"), stopping
 *   site      slice, up: whether there is a delegated cgroup in that slice; or error
 *   step      serial, step, pid, cgroup, ineligible: the step has a process now
 *   result    serial, step, reason, and where known exit_code, signal, detail, own_limit, and the usage fields of
 *             the jobs view. It is kept, and sent in every hello, until the daemon says "forget"
 *   stopping  systemd wants the subsystem to end
 *
 * From the daemon:
 *   welcome   instance, state_folder
 *   refuse    reason: finish any running steps, and exit with an error
 *   settings  stop_delay, grace
 *   sites     a record of slice name and whether jobs may start there; any other site is let go
 *   start     serial, step, label, slice, launch (see units/launch/launch.h), log_limit, timeout, and what "adjust"
 *             has. A step that the monitor has, running or as a result, is not started again
 *   adjust    serial, step, held, ineligible, weight, memory_limit_kb, task_limit, and to end it, end_reason and grace
 *   forget    serial, step: its result is on disk
 *   status    text, ready: for systemctl
 *   exit      the subsystem has ended
 */
#pragma once

#include "common/protocol/instance.h"

#define MONITOR_PROTOCOL_VERSION 1

/* In the state folder. A monitor that must exit while the daemon is away leaves its last hello in "farewells". */
#define LOGS_FOLDER_NAME "logs"
#define FAREWELLS_FOLDER_NAME "farewells"

typedef enum EndReason {
    END_NONE,
    END_EXITED,
    END_SIGNALED,
    END_OUT_OF_MEMORY,
    END_TIMED_OUT,
    END_CANCELLED,
    END_NOT_STARTED,
    END_LOST,
} EndReason;

const char *end_reason_to_text(EndReason reason); /* NULL for END_NONE */
EndReason end_reason_from_text(const char *text);

char *job_log_path(const char *state_folder, int64_t serial);

/* A monitor holds a lock for as long as it lives, which is how a new daemon tells that it does. Returns the lock's
 * descriptor, or -EBUSY. */
int monitor_lock_take(const Instance *instance, const char *subsystem);
/* The process that holds it, or 0. */
int monitor_lock_holder(const Instance *instance, const char *subsystem);
