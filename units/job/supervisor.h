/* Supervises the processes of one job: limits, freezes and signals them, waits out a grace, clears away what the first
 * one leaves behind, and says how it went. Monitors, runners and stations differ only in how they make that process. */
#pragma once

#include <sys/resource.h>

#include "cgroups/job-cgroup.h"
#include "common/base/event.h"
#include "common/base/process.h"
#include "common/protocol/job.h"
#include "units/job/memory-brake.h"

typedef struct Reaper Reaper;

typedef enum SupervisorState {
    SUPERVISOR_IDLE,     /* there is no process: not yet, or not any more */
    SUPERVISOR_RUNNING,  /* until the first process exits */
    SUPERVISOR_CLEARING, /* until all that it left behind has gone */
} SupervisorState;

typedef struct SupervisorRole {
    /* For a job at a terminal. It is ended with SIGHUP too, which a shell heeds; what it leaves behind gets a moment to
     * save its work; and a command that is killed for memory does not take the shell with it. */
    bool is_interactive;
    /* If the daemon does not answer a job that has reached its grant, that job soon goes on without one. */
    bool lifts_own_brake;
    /* The processes have all gone. Called only from the event loop, and may clear the supervisor. */
    void (*on_cleared)(void *owner);
    /* What supervisor_process() gives has changed: a fault has come or gone, or there is news of its memory. */
    void (*on_change)(void *owner);
} SupervisorRole;

typedef struct Supervisor {
    const SupervisorRole *role;
    void *owner;
    Reaper *reaper;
    SupervisorState state;

    JobCgroup cgroup;         /* none in the sandbox */
    int64_t earlier_cpu_time; /* in the cgroups that it has left */
    pid_t pid;
    int start_report;
    sd_event_source *cgroup_watch;
    int64_t run_time, running_since; /* see supervisor_run_time() */

    /* What the first process leaves behind. */
    Pids sessions; /* of its orphans, beside its own: the reaper's */
    sd_event_source *leftover_timer;
    bool has_ended_leftovers;

    JobLimits limits; /* as they are wanted */
    bool wants_freezing, is_frozen;
    char *fault;
    sd_event_source *retry_timer;

    MemoryBrake brake;
    int64_t braked_since; /* with no word from the daemon, or 0 */
    bool has_overrun;     /* we have killed it for its memory and swap together */

    EndReason end_reason; /* why we are ending it, if we are. END_EXITED makes that a success, whatever it does */
    bool stays_limited;   /* it may be frozen meanwhile */
    int64_t kill_time;
    sd_event_source *kill_timer;

    Optional status; /* of the last first process, as wait() gives it */
    char *failure;   /* why it did not start, or was lost. The end reason then says which */
    /* Of the processes that have been reaped. */
    JobUsage usage;
    int64_t reaped_cpu_time;
} Supervisor;

void supervisor_init(Supervisor *supervisor, Reaper *reaper, const SupervisorRole *role, void *owner);
/* Removes its cgroup, and kills nothing. */
void supervisor_clear(Supervisor *supervisor);

JobLimits job_order_limits(const JobOrder *order);
/* What the kernel refuses is a fault: the job goes on as it was, and this is tried again until it works. */
void supervisor_adjust(Supervisor *supervisor, JobLimits limits, bool wants_freezing);
/* It takes effect with the next supervisor_adjust(). */
void supervisor_set_grant(Supervisor *supervisor, const MemoryGrant *grant);
/* Whether it needs more than its grant. */
bool supervisor_is_braked(const Supervisor *supervisor);
/* A job that is ending must run to end, and so is not frozen unless it stays limited. */
bool supervisor_holds_back(const Supervisor *supervisor);

/* Gives the job a new cgroup with its limits, and moves any processes that it has there. */
int supervisor_enter_cgroup(Supervisor *supervisor, const char *parent, const char *label);

/* Makes a process with the given start report (see START_REPORT_FD), in the cgroup or with -1 in ours. */
typedef pid_t (*ProcessMaker)(void *owner, int start_report, int cgroup);
int supervisor_start(Supervisor *supervisor, ProcessMaker make);
/* Lets an idle one start another first process. The figures add up. */
void supervisor_reset(Supervisor *supervisor);
/* For an idle one that has no hope of starting. The first takes over the text, and the second says "Cannot WHAT". */
void supervisor_fail(Supervisor *supervisor, EndReason reason, char *failure);
void supervisor_fail_to(Supervisor *supervisor, const char *what, int error);
/* For a job that may have a process that we do not know, and so can neither be started again nor left to run. */
void supervisor_abandon(Supervisor *supervisor, const char *why);

/* Sends a signal to all of a running job's processes. */
void supervisor_signal(const Supervisor *supervisor, int signal);
/* Asks the processes to end, and kills them after the grace. The first reason and the earliest kill stand. */
void supervisor_end(Supervisor *supervisor, EndReason reason, int64_t grace);

/* For a running one: for how long it has had a process, and has not been frozen. */
int64_t supervisor_run_time(const Supervisor *supervisor);
/* This borrows from the supervisor. */
JobProcess supervisor_process(const Supervisor *supervisor);
/* For an idle one that has run, failed or been ended. Clear the result. */
JobResult supervisor_result(const Supervisor *supervisor);

/* For the reaper. */
void supervisor_add_usage(Supervisor *supervisor, const struct rusage *usage);
void supervisor_exited(Supervisor *supervisor, int status);
/* Returns whether it has called on_cleared(). */
bool supervisor_finish_clearing(Supervisor *supervisor);
