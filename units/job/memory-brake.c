#include "units/job/memory-brake.h"

#include <sys/epoll.h>
#include <unistd.h>

#include "cgroups/usage.h"
#include "common/base/event.h"
#include "common/base/file.h"
#include "common/base/quantity.h"
#include "common/protocol/memory-margins.h"

/* After a start or an event, until we listen for the next. */
#define FOLLOW_UP_INTERVAL (40 * MILLISECOND)
#define SHORTEST_INTERVAL (300 * MILLISECOND)
#define LONGEST_INTERVAL (10 * SECOND)
/* A job that only reads is at its limit all the time, and is not worth hearing of each time. */
#define CACHE_INTERVAL (200 * MILLISECOND)
/* A write of memory.high returns only when the kernel has taken so much away, so it is lowered in steps. */
#define STEP_KB 8192
#define STEP_INTERVAL (2 * MILLISECOND)

static int64_t limit_kb(const JobMemory *memory) {
    return optional_or(memory->grant.limit_kb, NO_LIMIT);
}

static bool differs(int64_t a_kb, int64_t b_kb, int64_t part) {
    return llabs(a_kb - b_kb) > LARGER(b_kb / part, 128);
}

/* Below its peak, a job that is far from its limit may waver by a little of the difference. */
static bool has_moved(int64_t kb, int64_t before_kb, int64_t limit) {
    return differs(kb, before_kb, 32) && (limit == NO_LIMIT || llabs(kb - before_kb) > (limit - kb) / 32);
}

static int on_timer(sd_event_source *source, uint64_t now, void *userdata);

static void measure_after(MemoryBrake *brake, int64_t delay) {
    timer_after(brake->event, &brake->timer, delay, on_timer, brake);
}

static void measure(MemoryBrake *brake) {
    const JobMemory before = brake->memory, *now = &brake->memory;
    usage_measure_job(brake->cgroup->path, &brake->memory);
    if (differs(now->peak_kb, before.peak_kb, 64) || has_moved(now->need_kb, before.need_kb, limit_kb(now)))
        brake->changed_at = clock_now(CLOCK_MONOTONIC);
}

/* The longer it has been as it is, the less often. Its limit holds it meanwhile. */
static int64_t sample_interval(const MemoryBrake *brake) {
    return SMALLER(LARGER((clock_now(CLOCK_MONOTONIC) - brake->changed_at) / 4, SHORTEST_INTERVAL), LONGEST_INTERVAL);
}

static int on_pause_over(sd_event_source *source, uint64_t now, void *brake);

static int on_event(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    MemoryBrake *brake = userdata;
    char text[256];
    if (pread(fd, text, sizeof text, 0) < 0)
        source_drop(&brake->events);
    measure(brake);
    timer_after(brake->event, &brake->pause,
                brake->memory.need_kb < limit_kb(&brake->memory) / 2 ? CACHE_INTERVAL : FOLLOW_UP_INTERVAL,
                on_pause_over, brake);
    measure_after(brake, sample_interval(brake));
    brake->on_measured(brake->owner);
    return 0;
}

/* For one event. Without a descriptor for it there is still the timer. Returns whether it has only now begun to
 * listen, and has missed none. */
static bool listen_for_event(MemoryBrake *brake) {
    char text[256] = "";
    if (!brake->events && brake->memory.grant.limit_kb.is_set) {
        AUTO_CLOSE int fd = job_cgroup_open_memory_events(brake->cgroup);
        if (fd < 0 || read(fd, text, sizeof text - 1) < 0 ||
            sd_event_add_io(brake->event, &brake->events, fd, EPOLLPRI, on_event, brake) < 0)
            return false;
        sd_event_source_set_io_fd_own(brake->events, true);
        fd_take(&fd);
    }
    if (brake->events)
        sd_event_source_set_enabled(brake->events, SD_EVENT_ONESHOT);
    return keyed_number(text, "high", -1) == 0;
}

static int on_pause_over(sd_event_source *source, uint64_t now, void *brake) {
    listen_for_event(brake);
    return 0;
}

static int on_timer(sd_event_source *source, uint64_t now, void *userdata) {
    MemoryBrake *brake = userdata;
    bool is_too_early = listen_for_event(brake);
    if (!is_too_early)
        measure(brake);
    measure_after(brake, sample_interval(brake));
    if (!is_too_early)
        brake->on_measured(brake->owner);
    return 0;
}

