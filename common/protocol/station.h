/* A station is the process that serves one display device: it holds the terminal, and is the parent of its jobs.
 *
 * With the daemon it talks over a channel. Each side sends all that it has to say whenever any of it changes, so a
 * restart of the daemon loses nothing. A station outlives daemons: add members, and never change the meaning of one.
 *
 * From the station, "state":
 *   device, token   the token is new for each station process
 *   has_served      it has had orders, so it is no use to a daemon that does not know its token
 *   awaits_line     it listens on its socket
 *   request         number, subsystem, and unless sign-on is bypassed uid: someone has signed on
 *   jobs            serial, step, pid, cgroup, is_suspended: those that have their processes in their pool
 *   results         as a monitor's. Each is kept until its job has left the orders
 *   failure         why it cannot have its terminal
 *
 * From the daemon, "orders":
 *   terminal        its path. Without one, the station takes one line on its socket
 *   environment     a record of variables for its jobs
 *   bypasses        the caller is signed on without being asked
 *   subsystem, display   who offers sign-on and with what SIGNON record; or else vacancy, a text that says why nobody
 *   answered, refusal    the number of the last request that was dealt with, and why it was refused
 *   switches        how many times TFRSECJOB has been run
 *   grace           how long jobs get after a hang-up
 *   jobs            what a monitor's "start" has, with subsystem, signs_off and ends_connection. Any other job is ended
 *   dismissal       a reason to end all and exit
 *
 * With `sbsmgr connect` it talks over a line, in frames. */
#pragma once

#include "common/protocol/instance.h"

/* In the runtime folder. */
#define STATIONS_SOCKET_NAME "stations"

/* The name of a station's socket in the runtime folder, and of its lock: see monitor_lock_take(). */
char *station_name(const char *device);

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
