/* A step is one run of a job. It may wait with no process, for its turn or its site. It then runs until its first
 * process exits, and ends once all that this left behind has been killed. */
#pragma once

#include "cgroups/job-cgroup.h"
#include "units/monitor/output.h"
#include "units/monitor/site.h"

typedef enum StepState {
    STEP_WAITING,
    STEP_RUNNING,
    STEP_CLEARING,
} StepState;

typedef struct Step {
    Monitor *monitor;
    Site *site;
    int64_t serial, number;
    StepState state;
    Value *order;  /* the start record, until it runs */
    Value *result; /* from when it stops running */

    bool is_held, is_ineligible, is_frozen;
    bool is_announced; /* the daemon has been told of its process */
    bool is_orphan;    /* of a state that is gone: it runs to its end, and nobody is told */
    JobLimits limits;
    EndReason end_reason; /* why we are ending it, if we are */
    int64_t kill_time;
    sd_event_source *timer; /* for its time limit, and then for the kill */

    pid_t pid;
    int cgroup; /* -1 in the sandbox */
    char *cgroup_path;
    sd_event_source *cgroup_watch;
    int start_report;
    Output output;
} Step;

Step *step_find(const Monitor *monitor, const Value *order);
void step_start(Monitor *monitor, const Value *order);
/* These two may free the step. */
void step_adjust(Step *step, const Value *order);
void step_end(Step *step, EndReason reason, int64_t grace);
/* Follow with steps_start_waiting(). */
void step_make_eligible(Step *step);
void step_orphan(Step *step);
void step_free(Step *step);
Value *step_record(const Step *step);

/* Gives a process to each waiting step that can have one now. */
void steps_start_waiting(Monitor *monitor);
/* Tells the daemon of new processes, along with the next record. */
void steps_announce(Monitor *monitor);

/* For the reaper. */
Value *step_named_record(const Step *step, const char *kind);
void step_signal(const Step *step, int signal);
/* Hands over its result, and frees it. */
void step_finish(Step *step);
