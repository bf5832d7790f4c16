/* The daemon's presence on the message bus, and on its own socket for clients that do without a broker. */
#pragma once

#include "policy/bus/exchange.h"

struct Server {
    Manager *manager;
    sd_bus_vtable *vtable;
    Vector vtable_texts;
    struct BusObjects *objects;

    sd_bus *broker; /* NULL while the bus is away */
    sd_event_source *reconnect;
    int listener;
    sd_event_source *listen_source;
    Vector peers;

    Vector exchanges;
    sd_event_source *opening; /* the longest that calls are parked */
};

int server_new(Manager *manager, int listener, Server **ret);
void server_free(Server *server);

/* A new daemon answers once it knows what runs, so that no client sees it half awake. */
void server_close(Server *server);
bool server_is_open(const Server *server);
/* Runs the calls that were parked, as the start of a new turn. */
void server_open_if_due(Server *server);
/* Answers what can be answered, now that the turn is on disk. */
void server_end_turn(Server *server);
/* The turn could not be stored. */
void server_fail_turn(Server *server);
void server_forget_client(Server *server, const sd_bus *bus);
int server_refuse_unstored(Call *call);

void server_emit_job_ended(Server *server, const char *id, const char *end_reason, int exit_code);
