/* A session is an interactive job as its station has it. It may wait for its berth or its turn, runs until its shell
 * exits, and ends once all that this left behind has gone. */
#pragma once

#include "common/protocol/monitor.h"
#include "units/workstation/berth.h"

struct Session {
    Station *station;
    int64_t serial;
    Value *order;
    Pty pty;
    pid_t pid;        /* 0 until it runs */
    int start_report; /* see START_REPORT_FD */
    Berth *berth;     /* NULL in the sandbox */
    Berth *next;      /* that it is waiting for */
    bool is_frozen;
    int64_t earlier_cpu_time; /* in the berths that it has left */

    EndReason end_reason; /* why we are ending it, if we are: END_EXITED for a sign-off */
    char *detail;
    int64_t kill_time;
    sd_event_source *timer, *retry;
    Value *result; /* from when its shell has exited */
};

Session *session_new(Station *station, const Value *order);
void session_free(Session *session);
/* Brings it into line with its order. It may free the session. */
void session_review(Session *session);
/* For the station's state, or NULL while it is not where its order says. */
Value *session_record(const Session *session);

/* Both send SIGHUP and SIGTERM, and kill after the grace. */
void session_hang_up(Session *session, const char *why);
void session_sign_off(Session *session);
void session_exited(Session *session, int status);

/* shell.c: in the new process. */
_Noreturn void shell_launch(const Session *session, int start_report);
