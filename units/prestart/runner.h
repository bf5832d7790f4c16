/* The parent of a prestart job's program. Under systemd it is the main process of the job's unit.
 *
 * An *API or *SOCKET program is started once. For *STDIO the runner takes the requests itself, and starts a copy of
 * the program ahead of each. */
#pragma once

#include "cgroups/job-cgroup.h"
#include "common/protocol/channel.h"
#include "common/protocol/monitor.h"
#include "common/protocol/prestart.h"
#include "units/monitor/output.h"
#include "units/prestart/conduit.h"

typedef struct Runner {
    sd_event *event;
    Instance instance;
    const char *gate_id, *serial;
    Accept accept;
    Channel *gate;
    int wire, listener;
    sd_event_source *wire_source, *listen_source;

    Value *launch;
    int cgroup; /* -1 in the sandbox */
    char *cgroup_path;
    JobLimits limits;
    bool wants_freezing, is_frozen;
    Output output;
    int log_pipe;

    /* The program, or its present copy. */
    pid_t pid;
    int status, start_report;
    bool has_exited; /* and what it left behind is being cleared */
    bool is_serving;
    int64_t started_at;
    Conduit conduit;
    sd_event_source *poll_timer;

    /* The end. */
    bool is_cancelled, is_retiring, is_terminated;
    int64_t grace, kill_time;
    sd_event_source *end_timer;
    Value *result;
} Runner;

/* Returns when the job is over and the gate has its result, or the gate has gone. */
int runner_run(Runner *runner);

/* For the runner's own files. */
void runner_advance(Runner *runner);
/* SIGTERM now, and a kill after the grace. */
void runner_terminate(Runner *runner, int64_t grace);
/* Takes the packets of the gate, for the kinds of program that do not. */
int runner_watch_wire(Runner *runner);
/* Tells the gate once the program has finished starting. */
void runner_await_readiness(Runner *runner);
void runner_stop_listening(Runner *runner);
/* Ends the program at a moment when it has no request. */
void runner_retire(Runner *runner, bool was_asked);
