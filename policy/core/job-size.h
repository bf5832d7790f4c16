/* What jobs are expected to need, and the learning of it. Peaks are kept in the store, for each user apart. */
#pragma once

#include "policy/core/job.h"
#include "policy/rules/expectation.h"

/* Each user has at most so many peaks. A command whose place another has taken is unknown again. */
#define PEAKS_PER_USER 16384

/* What an unfinished job has from when its memory is first thought of. */
typedef struct JobSize {
    uint64_t command_key, name_key;
    Expectation expected;
    int64_t generation; /* of the peaks that gave that */

    /* Its place among the pool's jobs, and the same while it waits on its queue for memory. */
    int64_t rank, ranked_at;
    Pool *deferred_in;
    Grant grant;
} JobSize;

JobSize *job_size(Job *job);
Expectation job_expectation(Job *job);
/* The lesser of its class's limit and what it has declared, or NO_LIMIT. */
int64_t job_memory_limit_kb(const Job *job, int64_t class_limit_kb);
/* For a job whose run has ended, here or on another member, in a pool of that size. */
void job_size_learn(Job *job, const JobResult *result, int64_t pool_kb);
