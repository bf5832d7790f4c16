/* Clients that connect to the daemon's own socket. No broker stands between, so the limits that a broker would set on
 * one user are set here. */
#pragma once

#include <systemd/sd-bus.h>

typedef struct Server Server;

/* Takes over the socket. */
void peers_add(Server *server, int fd);
void peers_free(Server *server);
/* After answers have been sent. */
void peers_watch(Server *server);