void memory_brake_start(MemoryBrake *brake) {
    if (!brake->cgroup->path || brake->timer)
        return;
    brake->memory.is_measured = true;
    brake->changed_at = clock_now(CLOCK_MONOTONIC);
    measure_after(brake, FOLLOW_UP_INTERVAL);
}

void memory_brake_stop(MemoryBrake *brake) {
    source_drop(&brake->timer);
    source_drop(&brake->pause);
    source_drop(&brake->events);
}

void memory_brake_set_grant(MemoryBrake *brake, const MemoryGrant *grant) {
    if (memory_grant_equal(grant, &brake->memory.grant))
        return;
    /* The daemon waits to hear of a change, but not of the first. */
    if (!brake->timer && !brake->memory.grant.limit_kb.is_set)
        brake->told.grant = *grant;
    brake->memory.grant = *grant;
    brake->has_swapped |= grant->is_paged_out;
    if (grant->is_confined)
        brake->confined_kb = limit_kb(&brake->memory);
    if (!brake->timer)
        return;
    listen_for_event(brake);
    measure(brake);
    measure_after(brake, SHORTEST_INTERVAL);
}

static int64_t next_high_kb(MemoryBrake *brake) {
    const JobMemory *memory = &brake->memory;
    int64_t present_kb = brake->cgroup->limits.high_kb, wanted_kb = limit_kb(memory);
    if (!brake->timer)
        return wanted_kb;
    /* One that has grown past a limit that was on its way is frozen, and keeps what it has. */
    if (!memory->grant.is_paged_out)
        wanted_kb = LARGER(wanted_kb, SMALLER(memory->resident_kb, present_kb));

    int64_t step_kb = LARGER(memory->total_kb - STEP_KB, wanted_kb);
    if (step_kb == wanted_kb || present_kb <= wanted_kb)
        return wanted_kb;
    bool has_shrunk = step_kb < present_kb - STEP_KB / 2;
    measure_after(brake, has_shrunk ? STEP_INTERVAL : FOLLOW_UP_INTERVAL);
    /* Only a write has the kernel try again. */
    return SMALLER(step_kb, present_kb - 4);
}

JobLimits memory_brake_limits(MemoryBrake *brake, const JobLimits *own) {
    const MemoryGrant *grant = &brake->memory.grant;
    JobLimits limits = *own;
    if (own->memory_kb != NO_LIMIT)
        limits.swap_kb = grant->is_paged_out ? own->memory_kb : 0;
    if (grant->is_confined)
        limits.memory_kb = SMALLER(own->memory_kb, limit_kb(&brake->memory));
    else if (limit_kb(&brake->memory) < own->memory_kb)
        limits.high_kb = next_high_kb(brake);
    return limits;
}

void memory_brake_note_lowered(MemoryBrake *brake) {
    if (brake->timer)
        measure(brake);
}

bool memory_brake_is_on(const MemoryBrake *brake, const JobLimits *own) {
    const JobMemory *memory = &brake->memory;
    return !memory->grant.is_confined && limit_kb(memory) < own->memory_kb &&
           memory_is_at_limit(memory->need_kb, limit_kb(memory));
}

bool memory_brake_was_cause(const MemoryBrake *brake, const JobLimits *own, int64_t peak_kb) {
    return brake->confined_kb > 0 && brake->confined_kb < own->memory_kb &&
           (brake->memory.grant.is_confined || peak_kb - brake->confined_kb < own->memory_kb - peak_kb);
}

bool memory_brake_is_overrun(const MemoryBrake *brake, const JobLimits *own) {
    return brake->has_swapped && brake->memory.need_kb - brake->memory.mapped_kb > own->memory_kb;
}

bool memory_brake_take_news(MemoryBrake *brake) {
    const JobMemory *now = &brake->memory, *told = &brake->told;
    int64_t limit = limit_kb(now);
    bool has_news = !memory_grant_equal(&now->grant, &told->grant) || differs(now->peak_kb, told->peak_kb, 32) ||
                    has_moved(now->need_kb, told->need_kb, limit) ||
                    has_moved(now->resident_kb, told->resident_kb, limit) ||
                    differs(now->total_kb, told->total_kb, 8) ||
                    memory_is_at_limit(now->need_kb, limit) != memory_is_at_limit(told->need_kb, limit) ||
                    memory_is_full(now->total_kb, limit) != memory_is_full(told->total_kb, limit);
    if (has_news)
        brake->told = *now;
    return has_news;
}
