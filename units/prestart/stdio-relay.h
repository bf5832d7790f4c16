/* Joins a connection to the standard input and output of a program that was started before there was one. */
#pragma once

#include "common/base/event.h"
#include "common/base/text.h"

/* One direction. */
typedef struct Flow {
    int pipe; /* our end, or -1 once it is over */
    Buffer pending;
    sd_event_source *source;
} Flow;

typedef struct StdioRelay {
    sd_event *event;
    int connection; /* -1 before it comes, and after all is sent */
    sd_event_source *source;
    Flow request, answer;
    bool has_request_ended;
    bool has_answered, has_lost_client; /* both last until the next request */
    int64_t moved_at;

    /* Until the program reads. */
    int reader; /* a copy of its end of the request's pipe, which shows what is still in there */
    ino_t pipe_inode;
    int64_t n_written, began_at;
    bool is_unread; /* the owner has been told so */
    bool is_parked; /* its output has ended too, so it may have been killed, and another could have the request */
    sd_event_source *timer;

    void (*done)(void *userdata); /* the whole answer is sent, the client has gone, or the request is parked */
    void (*unread)(void *userdata, bool is_unread);
    void *userdata;
} StdioRelay;

void stdio_relay_init(StdioRelay *relay, sd_event *event, void (*done)(void *userdata),
                      void (*unread)(void *userdata, bool is_unread), void *userdata);
/* Makes the pipes, and gives the program's ends. A request that is parked stays in its pipe. */
int stdio_relay_open(StdioRelay *relay, uid_t uid, int *ret_input, int *ret_output);
/* Takes over the connection. Parameters, if there are any, become the first line of input. It only gives the program
 * what has come so far, and calls nothing back. Follow with stdio_relay_pump(). */
void stdio_relay_begin(StdioRelay *relay, int connection, const char *parameters);
void stdio_relay_pump(StdioRelay *relay);
/* Goes on with a parked request, for a new program. */
void stdio_relay_resume(StdioRelay *relay);
void stdio_relay_close(StdioRelay *relay);

/* Whether the client has sent nothing at all, or does not take the answer. */
bool stdio_relay_is_held_up(const StdioRelay *relay);
/* Whether a descriptor is of the request's pipe. */
bool stdio_relay_feeds(const StdioRelay *relay, int fd);
