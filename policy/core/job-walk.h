/* Going through all kept jobs, newest first, in steps that are each too short to hold the daemon up. */
#pragma once

#include "policy/core/job.h"

/* When a step of a deferred call that begins now is to end, on CLOCK_MONOTONIC. */
static inline int64_t step_deadline(void) {
    return clock_now(CLOCK_MONOTONIC) + 3 * MILLISECOND;
}

/* It holds no pointer, so it may outlast a transaction. */
typedef struct JobWalk {
    bool skips_ended;
    int64_t details_since; /* a job that ended before this comes without its details. NO_LIMIT for all such */
    int64_t before;        /* the serial that it has come to */
    bool is_done;
} JobWalk;

JobWalk job_walk_new(bool skips_ended, int64_t details_since);

/* The job lasts until it returns whether to go on. It may not search for jobs. */
typedef bool (*JobWalker)(const Job *job, void *userdata);
/* After a commit, when the store has every job as it is. */
int job_walk_step(Manager *manager, JobWalk *walk, JobWalker visit, void *userdata);
