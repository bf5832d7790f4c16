/* What to tell someone whose job waits for memory, or was killed for it. */
#pragma once

#include "policy/core/job.h"

/* NULL unless it waits for memory. The size is one that would let it go on. */
char *job_explain_memory_wait(const Job *job, const PoolSlice **ret_slice, int64_t *ret_pool_kb);
/* For a job that is still active. */
char *job_explain_memory_kill(const Job *job, const JobResult *result);
