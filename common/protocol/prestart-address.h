/* What LISTEN names: the path of a Unix socket, or a numeric TCP address. */
#pragma once

#include <netinet/in.h>
#include <stdbool.h>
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

/* Whether a socket is a connection that was accepted from the listener. */
bool address_is_connection_of(int connection, int listener);
