/* What the processes of a cgroup use, and what they are doing just now. What the kernel does not say is UNKNOWN. */
#pragma once

#include "common/base/memory.h"
#include "common/protocol/job.h"

#define UNKNOWN INT64_C(-1)

typedef struct MemoryUse {
    int64_t total_kb;
    int64_t pinned_kb; /* what cannot be dropped like page cache: it stays, or goes to swap */
    int64_t mapped_kb; /* page cache that is in use as memory, and would be read again at once */
    int64_t shmem_kb;  /* of what is pinned: tmpfs files and shared memory */
    int64_t swap_kb;   /* that is not resident too */
    int64_t major_faults;
} MemoryUse;

/* All zero for a cgroup that is not there. */
MemoryUse usage_memory(const char *cgroup);
/* Brings a job's figures up to date. */
void usage_measure_job(const char *cgroup, JobMemory *memory);
int64_t usage_cpu_time(const char *cgroup);
/* Processes and threads; 0 for a cgroup that is not there. */
int64_t usage_tasks(const char *cgroup);
/* The percentage of the last ten seconds in which some process waited for memory; negative if unknown. */
double usage_memory_pressure(const char *cgroup);
/* Threads that want a CPU; if there are none, 1 if any waits for a page or a block. */
unsigned usage_busy_threads(const char *cgroup);
