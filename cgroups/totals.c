#include "cgroups/totals.h"

#include "common/base/file.h"
#include "common/base/quantity.h"

MemoryKill totals_memory_kill(int cgroup) {
    AUTO_FREE char *events = NULL;
    if (file_read(cgroup, "memory.events", &events) < 0 || keyed_number(events, "oom_kill", 0) == 0)
        return MEMORY_KILL_NONE;
    return keyed_number(events, "oom", 0) > 0 ? MEMORY_KILL_OWN_LIMIT : MEMORY_KILL_OUTER_LIMIT;
}

/* Whether it lies on other devices, as a logical volume does. The line starts with its numbers. */
static bool is_stacked(const char *line) {
    CLEANUP(closedirp)
    DIR *lower = opendir(label_format("/sys/dev/block/%.*s/slaves", (int) strcspn(line, " \n"), line).text);
    return lower && folder_next(lower);
}

typedef struct Transfers {
    int64_t on_disks, on_one_stacked;
} Transfers;

static void add_transfer(Transfers *sum, const char *line, const char *key, bool is_on_stacked) {
    const char *figure = strstr(line, key);
    int64_t bytes = figure ? strtoll(figure + strlen(key), NULL, 10) : 0;
    if (is_on_stacked)
        sum->on_one_stacked = LARGER(sum->on_one_stacked, bytes);
    else
        sum->on_disks += bytes;
}

/* io.stat has a line for each device. What goes through a stacked device is mostly counted again beneath it, so it is
 * not added to the disks' sum. */
static void read_transfers(char *text, JobUsage *usage) {
    Transfers read = { 0 }, written = { 0 };
    bool has_several = strchr(text, '\n') != strrchr(text, '\n');
    for (char *line; (line = strsep(&text, "\n")) && *line;) {
        bool is_on_stacked = has_several && is_stacked(line);
        add_transfer(&read, line, " rbytes=", is_on_stacked);
        add_transfer(&written, line, " wbytes=", is_on_stacked);
    }
    usage->read_kb = optional_of(LARGER(read.on_disks, read.on_one_stacked) / 1024);
    usage->written_kb = optional_of(LARGER(written.on_disks, written.on_one_stacked) / 1024);
}

void totals_read(int cgroup, JobUsage *usage) {
    AUTO_FREE char *cpu = NULL, *io = NULL;
    int64_t peak;
    if (file_read(cgroup, "cpu.stat", &cpu) >= 0)
        usage->cpu_ms = optional_of(keyed_number(cpu, "usage_usec", 0) / MILLISECOND);
    if (file_read_number(cgroup, "memory.peak", &peak) >= 0)
        usage->peak_kb = optional_of(peak / 1024);
    if (file_read(cgroup, "io.stat", &io) >= 0)
        read_transfers(io, usage);
}

int64_t totals_cache_kb(int cgroup) {
    AUTO_FREE char *statistics = NULL;
    if (file_read(cgroup, "memory.stat", &statistics) < 0)
        return 0;
    return (keyed_number(statistics, "active_file", 0) + keyed_number(statistics, "inactive_file", 0) +
            keyed_number(statistics, "slab_reclaimable", 0)) /
           1024;
}
