/* Clients that connect to the daemon's own socket. No broker stands between, so the limits that a broker would set on
 * one user are set here. */
#pragma once

#include <systemd/sd-bus.h>

#include "common/base/value.h"

typedef struct Server Server;

/* Takes over the socket. */
void peers_add(Server *server, int fd);
void peers_free(Server *server);
/* For a user who has a quota. It counts for as long as the client leaves it unread. */
void peers_count_answer(Server *server, const sd_bus *bus, const Value *results);
/* After each transaction. */
void peers_watch(Server *server);
