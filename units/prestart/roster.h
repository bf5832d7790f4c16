/* The jobs of a prestart job entry, as its gate sees them, and the requests that wait for one.
 *
 * One available job at a time, the leader, has the listening socket and accepts from it directly. The others wait to
 * be told something, so ending one of them can cut no request short. The gate accepts only while there is no leader. */
#pragma once

#include "common/base/vector.h"
#include "common/protocol/prestart-figures.h"
#include "units/prestart/gate.h"

typedef struct Worker {
    struct Roster *roster;
    int64_t serial;
    WorkerState state;
    int64_t available_since;
    int64_t n_uses;
    int64_t enhanced_type;
    bool is_asking;    /* it has said "next", and has had no answer */
    bool is_listening; /* it has the socket */
    bool is_recalled;  /* and has been asked to give it back */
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
    Vector workers, waiting;
    Figures *figures;
    int64_t backlog;
    int64_t least_spare;
    sd_event_source *listen_source, *backlog_timer, *report_timer;
    bool is_report_urgent;
} Roster;

int roster_open(GateProcess *gate);
/* Takes over the connection. Parameters come only with a communications request. */
void roster_take_request(Roster *roster, int connection, const char *parameters);
void roster_hear(Worker *worker, PacketKind kind);
void roster_trim(Roster *roster, int64_t count);
/* After any change: gives requests to jobs, retires jobs, and sees that someone listens. */
void roster_review(Roster *roster);

void roster_report(Roster *roster);
/* The daemon hears of a busy entry a few times a second, and of what it must act on at once. */
void roster_report_later(Roster *roster, bool is_urgent);
