/* One run of a job. It may wait with no process, for its turn or its scope, and is freed when it has its result. */
#pragma once

#include "units/job/output.h"
#include "units/monitor/scope.h"

typedef struct Run {
    Monitor *monitor;
    Scope *scope;
    RunId id;
    JobOrder first_order; /* until it has a process */
    bool is_held, is_ineligible;
    bool passes_on;    /* its place, to an offered job */
    bool is_announced; /* the daemon has been told of its process */
    bool is_disowned;  /* of a state that is gone: it runs to its end, and nobody is told */
    sd_event_source *timeout;
    int64_t time_limit;
    sd_event_source *lease;
    int64_t lease_until; /* 0 if it has none */
    Supervisor supervisor;
    Output output;
} Run;

Run *run_find(const Monitor *monitor, RunId id);
/* Takes over the order. */
void run_start(Monitor *monitor, JobOrder *order);
/* These two may free the run. */
void run_adjust(Run *run, const JobOrder *order);
void run_end(Run *run, EndReason reason, int64_t grace);
/* Follow these with runs_start_waiting(). */
void run_make_eligible(Run *run);
void run_lift_grant(Run *run);
void run_disown(Run *run);
void run_free(Run *run);
/* This borrows from the run. */
RunReport run_report(const Run *run);

static inline bool run_is_waiting(const Run *run) {
    return run->supervisor.state == SUPERVISOR_IDLE;
}

/* Gives a process to each waiting run that can have one now. */
void runs_start_waiting(Monitor *monitor);
