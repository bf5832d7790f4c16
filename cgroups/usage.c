#include "cgroups/usage.h"

#include "common/base/file.h"
#include "common/base/process.h"
#include "common/base/quantity.h"

/* Enough to fill any activity level that is worth sampling, and cheap even in a fork bomb. */
#define THREADS_EXAMINED 256

static int64_t read_keyed(int cgroup, const char *file, const char *key) {
    AUTO_FREE char *text = NULL;
    return file_read(cgroup, file, &text) < 0 ? UNKNOWN : keyed_number(text, key, UNKNOWN);
}

static int64_t read_kb(int cgroup, const char *file, int64_t fallback) {
    int64_t bytes;
    return file_read_number(cgroup, file, &bytes) < 0 ? fallback : bytes / 1024;
}

MemoryUse usage_memory(int cgroup) {
    AUTO_FREE char *stat = NULL;
    if (file_read(cgroup, "memory.stat", &stat) < 0)
        return (MemoryUse){ 0 };
    int64_t droppable = keyed_number(stat, "active_file", 0) + keyed_number(stat, "inactive_file", 0) +
                        keyed_number(stat, "slab_reclaimable", 0);
    int64_t total_kb = read_kb(cgroup, "memory.current", 0);
    return (MemoryUse){ total_kb, LARGER(total_kb - droppable / 1024, 0), read_kb(cgroup, "memory.swap.current", 0),
                        keyed_number(stat, "pgmajfault", 0) };
}

int64_t usage_cpu_time(int cgroup) {
    return read_keyed(cgroup, "cpu.stat", "usage_usec");
}

double usage_memory_pressure(int cgroup) {
    AUTO_FREE char *text = NULL;
    const char *figure = file_read(cgroup, "memory.pressure", &text) < 0 ? NULL : text_after(text, "some avg10=");
    return figure ? strtod(figure, NULL) : -1;
}

unsigned usage_busy_threads(int cgroup) {
    AUTO_FREE char *text = NULL;
    AUTO_PIDS Pids threads = { 0 };
    if (file_read(cgroup, "cgroup.threads", &text) >= 0)
        pids_add_text(&threads, text);
    unsigned n_runnable = 0;
    bool waits_for_storage = false;
    for (size_t i = 0; i < SMALLER(threads.count, THREADS_EXAMINED); i++) {
        char state = process_state(threads.items[i]);
        n_runnable += state == 'R';
        waits_for_storage |= state == 'D';
    }
    return n_runnable > 0 ? n_runnable : waits_for_storage;
}

MemoryKill usage_memory_kill(int cgroup) {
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

/* io.stat has a line for each device. What goes through a stacked device is mostly counted again beneath it, so it is
 * not added to the disks' sum. */
static int64_t transferred_kb(const char *text, const char *key) {
    int64_t on_disks = 0, on_one_stacked = 0;
    bool has_several = strchr(text, '\n') != strrchr(text, '\n');
    for (const char *figure = text; (figure = strstr(figure, key)); figure++) {
        int64_t bytes = strtoll(figure + strlen(key), NULL, 10);
        const char *newline = memrchr(text, '\n', figure - text);
        if (has_several && bytes > 0 && is_stacked(newline ? newline + 1 : text))
            on_one_stacked = LARGER(on_one_stacked, bytes);
        else
            on_disks += bytes;
    }
    return LARGER(on_disks, on_one_stacked) / 1024;
}

void usage_describe(int cgroup, Value *record) {
    int64_t cpu_time = usage_cpu_time(cgroup), peak_kb = read_kb(cgroup, "memory.peak", UNKNOWN);
    if (cpu_time != UNKNOWN)
        value_set_number(record, "cpu_ms", cpu_time / MILLISECOND);
    if (peak_kb != UNKNOWN)
        value_set_number(record, "peak_kb", peak_kb);
    AUTO_FREE char *io = NULL;
    if (file_read(cgroup, "io.stat", &io) >= 0) {
        value_set_number(record, "read_kb", transferred_kb(io, " rbytes="));
        value_set_number(record, "written_kb", transferred_kb(io, " wbytes="));
    }
}
