#include "cgroups/usage.h"

#include "cgroups/cgfs.h"

/* Enough to fill any activity level that is worth sampling, and cheap even in a fork bomb. */
#define THREADS_EXAMINED 256

static int64_t read_kb(const char *cgroup, const char *file) {
    int64_t bytes;
    return cgfs_read_number(cgroup, file, &bytes) < 0 ? 0 : bytes / 1024;
}

MemoryUse usage_memory(const char *cgroup) {
    int64_t active_file = 0, inactive_file = 0, slab = 0, mapped = 0, shmem = 0, swap_cached = 0, major_faults = 0;
    const Statistic wanted[] = {
        { "active_file", &active_file },
        { "inactive_file", &inactive_file },
        { "slab_reclaimable", &slab },
        { "file_mapped", &mapped },
        { "shmem", &shmem },
        { "swapcached", &swap_cached },
        { "pgmajfault", &major_faults },
        { 0 },
    };
    if (cgfs_read_statistics(cgroup, "memory", wanted) < 0)
        return (MemoryUse){ 0 };

    /* file_mapped counts shared memory too. Where most of the cache is mapped, the rest was read ahead for that. */
    int64_t cache = active_file + inactive_file, total_kb = read_kb(cgroup, "memory.current");
    mapped = LARGER(mapped - shmem, 0);
    return (MemoryUse){ .total_kb = total_kb,
                        .pinned_kb = LARGER(total_kb - (cache + slab) / 1024, 0),
                        .mapped_kb = (mapped > cache / 2 ? cache : mapped) / 1024,
                        .shmem_kb = shmem / 1024,
                        .swap_kb = LARGER(read_kb(cgroup, "memory.swap.current") - swap_cached / 1024, 0),
                        .major_faults = major_faults };
}

void usage_measure_job(const char *cgroup, JobMemory *memory) {
    MemoryUse use = usage_memory(cgroup);
    memory->total_kb = use.total_kb;
    memory->mapped_kb = use.mapped_kb;
    memory->resident_kb = use.pinned_kb + use.mapped_kb;
    memory->need_kb = memory->resident_kb + use.swap_kb;
    memory->peak_kb = LARGER(memory->peak_kb, memory->need_kb);
}

int64_t usage_cpu_time(const char *cgroup) {
    int64_t time = UNKNOWN;
    /* cpu.stat is there without the controller, but libcgroup would not find it. */
    AUTO_FREE char *line = NULL;
    if (cgfs_read_line(cgroup, "cpu.stat", &line) >= 0)
        text_to_number(text_after(line, "usage_usec "), &time);
    return time;
}

double usage_memory_pressure(const char *cgroup) {
    AUTO_FREE char *line = NULL;
    const char *figure = cgfs_read_line(cgroup, "memory.pressure", &line) < 0 ? NULL : text_after(line, "some avg10=");
    return figure ? strtod(figure, NULL) : -1;
}

unsigned usage_busy_threads(const char *cgroup) {
    AUTO_PIDS Pids threads = { 0 };
    cgfs_list_threads(cgroup, THREADS_EXAMINED, &threads);

    unsigned n_runnable = 0;
    bool waits_for_storage = false;
    for (size_t i = 0; i < threads.count; i++) {
        char state = process_state(threads.items[i]);
        n_runnable += state == 'R';
        waits_for_storage |= state == 'D';
    }
    return n_runnable == 0 && waits_for_storage ? 1 : n_runnable;
}

int64_t usage_tasks(const char *cgroup) {
    int64_t count;
    return cgfs_read_number(cgroup, "pids.current", &count) < 0 ? 0 : count;
}
