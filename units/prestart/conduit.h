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

typedef struct Conduit {
    sd_event *event;
    int connection; /* -1 before it comes, and after all is sent */
    sd_event_source *source;
    Flow request, answer;
    bool has_request_ended;
    int64_t moved_at;
    void (*done)(void *userdata); /* the whole answer is sent, or the client has gone */
    void *userdata;
} Conduit;

void conduit_init(Conduit *conduit, sd_event *event, void (*done)(void *userdata), void *userdata);
/* Makes the pipes, and gives the program's ends. */
int conduit_open(Conduit *conduit, uid_t uid, int *ret_input, int *ret_output);
/* Takes over the connection. Parameters, if there are any, become the first line of input. */
void conduit_begin(Conduit *conduit, int connection, const char *parameters);
void conduit_close(Conduit *conduit);
