/* This goes into other people's programs, so it uses nothing of the rest of sbsmgr. */
#include "sbsmgr-prestart.h"

#include <errno.h>
#include <limits.h>
#include <netinet/in.h>
#include <poll.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

/* What a step gives, beside the results of sbsmgr_next_request(). */
#define GO_ON 2

static char packet[2048];
/* The listening socket, while the gate lets us have it. */
static int listener = -1;
static long n_accepts_left;

static int find_gate(void) {
    const char *text = getenv("SBSMGR_PRESTART_FD");
    char *end;
    long fd = text && *text ? strtol(text, &end, 10) : -1;
    return fd < 0 || fd > INT_MAX || *end ? -ENOTCONN : (int) fd;
}

static int say(int gate, const char *word) {
    return TEMP_FAILURE_RETRY(send(gate, word, strlen(word), MSG_NOSIGNAL)) < 0 ? -errno : GO_ON;
}

static ssize_t hear(int gate, int *ret_fd) {
    _Alignas(struct cmsghdr) char room[CMSG_SPACE(sizeof(int))];
    struct iovec text = { packet, sizeof packet - 1 };
    struct msghdr message = { .msg_iov = &text, .msg_iovlen = 1, .msg_control = room, .msg_controllen = sizeof room };
    ssize_t length = TEMP_FAILURE_RETRY(recvmsg(gate, &message, MSG_CMSG_CLOEXEC));
    if (length < 0)
        return -errno;
    packet[length] = '\0';
    if (message.msg_controllen > 0)
        memcpy(ret_fd, CMSG_DATA((struct cmsghdr *) room), sizeof *ret_fd);
    return message.msg_flags & MSG_CTRUNC ? -EMFILE : length;
}

static void stop_listening(void) {
    if (listener >= 0)
        close(listener);
    listener = -1;
}

typedef union Peer {
    struct sockaddr_un local;
    struct sockaddr_in ip; /* the port is in the same place for IPv6 */
} Peer;

/* The client's port, or the name that the kernel has made up for it, lets the gate tell it of a crash. */
static void say_took(int gate, const Peer *peer, socklen_t size) {
    char words[32] = "took 0";
    if (peer->local.sun_family != AF_UNIX)
        snprintf(words, sizeof words, "took %u", ntohs(peer->ip.sin_port));
    else if (size == offsetof(struct sockaddr_un, sun_path) + 6 && !*peer->local.sun_path)
        snprintf(words, sizeof words, "took %ld", strtol(peer->local.sun_path + 1, NULL, 16));
    say(gate, words);
}

/* Until there is a connection, or the gate has something to say. */
static int accept_directly(int gate, int *connection) {
    for (;;) {
        struct pollfd watched[] = { { gate, POLLIN }, { listener, POLLIN } };
        if (TEMP_FAILURE_RETRY(poll(watched, 2, -1)) < 0)
            return -errno;
        if (watched[0].revents)
            return GO_ON;
        Peer peer = { 0 };
        socklen_t size = sizeof peer;
        if ((*connection = accept4(listener, (struct sockaddr *) &peer, &size, SOCK_CLOEXEC)) >= 0) {
            say_took(gate, &peer, size);
            if (--n_accepts_left <= 0)
                stop_listening();
            return 1;
        }
        if (errno != EAGAIN && errno != ECONNABORTED && errno != EINTR)
            return -errno;
    }
}

/* What follows the word in the packet, or NULL if it starts with another. */
static const char *text_after(const char *word) {
    size_t length = strlen(word);
    if (strcspn(packet, " ") != length || strncmp(packet, word, length) != 0)
        return NULL;
    return packet + length + (packet[length] == ' ');
}

static int obey_gate(int gate, int *connection, const char **parameters) {
    int fd = -1, was_listening = listener >= 0;
    ssize_t length = hear(gate, &fd);
    stop_listening();
    if (length > 0 && fd >= 0 && text_after("request")) {
        *parameters = text_after("request");
        *connection = fd;
        return 1;
    }
    if (length > 0 && fd >= 0 && text_after("listen")) {
        n_accepts_left = strtol(text_after("listen"), NULL, 10);
        listener = fd;
        return GO_ON;
    }
    if (fd >= 0)
        close(fd);
    if (length <= 0 || text_after("end"))
        return length < 0 ? (int) length : 0;
    return was_listening ? say(gate, "next keep") : GO_ON;
}

int sbsmgr_next_request(int *connection, const char **parameters) {
    const char *text = "";
    int gate = find_gate(), result = gate < 0 ? gate : say(gate, listener >= 0 ? "again" : "next keep");
    while (result == GO_ON)
        if (listener < 0 || (result = accept_directly(gate, connection)) == GO_ON)
            result = obey_gate(gate, connection, &text);
    if (result <= 0)
        stop_listening();
    if (parameters)
        *parameters = text;
    return result == -EPIPE || result == -ECONNRESET ? 0 : result;
}
