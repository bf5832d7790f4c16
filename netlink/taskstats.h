/* The kernel's delay accounting, through generic netlink. Only root may ask. */
#pragma once

#include <sys/types.h>

#include "common/protocol/job.h"

typedef struct Taskstats Taskstats;

Taskstats *taskstats_open(void); /* NULL if the kernel has none */
void taskstats_close(Taskstats *taskstats);

/* Adds to those of cpu_delay_ms, io_delay_ms and swap_delay_ms that the kernel counts for a process, which may be a
 * zombie. The last two need the sysctl kernel.task_delayacct. Does nothing with NULL. */
void taskstats_add_delays(Taskstats *taskstats, pid_t pid, JobUsage *usage);
