/* The daemon's presence on the message bus, and on its own socket for clients that do without a broker. */
#pragma once

#include "policy/bus/exchange.h"

struct Server {
    const Service *service;
    sd_bus_vtable *vtable;
    Vector vtable_texts;
    struct BusObjects *objects;

    sd_bus *broker; /* NULL while the bus is away */
    sd_event_source *reconnect;
    int listener;
    sd_event_source *listen_source;
    Vector peers;

    Vector exchanges, quotas;
    const Call *running; /* while its handler does */
    uint64_t n_names_heard;
    int64_t change_answered_at;
    sd_event_source *naming;  /* when calls that wait for the name service are next tried */
    sd_event_source *opening; /* the longest that calls are parked */
};

int server_new(const Service *service, int listener, Server **ret);
void server_free(Server *server);

/* A new daemon answers once it knows what runs, so that no client sees it half awake. */
void server_close(Server *server);
bool server_is_open(const Server *server);
/* Whether it has been closed for so long that it had better open all the same. */
bool server_is_overdue(const Server *server);
/* Runs the calls that were parked, as the start of a new transaction. */
void server_open(Server *server);
/* Runs calls that had to wait. A busy user's get their turn only if no event is pending. */
void server_run_waiting(Server *server, bool is_idle);
/* How long a commit that no call waits for may be put off. A script's next call, which would otherwise have to wait for
 * that sync before its own, then shares it. */
int64_t server_commit_delay(const Server *server);
/* The transaction is on disk, and yet to be published. */
void server_answer_first(Server *server);
/* Answers what can be answered, now that the transaction is on disk. Returns whether it has left work for another. */
bool server_end_transaction(Server *server);
/* Whether a message may go to the history log, on account of the caller who causes it, if any. */
bool server_may_record(Server *server);
/* The transaction could not be stored. */
void server_fail_transaction(Server *server, const char *cause);
void server_forget_client(Server *server, const sd_bus *bus);
int server_refuse_unstored(Call *call, const char *cause);

/* The arguments are as sd_bus_message_append() takes them. */
void server_emit(Server *server, const BusSignal *signal, ...);
