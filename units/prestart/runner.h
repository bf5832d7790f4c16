/* The parent of a prestart job's program. Under systemd it is the main process of the job's unit.
 *
 * An *API or *SOCKET program is started once. For *STDIO the runner takes the requests itself, and starts a copy of
 * the program ahead of each. */
#pragma once

#include "common/protocol/channel.h"
#include "common/protocol/prestart.h"
#include "units/job/output.h"
#include "units/job/reaper.h"
#include "units/prestart/stdio-relay.h"

/* A program that waits for its client. */
typedef struct Stall {
    int64_t use, stamp; /* neither changes while it lasts */
    int64_t since;
    bool is_reported;
    int connection; /* an *API program's, from then until it is dropped */
} Stall;

typedef struct Runner {
    sd_event *event;
    Instance instance;
    const char *gate_id, *instance_name;
    GateDescription description;
    Accept accept;
    Channel *gate;
    int wire, listener;
    int given_listener; /* by systemd, to be passed to the gate */
    sd_event_source *wire_source, *listen_source;

    Launch launch;
    bool has_launch;
    const struct passwd *account; /* our own, looked up ahead for the first process, or NULL */

    char *unit_cgroup;
    int cgroup_error;
    Reaper reaper;
    Supervisor supervisor;
    Output output;
    int log_pipe;

    /* The program, or its present copy. */
    bool is_serving;
    bool is_second_try; /* at this request, whose first copy was killed before it had read any */
    int64_t started_at;
    StdioRelay relay;
    sd_event_source *poll_timer;

    Stall stall;

    /* The end. */
    bool is_cancelled, is_retiring, is_terminated;
    bool is_stopping; /* by systemd */
    bool has_timed_out;
    int64_t grace;
    bool has_reported;
} Runner;

/* The texts must last. */
Runner runner_new(const char *gate_id, const char *instance_name);
/* Under systemd. A failure is reported when the job is to start. */
void runner_prepare_cgroup(Runner *runner);
/* Returns when the job is over and the gate has its result, or the gate has gone. */
int runner_run(Runner *runner);

/* For the runner's own files. */
static inline bool runner_has_exited(const Runner *runner) {
    return runner->supervisor.status.is_set;
}

void runner_advance(Runner *runner);
/* SIGTERM now, and a kill after the grace. */
void runner_terminate(Runner *runner, int64_t grace);
/* Takes the packets of the gate, for the kinds of program that do not. */
int runner_watch_wire(Runner *runner);
/* Tells the gate once the program has finished starting. */
void runner_await_readiness(Runner *runner);
void runner_stop_listening(Runner *runner);
/* Tells the gate if the client has kept the program waiting for the limit. */
void runner_probe(Runner *runner, const Probe *probe);
void runner_drop_client(Runner *runner);
/* Ends the program at a moment when it has no request. */
void runner_retire(Runner *runner, bool was_asked);
