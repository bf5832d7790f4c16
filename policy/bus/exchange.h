/* A call's way through the daemon: who sent it, its handler, polkit if that refuses, the commit, and the answer. */
#pragma once

#include "policy/bus/call.h"

typedef struct Server Server;

typedef enum ExchangeState {
    EXCHANGE_ASKING, /* the broker, who the caller is; or polkit */
    EXCHANGE_PARKED, /* until the subsystems that start with the daemon have */
    EXCHANGE_QUEUED, /* behind the calls of users who have had less of the daemon's time */
    EXCHANGE_NAMING, /* until the name service has told of an account */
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
    char *refusal;      /* for the journal, unless polkit overrules it */
    bool is_identified; /* the caller has a name and a rank */
    bool is_abandoned;
    int64_t naming_since;
    bool is_uncommitted; /* its handler ran in this transaction */
    pid_t pid;
    sd_bus_slot *question, *departure;
} Exchange;

const Method *service_find_method(const Service *service, const char *name);
/* The handler of every method. Its userdata is the server. */
int exchange_begin(sd_bus_message *message, void *userdata, sd_bus_error *error);
void exchange_run(Exchange *exchange);
/* Runs one that is queued, or that waits for the name service. */
void exchange_continue(Exchange *exchange);
/* Asks one that is deferred whether it is done. */
void exchange_resume(Exchange *exchange);
/* Answers, and frees the exchange. */
void exchange_finish(Exchange *exchange);
/* Its client has gone. What that has asked for is done all the same; what it waits for is not. */
void exchange_abandon(Exchange *exchange);
void exchange_free(Exchange *exchange);
