#include "common/protocol/prestart-address.h"

#include <arpa/inet.h>
#include <errno.h>
#include <stddef.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/file.h"

#define PATH_CHARACTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789/._-+@#$"

static int parse_tcp(const char *text, Address *ret) {
    const char *colon = strrchr(text, ':');
    int64_t port;
    if (!colon || colon[1] < '1' || colon[1] > '9' || text_to_number(colon + 1, &port) < 0 || port > UINT16_MAX)
        return -EINVAL;
    bool is_ipv6 = *text == '[' && colon[-1] == ']';
    AUTO_FREE char *host = is_ipv6 ? text_copy_n(text + 1, colon - text - 2) : text_copy_n(text, colon - text);
    if (is_ipv6) {
        *ret = (Address){ .ipv6 = { AF_INET6, htons(port) }, .size = sizeof ret->ipv6 };
        return inet_pton(AF_INET6, host, &ret->ipv6.sin6_addr) == 1 ? 0 : -EINVAL;
    }
    *ret = (Address){ .ipv4 = { AF_INET, htons(port) }, .size = sizeof ret->ipv4 };
    return inet_pton(AF_INET, host, &ret->ipv4.sin_addr) == 1 ? 0 : -EINVAL;
}

int address_parse(const char *text, Address *ret) {
    if (*text != '/')
        return parse_tcp(text, ret);
    if (strlen(text) >= sizeof ret->local.sun_path)
        return -ENAMETOOLONG;
    *ret = (Address){ .local = { AF_UNIX }, .size = sizeof ret->local };
    TEXT_SET(ret->local.sun_path, text);
    return 0;
}

bool address_accept(char **text) {
    Address address;
    if (address_parse(*text, &address) < 0)
        return false;
    return **text != '/' || (!(*text)[strspn(*text, PATH_CHARACTERS)] && !strstr(*text, "//") &&
                             !strstr(*text, "/./") && !strstr(*text, "/../") && strrchr(*text, '/')[1]);
}

static int socket_for(const char *text, int type, Address *ret_address) {
    int r = address_parse(text, ret_address);
    if (r < 0)
        return r;
    int fd = socket(ret_address->any.sa_family, type | SOCK_CLOEXEC, 0);
    return fd < 0 ? -errno : fd;
}

int address_listen(const char *text, int type, gid_t group) {
    Address address;
    AUTO_CLOSE int fd = socket_for(text, type, &address);
    if (fd < 0)
        return fd;
    setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){ 1 }, sizeof(int));

    /* The mask, and not chmod(), which would follow a link that was put there meanwhile. */
    mode_t mask = umask(group == (gid_t) -1 ? 0177 : 0117);
    int r = bind(fd, &address.any, address.size) < 0 ? -errno : 0;
    umask(mask);
    if (r < 0)
        return r;
    if ((group != (gid_t) -1 && *text == '/' && lchown(text, -1, group) < 0) || listen(fd, SOMAXCONN) < 0) {
        r = -errno;
        if (*text == '/')
            unlink(text);
        return r;
    }
    return fd_take(&fd);
}

int address_connect(const char *text, int type) {
    Address address;
    AUTO_CLOSE int fd = socket_for(text, type, &address);
    if (fd < 0)
        return fd;
    return connect(fd, &address.any, address.size) < 0 ? -errno : fd_take(&fd);
}

int address_probe(const char *text) {
    Address address;
    AUTO_CLOSE int fd = socket_for(text, *text == '/' ? SOCK_DGRAM : SOCK_STREAM, &address);
    if (fd < 0)
        return fd;
    /* Of the wrong type, so that a server does not take it for a request. */
    if (*text == '/')
        return connect(fd, &address.any, address.size) == 0 || errno == EPROTOTYPE ? -EADDRINUSE
               : errno == ECONNREFUSED || errno == ENOENT                          ? 0
                                                                                   : -errno;
    setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){ 1 }, sizeof(int));
    return bind(fd, &address.any, address.size) < 0 ? -errno : 0;
}

static bool read_name(int fd, Address *ret) {
    *ret = (Address){ .local = { 0 }, .size = sizeof ret->local };
    return getsockname(fd, &ret->any, &ret->size) == 0;
}

bool address_has_connection(const char *text, int connection) {
    Address near, wanted, far = { .size = sizeof far.local };
    if (!read_name(connection, &near) || address_parse(text, &wanted) < 0 ||
        near.any.sa_family != wanted.any.sa_family || getpeername(connection, &far.any, &far.size) < 0)
        return false;
    /* The listener's host may be a wildcard. Both families keep the port in the same place. */
    return near.any.sa_family == AF_UNIX
               ? strncmp(near.local.sun_path, wanted.local.sun_path, sizeof near.local.sun_path) == 0
               : near.ipv4.sin_port == wanted.ipv4.sin_port;
}

/* A name that the kernel makes up is a NUL and five hexadecimal digits. */
static int64_t tag_of(const Address *address) {
    if (address->any.sa_family != AF_UNIX)
        return ntohs(address->ipv4.sin_port);
    const char *name = address->local.sun_path;
    return address->size == offsetof(struct sockaddr_un, sun_path) + 6 && !*name ? strtol(name + 1, NULL, 16) : 0;
}

int address_tagged_socket(const char *text, int64_t *ret_tag) {
    Address far;
    AUTO_CLOSE int fd = socket_for(text, SOCK_STREAM, &far);
    if (fd < 0)
        return fd;
    Address near = { 0 };
    near.any.sa_family = far.any.sa_family;
    if (bind(fd, &near.any, *text == '/' ? sizeof(sa_family_t) : far.size) < 0 || !read_name(fd, &near))
        return -errno;
    *ret_tag = tag_of(&near);
    return fd_take(&fd);
}

int address_connect_socket(int fd, const char *text) {
    Address address;
    int r = address_parse(text, &address);
    if (r < 0)
        return r;
    return connect(fd, &address.any, address.size) < 0 ? -errno : 0;
}

int64_t address_peer_tag(int connection) {
    Address peer = { .local = { 0 }, .size = sizeof peer.local };
    return getpeername(connection, &peer.any, &peer.size) < 0 ? 0 : tag_of(&peer);
}
