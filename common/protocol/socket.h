/* Unix sockets. Every descriptor that these give is closed on exec. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

/* These two return a stream socket. Only `may_wait` lets the call block while the listener's backlog is full. The
 * result never blocks. */
int socket_connect(const char *path, bool may_wait);
/* Replaces a socket that was left at the path, but nothing else. */
int socket_listen(const char *path, mode_t mode);

/* As send() and recv(), but with a descriptor beside the bytes, or -1. They return a length or a negative errno. */
ssize_t socket_send(int socket, const void *bytes, size_t length, int fd, int flags);
ssize_t socket_receive(int socket, void *bytes, size_t size, int *ret_fd, int flags);
