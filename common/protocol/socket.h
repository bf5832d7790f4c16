/* Unix sockets. Every descriptor that these give is closed on exec. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

/* These two return a stream socket. Only `may_wait` lets the call block while the listener's backlog is full. The
 * result never blocks. */
int socket_connect(const char *path, bool may_wait);
/* Replaces a socket that was left at the path, but nothing else. */
int socket_listen(const char *path, mode_t mode);

#define SOCKET_FDS_LIMIT 4

/* As send() and recv(), but with descriptors beside the bytes. Those at the end that are -1 are not sent, and those
 * that did not come are -1. They return a length or a negative errno. */
ssize_t socket_send(int socket, const void *bytes, size_t length, const int *fds, size_t n_fds, int flags);
ssize_t socket_receive(int socket, void *bytes, size_t size, int *ret_fds, size_t n_fds, int flags);
/* For a socket that blocks. */
int socket_send_all(int socket, const void *bytes, size_t length, const int *fds, size_t n_fds);
