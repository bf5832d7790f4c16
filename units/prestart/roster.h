/* The jobs of a prestart job entry, as its gate sees them, and the requests that wait for one.
 *
 * An available job that has the listening socket is a leader, and accepts from it directly. The others wait to be told
 * something, so ending one of them can cut no request short. A job may keep the socket while it serves, and then gets a
 * successor only if a request comes before it is back. The gate accepts only when no job can. */
#pragma once

#include "common/base/vector.h"
#include "common/protocol/prestart-figures.h"
#include "units/prestart/gate.h"

typedef struct Worker {
    struct Roster *roster;
    int64_t serial;
    int64_t available_since;
    int64_t n_uses;
    int64_t enhanced_type;
    int64_t n_accepts_left; /* before it gives the socket back, or 0 if it does not have it */
    WorkerState state;
    bool is_asking;    /* it has said "next", and has had no answer */
    bool keeps_socket; /* it can, from one request to the next */
    bool is_recalled;  /* it has been asked to give the socket back now */
    bool is_frozen, is_cancelled;
    bool is_surplus;  /* trimmed */
    bool was_retired; /* it has been told to go */

    Value *order, *process, *result;
    Channel *runner;
    int wire;
    sd_event_source *wire_source, *start_timer;
} Worker;

typedef struct Roster {
    GateProcess *gate;
    Accept accept;
    int64_t (*clock)(clockid_t id);
    int64_t max_use;
    bool waits, may_grow, is_closing;
    Vector workers, waiting;
    Figures *figures;
    int64_t backlog;
    int64_t least_spare;
    sd_event_source *listen_source, *backlog_timer, *report_timer;
    bool is_report_urgent;
} Roster;

void roster_take_settings(Roster *roster, const Value *settings);
/* Takes over the connection. Parameters come only with a communications request. */
void roster_take_request(Roster *roster, int connection, const char *parameters);
/* For a connection in the backlog. Returns whether a job will accept it. */
bool roster_find_acceptor(Roster *roster);
void roster_hear(Worker *worker, const Packet *packet);
void roster_trim(Roster *roster, int64_t count);
/* Leaves one, since every leader wakes for each connection. */
void roster_thin_leaders(Roster *roster);
/* After any change: gives requests to jobs, retires jobs, and sees that someone listens. */
void roster_review(Roster *roster);
int64_t roster_count_waiting(const Roster *roster);
int64_t roster_count_spare(const Roster *roster);

/* These are in roster-watch.c. */
int roster_open(GateProcess *gate);
void roster_report(Roster *roster);
/* The daemon hears of a busy entry a few times a second, and of what it must act on at once. */
void roster_report_later(Roster *roster, bool is_urgent);
