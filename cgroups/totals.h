/* What a job's cgroup has used in all, and whether memory ended it. This is read as each job ends, by descriptor. */
#pragma once

#include "common/protocol/job.h"

typedef enum MemoryKill {
    MEMORY_KILL_NONE,
    MEMORY_KILL_OWN_LIMIT,
    MEMORY_KILL_OUTER_LIMIT,
} MemoryKill;

MemoryKill totals_memory_kill(int cgroup);
/* Sets those of cpu_ms, peak_kb, read_kb and written_kb that are known. */
void totals_read(int cgroup, JobUsage *usage);

/* The page cache that it has left. */
int64_t totals_cache_kb(int cgroup);
