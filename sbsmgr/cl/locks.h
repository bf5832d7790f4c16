/* The locks that a script holds. The daemon grants them: see policy/programs/locks.c. */
#pragma once

#include "sbsmgr/cl/executor.h"

/* Seconds, as the class of a new job has it. */
#define DEFAULT_LOCK_WAIT 30

typedef struct LockRequest {
    const char *object, *type, *state;
} LockRequest;

/* Tries until the deadline, which is on CLOCK_MONOTONIC. The descriptor is the lock. */
int lock_take(Executor *executor, LockRequest request, int64_t deadline, int *ret_fd, Report *report);
