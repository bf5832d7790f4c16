/* This goes into other people's programs, so it uses nothing of the rest of sbsmgr. */
#include "sbsmgr-prestart.h"

#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

/* What a step gives, beside the results of sbsmgr_next_request(). */
#define GO_ON 2

static char packet[2048];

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

/* Until there is a connection, or the gate has something to say. */
static int accept_directly(int gate, int listener, int *connection) {
    for (;;) {
        struct pollfd watched[] = { { gate, POLLIN }, { listener, POLLIN } };
        if (TEMP_FAILURE_RETRY(poll(watched, 2, -1)) < 0)
            return -errno;
        if (watched[0].revents)
            return GO_ON;
        if ((*connection = accept4(listener, NULL, NULL, SOCK_CLOEXEC)) >= 0) {
            say(gate, "took");
            return 1;
        }
        if (errno != EAGAIN && errno != ECONNABORTED && errno != EINTR)
            return -errno;
    }
}

int sbsmgr_next_request(int *connection, const char **parameters) {
    int gate = find_gate(), result = gate < 0 ? gate : say(gate, "next");
    const char *text = "";
    for (int was_listening = 0; result == GO_ON;) {
        int fd = -1;
        ssize_t length = hear(gate, &fd);
        if (length <= 0 || strcmp(packet, "end") == 0) {
            result = length < 0 ? (int) length : 0;
        } else if (fd >= 0 && strcspn(packet, " ") == 7 && strncmp(packet, "request", 7) == 0) {
            text = packet + (packet[7] ? 8 : 7);
            *connection = fd;
            fd = -1;
            result = 1;
        } else if (fd >= 0 && strcmp(packet, "listen") == 0) {
            was_listening = 1;
            result = accept_directly(gate, fd, connection);
        } else if (was_listening) {
            was_listening = 0;
            result = say(gate, "next");
        }
        if (fd >= 0)
            close(fd);
    }
    if (parameters)
        *parameters = text;
    return result == -EPIPE || result == -ECONNRESET ? 0 : result;
}
