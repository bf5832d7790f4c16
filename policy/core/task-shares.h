/* A pool's tasks are for all of its users: one who is not the instance's owner may have three quarters. */
#pragma once

#include "policy/core/job.h"

/* The kernel refuses more in pids.max. systemd takes it all the same, and the old limit stays. */
#define HIGHEST_TASK_LIMIT (4 << 20)

/* What its jobs may have together. For *BASE, those of each subsystem. */
int64_t pool_task_limit(const Pool *pool);
/* Of an active job: its MAXTHD, or else its user's share. */
Optional job_task_limit(const Job *job);
