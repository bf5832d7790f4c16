/* A station is the process that serves one display device: it holds the terminal, and is the parent of its jobs.
 *
 * With the daemon it talks over a channel. Each side sends all that it has to say whenever any of it changes, so a
 * restart of the daemon loses nothing. A station outlives daemons: add members, and never change the meaning of one.
 *
 * With `sbsmgr connect` it talks over a line, in frames. */
#pragma once

#include "common/protocol/instance.h"
#include "common/protocol/job.h"

/* In the runtime folder. */
#define STATIONS_SOCKET_NAME "stations"

/* The name of a station's socket in the runtime folder, and of its lock: see instance_lock_take(). */
char *station_name(const char *device);

/* Someone has signed on. */
typedef struct SignonRequest {
    int64_t number;
    const char *subsystem;
    Optional uid; /* unless sign-on is bypassed */
} SignonRequest;
DECLARE_RECORD(SignonRequest, signon_request)

typedef struct SessionReport {
    RunId id;
    JobProcess process;
    bool is_suspended;
} SessionReport;
DECLARE_RECORD(SessionReport, session_report)

typedef struct StationReport {
    const char *device;
    const char *token; /* new for each station process */
    bool has_served;   /* it has had orders, so it is no use to a daemon that does not know its token */
    bool awaits_line;  /* it listens on its socket */
    const SignonRequest *request;
    const SessionReport *sessions; /* those that have their processes in their pool */
    const JobResult *results;      /* each is kept until its job has left the orders */
    size_t n_sessions, n_results;
    const char *failure; /* why it cannot have its terminal */
} StationReport;
DECLARE_RECORD(StationReport, station_report)

typedef struct FromStation {
    enum {
        FROM_STATION_UNKNOWN,
        FROM_STATION_REPORT,
    } kind;
    StationReport report;
} FromStation;
DECLARE_RECORD(FromStation, from_station)

typedef struct SessionOrder {
    JobOrder job;
    const char *name; /* the job's id, as people know it */
    const char *subsystem;
    const char *detail; /* why it is to end */
    bool signs_off, ends_connection;
} SessionOrder;
DECLARE_RECORD(SessionOrder, session_order)

typedef struct StationOrders {
    const char *terminal;     /* its path. Without one, the station takes one line on its socket */
    const Value *environment; /* variables for its jobs, by name */
    bool bypasses;            /* the caller is signed on without being asked */
    /* Who offers sign-on, and with what SIGNON record; or else why nobody does. */
    const char *subsystem, *display, *vacancy;
    int64_t n_answered; /* the number of the last request that was dealt with */
    const char *refusal;
    int64_t n_switches;           /* how many times TFRSECJOB has been run */
    Optional grace;               /* how long jobs get after a hang-up */
    const SessionOrder *sessions; /* any other is ended */
    size_t n_sessions;
    const char *dismissal; /* a reason to end all and exit */
} StationOrders;
DECLARE_RECORD(StationOrders, station_orders)

typedef struct ToStation {
    enum {
        TO_STATION_UNKNOWN,
        TO_STATION_ORDERS,
    } kind;
    StationOrders orders;
} ToStation;
DECLARE_RECORD(ToStation, to_station)

typedef enum FrameKind {
    FRAME_DATA = 'd', /* keys one way, and output the other */
    FRAME_SIZE = 's', /* to the station: a struct winsize */
    FRAME_END = 'e',  /* from the station: an exit status in one byte, and any reason */
} FrameKind;

#define FRAME_LIMIT 4096

typedef struct Frame {
    FrameKind kind;
    size_t length;
    char bytes[FRAME_LIMIT + 1]; /* with a NUL after them */
} Frame;

/* Makes several frames of what does not fit in one. */
void frame_append(Buffer *line, FrameKind kind, const void *bytes, size_t length);
/* Takes the first frame: 1 if it was whole, 0 if not yet, or -EBADMSG. */
int frame_take(Buffer *line, Frame *ret);

/* Writes as much as a descriptor that never blocks will take, and drops that from the buffer. */
int buffer_flush(Buffer *buffer, int fd);
