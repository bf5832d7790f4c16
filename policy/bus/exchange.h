/* A call's way through the daemon: who sent it, its handler, polkit if that refuses, the commit, and the answer. */
#pragma once

#include "policy/bus/call.h"

typedef struct Server Server;

typedef enum ExchangeState {
    EXCHANGE_ASKING, /* the broker, who the caller is; or polkit */
    EXCHANGE_PARKED, /* until the subsystems that start with the daemon have */
    EXCHANGE_DEFERRED,
    EXCHANGE_DONE,
} ExchangeState;

typedef struct Exchange {
    Call call;
    Server *server;
    const Method *method;
    sd_bus_message *message;
    ExchangeState state;
    int error;
    char *refusal; /* for the journal, unless polkit overrules it */
    bool is_identified;
    bool is_uncommitted; /* its handler ran in this transaction */
    pid_t pid;
    sd_bus_slot *question, *departure;
} Exchange;

/* The handler of every method. Its userdata is the server. */
int exchange_begin(sd_bus_message *message, void *userdata, sd_bus_error *error);
void exchange_run(Exchange *exchange);
/* Answers, and frees the exchange. */
void exchange_finish(Exchange *exchange);
void exchange_free(Exchange *exchange);
