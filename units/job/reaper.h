/* Reaps the children of a process that has supervisors, and tells each when its job's have gone.
 *
 * Without cgroups a job's first process is a subreaper, which keeps its descendants in its tree. When it exits they
 * come to us, so an orphan, which is a child that we did not ask for, is something that an ended job left behind. */
#pragma once

#include "common/base/process.h"
#include "common/base/vector.h"
#include "common/protocol/instance.h"
#include "netlink/taskstats.h"
#include "units/job/supervisor.h"

struct Reaper {
    sd_event *event;
    Vector supervisors;
    Taskstats *taskstats;
    bool is_to_open_taskstats; /* at the first exit, so that no start waits for it */
    bool has_one_job;          /* every descendant is that job's, even while it runs */

    /* A child that is no job's. The owner keeps the pid, which is 0 while there is none. */
    const pid_t *helper;
    void (*on_helper_exit)(void *owner, int status);
    void *owner;
};

/* Fill in the last members first, and `has_one_job`. This takes SIGCHLD. */
int reaper_start(Reaper *reaper, sd_event *event, Mode mode);
void reaper_clear(Reaper *reaper);

/* An orphan is a job's if it is in that job's session, or in one that the job has claimed. This claims all that are
 * nobody's yet. */
void reaper_claim_orphans(const Reaper *reaper, Supervisor *supervisor);
/* It claims them first. */
bool reaper_has_orphans(const Reaper *reaper, Supervisor *supervisor);
void reaper_signal_orphans(const Reaper *reaper, const Supervisor *supervisor, int signal);
