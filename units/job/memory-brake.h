/* Holds a job to its grant. At memory.high the kernel slows the job and tells us; if what it has is page cache, that is
 * the end of it, and otherwise the job must be frozen until the daemon gives it more. The brake also measures the job
 * while it changes, so that the daemon can mostly act before it comes to that. */
#pragma once

#include <systemd/sd-event.h>

#include "cgroups/job-cgroup.h"
#include "common/protocol/job.h"

typedef struct MemoryBrake {
    sd_event *event;
    const JobCgroup *cgroup;
    void (*on_measured)(void *owner);
    void *owner;

    JobMemory memory;
    JobMemory told; /* what the daemon has */
    int64_t changed_at;
    int64_t confined_kb; /* the last limit that it was confined to, if any */
    bool has_swapped;    /* it has been paged out, so the kernel's limit no longer covers all that it has */
    sd_event_source *timer, *events;
    sd_event_source *pause; /* after an event, until the next is listened for */
} MemoryBrake;

/* For a job that has got a process, or another cgroup. Nothing is opened for one that ends at once. */
void memory_brake_start(MemoryBrake *brake);
void memory_brake_stop(MemoryBrake *brake);
void memory_brake_set_grant(MemoryBrake *brake, const MemoryGrant *grant);

/* What to give the kernel now, for a job with those limits of its own. */
JobLimits memory_brake_limits(MemoryBrake *brake, const JobLimits *own);
/* Once the kernel has a lower limit. The job may have grown since it was measured, and the daemon gives away all that
 * it is not told of. */
void memory_brake_note_lowered(MemoryBrake *brake);
bool memory_brake_is_on(const MemoryBrake *brake, const JobLimits *own);
/* For a job killed at its cgroup's limit. The daemon may have lifted a confinement just as the job died of it. */
bool memory_brake_was_cause(const MemoryBrake *brake, const JobLimits *own, int64_t peak_kb);
/* Whether its memory and its swap together are past its own limit. */
bool memory_brake_is_overrun(const MemoryBrake *brake, const JobLimits *own);
/* Whether the daemon should hear of it again. It is then taken to have. */
bool memory_brake_take_news(MemoryBrake *brake);
