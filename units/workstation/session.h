/* A session is an interactive job as its station has it. It may wait for its scope or its turn, runs until its shell
 * exits, and ends once all that this left behind has gone. Its scope is its own, so it needs nothing of any monitor. */
#pragma once

#include "units/job/keeper.h"
#include "units/workstation/station.h"

typedef struct SessionScope {
    Keeper *keeper;
    char *slice;
} SessionScope;

struct Session {
    Station *station;
    SessionOrder order;
    Pty pty;
    Supervisor supervisor;
    SessionScope scope, next_scope; /* that it is in, and that it is waiting for; neither in the sandbox */
    sd_event_source *retry;
    char *detail; /* why we are ending it, if we are */
};

Session *session_new(Station *station, const SessionOrder *order);
void session_free(Session *session);

/* Brings it into line with its order. It may free the session. */
void session_review(Session *session);
/* Returns false while it is not where its order says. The report borrows from the session. */
bool session_report(const Session *session, SessionReport *ret);

/* Both ask its processes to end, and kill them after the grace. */
void session_hang_up(Session *session, const char *why);
void session_sign_off(Session *session);

/* shell.c: in the new process. */
_Noreturn void shell_launch(const Session *session, int start_report);
