/* The jobs of a prestart job entry, as its gate sees them, and the requests that wait for one.
 *
 * An available job that has the listening socket is a leader, and accepts from it directly. The others wait to be told
 * something, so ending one of them can cut no request short. A job may keep the socket while it serves, and then gets a
 * successor only if a request comes before it is back. The gate accepts only when no job can. */
#pragma once

#include "common/base/vector.h"
#include "common/protocol/prestart-backoff.h"
#include "common/protocol/prestart-figures.h"
#include "units/host.h"
#include "units/prestart/gate.h"

#define REPORT_INTERVAL (100 * MILLISECOND)
#define NOT_NEEDED "It was not needed any more."

/* The request that a job has, or had last. */
typedef struct Use {
    bool is_open; /* its outcome is not known yet */
    int64_t began_at;
    int64_t spent; /* while the job was free to run */
    bool has_waited;
    bool is_unread; /* by a *STDIO program, for long enough to count as a wait */
    /* Kept until the job has received it, so that it can go to another if this one dies first. */
    struct WaitingRequest *in_transit;
} Use;

typedef struct Worker {
    struct WorkerSet *set;
    int64_t serial;
    int64_t stray_serial; /* the one that it had as a stray, or 0 */
    char *stray_log;
    char *instance;
    int64_t available_since;
    int64_t n_uses;
    int64_t enhanced_type;
    int64_t n_accepts_left; /* before it gives the socket back, or 0 if it does not have it */
    WorkerState state;
    bool is_asking;    /* it has said "next", and has had no answer */
    bool keeps_socket; /* it can, from one request to the next */
    bool is_recalled;  /* it has been asked to give the socket back now */
    bool is_cancelled;
    bool was_retired; /* it has been told to go */
    bool has_order;
    bool is_foreseen; /* systemd has yet to start its runner, for a connection */
    char *dismissal;  /* why it is to end between two requests */
    Use use;

    JobOrder order; /* the last, with the launch until the runner has had that */
    JobProcess process;
    JobResult result; /* with no reason until it has ended */
    Channel *runner;
    int wire;
    sd_event_source *wire_source, *start_timer;
} Worker;

typedef struct WorkerSet {
    Gate *gate;
    Accept accept;
    int64_t (*clock)(clockid_t id);
    int64_t max_use;
    bool waits, may_grow, is_closing;
    bool is_shut_down; /* the listening socket, by a job */
    Vector workers, waiting;
    Figures *figures;
    int64_t backlog; /* of a *SOCKET entry, whose requests we never see */
    int64_t least_spare;
    sd_event_source *listen_source, *backlog_timer, *report_timer;
    int64_t report_due_at;
    int64_t used_at;
    sd_event_source *transit_timer;

    /* For outcomes.c */
    sd_event_source *tick_timer;
    int64_t ticked_at;
    Vector mishaps; /* that the daemon has not heard of */
    int64_t minute;
    unsigned n_mishaps; /* in it */

    Vector callers;

    /* For strays.c */
    JobOrder standby;
    int64_t last_stray_serial;
    bool has_foreseen; /* since a runner last came */
    Backoff backoff;
    Host host;
    int64_t summoned_at;
    sd_event_source *stray_timer;
} WorkerSet;

static inline bool worker_is_stray(const Worker *worker) {
    return worker->serial < 0;
}

static inline bool worker_has_ended(const Worker *worker) {
    return worker->result.reason != END_NONE;
}

void worker_set_take_settings(WorkerSet *set, const GateSettings *settings);
const char *worker_set_closing_reason(const WorkerSet *set);
/* Takes over the connection. Parameters come only with a communications request. */
void worker_set_take_request(WorkerSet *set, int connection, const char *parameters);
/* For a connection in the backlog. Returns whether a job will accept it. */
bool worker_set_find_acceptor(WorkerSet *set);
void worker_set_hear(Worker *worker, const Packet *packet);
/* The first reason stands. Follow with a review. */
void worker_dismiss(Worker *worker, const char *reason);
/* For a job that is gone. The request that it had not received, if any, is first in line again if `is_unreceived`. */
void worker_end_transit(Worker *worker, bool is_unreceived);
void worker_set_reject_waiting(WorkerSet *set, const char *reason);
/* Whether any job has a runner, and is not on its way out. */
bool worker_set_has_prospect(const WorkerSet *set);
/* Whether it has no job, and the next connection will have systemd start one. */
bool worker_set_awaits_activation(const WorkerSet *set);
void worker_set_trim(WorkerSet *set, int64_t count);
/* Leaves one, since every leader wakes for each connection. */
void worker_set_thin_leaders(WorkerSet *set);
/* After any change: gives requests to jobs, retires jobs, and sees that someone listens. */
void worker_set_review(WorkerSet *set);
int64_t worker_set_count_waiting(const WorkerSet *set);
int64_t worker_set_count_spare(const WorkerSet *set);

/* These are in worker-set-events.c. */
int worker_set_open(Gate *gate);
/* Takes over the listening socket. */
int worker_set_listen(WorkerSet *set, int listener);
void worker_set_report(WorkerSet *set);
/* The daemon hears of a busy entry a few times a second, and of what it must act on at once. */
void worker_set_report_within(WorkerSet *set, int64_t delay);

/* These are in entry-gate.c. */
Worker *worker_new(WorkerSet *set, int64_t serial);
void worker_free(Worker *worker);
/* It fails if its runner does not come in good time. */
void worker_await_runner(Worker *worker);
void worker_abandon(Worker *worker, EndReason reason, const char *detail);
/* Takes from the order. */
void worker_take_order(Worker *worker, JobOrder *order);
