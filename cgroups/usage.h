/* What the processes of a cgroup use, and what they are doing. What the kernel does not say is UNKNOWN. */
#pragma once

#include "common/base/value.h"

#define UNKNOWN INT64_C(-1)

typedef struct MemoryUse {
    int64_t total_kb;
    int64_t pinned_kb; /* what cannot be dropped like page cache: it stays, or goes to swap */
    int64_t swap_kb;
    int64_t major_faults;
} MemoryUse;

/* All zero for a cgroup that is not there. */
MemoryUse usage_memory(int cgroup);
int64_t usage_cpu_time(int cgroup);
/* The percentage of the last ten seconds in which some process waited for memory; negative if unknown. */
double usage_memory_pressure(int cgroup);
/* Threads that want a CPU; if there are none, 1 if any waits for a page or a block. */
unsigned usage_busy_threads(int cgroup);

typedef enum MemoryKill {
    MEMORY_KILL_NONE,
    MEMORY_KILL_OWN_LIMIT,
    MEMORY_KILL_OUTER_LIMIT,
} MemoryKill;
MemoryKill usage_memory_kill(int cgroup);

/* Sets those of cpu_ms, peak_kb, read_kb and written_kb that are known. */
void usage_describe(int cgroup, Value *record);
