/* What LISTEN names: the path of a Unix socket, or a numeric TCP address. */
#pragma once

#include <netinet/in.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/socket.h>
#include <sys/un.h>

/* A path goes into a socket unit, so it may hold nothing that means something there. */
#define ADDRESS_FORM \
    "'127.0.0.1:8080', '[::1]:8080', or an absolute path of up to 107 letters, digits and / . _ - + @ # $"

typedef struct Address {
    union {
        struct sockaddr any;
        struct sockaddr_un local;
        struct sockaddr_in ipv4;
        struct sockaddr_in6 ipv6;
    };
    socklen_t size;
} Address;

int address_parse(const char *text, Address *ret);
/* The check of the LISTEN keyword. */
bool address_accept(char **text);

/* These give a descriptor that is closed on exec, or a negative errno. */

/* Only its owner may use a Unix socket, and the group unless that is -1. Nothing at the path is replaced. */
int address_listen(const char *text, int type, gid_t group);
/* `type` may include SOCK_NONBLOCK. */
int address_connect(const char *text, int type);

/* -EADDRINUSE if something listens there, or another reason why nothing could. No client or server notices. */
int address_probe(const char *text);

/* Whether a socket is a connection that was accepted at the address. */
bool address_has_connection(const char *text, int connection);

/* A tag tells a client from the others of its time: it is its port, or the name that the kernel has made up for its
 * Unix socket, and 0 for a client with neither. This gives a socket that has one, and is not connected yet. */
int address_tagged_socket(const char *text, int64_t *ret_tag);
int address_connect_socket(int fd, const char *text);
/* The tag of a connection's client. */
int64_t address_peer_tag(int connection);
