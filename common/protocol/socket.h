/* Unix stream sockets. Each function returns a descriptor that is closed on exec, or a negative errno. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

/* Only `may_wait` lets the call block while the listener's backlog is full. The result never blocks. */
int socket_connect(const char *path, bool may_wait);
/* Replaces a socket that was left at the path, but nothing else. */
int socket_listen(const char *path, mode_t mode);
