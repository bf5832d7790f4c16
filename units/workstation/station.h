/* A station serves one display device: see common/protocol/station.h.
 *
 * No other process ever gets the terminal. Each sign-on and each job has a new pseudo-terminal, and keys go only to
 * the one in front, so nothing that a user leaves behind can read the next user's. */
#pragma once

#include "common/base/event.h"
#include "common/base/vector.h"
#include "common/protocol/channel.h"
#include "common/protocol/station.h"
#include "units/job/reaper.h"
#include "units/workstation/terminal.h"

typedef struct Station Station;
typedef struct Session Session;

typedef struct Pty {
    int master, slave; /* we keep the slave open too, so that the master never hangs up */
    sd_event_source *source;
} Pty;

#define PTY_CLOSED ((Pty){ -1, -1 })

typedef struct Signon {
    Pty pty;
    pid_t pid;
    int verdict; /* a pipe */
    char *shown; /* the subsystem whose display is up, or the text that says why none is */
} Signon;

struct Station {
    sd_event *event;
    Instance instance;
    char *device;
    Label token;

    Channel *daemon; /* NULL while it is away */
    sd_event_source *reconnect;
    StationOrders orders;
    Value *told;           /* the last report, as it was sent */
    SignonRequest request; /* the last. Its number counts them */
    Vector results;        /* of JobResult */
    char *failure;
    bool has_orders, awaits_answer, needs_review;

    Terminal terminal;
    sd_event_source *terminal_source, *listen_source, *patience, *redraw;
    Buffer keys; /* on their way to whatever is in front */

    Reaper reaper;
    Vector sessions;
    Session *front;
    Signon signon;
    char *message;          /* for the next sign-on display */
    bool wants_alternative; /* a second job is to be signed on */
    bool is_in_menu;
    char choice[3];

    bool is_closing, is_stopping; /* the second: on a signal, so with no wait for the daemon */
    int exit_status;              /* for `sbsmgr connect` */
    char *closing_reason;
};

/* station.c */
void station_connect(Station *station);
/* Does what follows from the events so far. Returns false once there is nothing left to do. */
bool station_review(Station *station);
/* Ends its jobs as after a hang-up, and then itself. The reason may be NULL. */
void station_close(Station *station, int status, const char *reason);
/* There is no uid for a caller who bypasses sign-on. */
void station_request_job(Station *station, const char *subsystem, Optional uid);
/* Takes over the result. Follow with session_free(). */
void station_job_ended(Station *station, Session *session, JobResult result);
void station_forget_result(Station *station, size_t index);
/* To the other job, or to a sign-on for one. */
void station_switch(Station *station);
void station_bring_to_front(Station *station, Session *session);
/* Goes back to the job in front, without a word. */
void station_resume(Station *station);

/* relay.c */
int pty_open(Station *station, Pty *pty);
/* In a new child: makes it the controlling terminal and descriptors 0 to 2, with `extra` as 3 and no others. */
int pty_enter(const Pty *pty, int extra);
/* Passes on what was written to it last. */
void pty_drain(Station *station, const Pty *pty);
void pty_close(Pty *pty);
/* Takes the terminal, or with NULL listens for a line. */
void relay_open(Station *station, const char *path);
/* After every event: writes what can be written, and chooses what to wait for. */
void relay_pump(Station *station);
void relay_close(Station *station);
/* After we have written over the screen of the job in front. */
void relay_ask_for_redraw(Station *station);
/* Sends control sequences, unless the terminal has none. */
void relay_control(Station *station, const char *sequences);

/* menu.c. Returns false for a key that is not for the System Request menu. */
bool menu_take_key(Station *station, char key);

/* signon.c */
/* Shows what the orders call for, unless it is up already. */
void signon_offer(Station *station);
void signon_withdraw(Station *station);
void signon_exited(void *userdata, int status);
/* Someone has pressed Ctrl-C or Ctrl-D. */
void signon_leave(Station *station);
