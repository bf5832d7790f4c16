#include "sbsmgr/line/line.h"

#include <errno.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/protocol/socket.h"

/* With no name given, the daemon goes by the kernel's word for who we are. */
static const char greeting[] = "\0AUTH EXTERNAL\r\nDATA\r\nNEGOTIATE_UNIX_FD\r\nBEGIN\r\n";
#define LAST_OF_WELCOME "AGREE_UNIX_FD\r\n"
#define WELCOME_LIMIT 256

struct Line {
    int socket;
    uint32_t n_calls;
    bool is_welcome;
    Buffer input;
};

Line *line_new(int socket) {
    Line *line = NEW(Line);
    line->socket = socket;
    fcntl(socket, F_SETFL, 0);
    return line;
}

int line_open(const char *path, Line **ret) {
    int socket = socket_connect(path, true);
    if (socket < 0)
        return socket;
    *ret = line_new(socket);
    return 0;
}

void line_free(Line *line) {
    if (!line)
        return;
    close(line->socket);
    buffer_clear(&line->input);
    free(line);
}

/* The daemon acts only on a call that it has whole. */
static int send_all(const Line *line, const char *bytes, size_t length, int fd) {
    return socket_send_all(line->socket, bytes, length, &fd, 1) < 0 ? -EAGAIN : 0;
}

static int receive(Line *line, Answer *answer) {
    char block[65536];
    int fd;
    ssize_t length = socket_receive(line->socket, block, sizeof block, &fd, 1, 0);
    if (fd >= 0) {
        fd_close(&answer->fd);
        answer->fd = fd;
    }
    if (length <= 0)
        return -ECONNRESET;
    buffer_append_n(&line->input, block, length);
    return 0;
}

/* The daemon looks at no call before it has sent this. */
static int await_welcome(Line *line, Answer *answer) {
    while (!line->is_welcome) {
        const char *last = strstr(buffer_text(&line->input), LAST_OF_WELCOME);
        if (last)
            buffer_drop_front(&line->input, last - line->input.data + strlen(LAST_OF_WELCOME));
        else if (line->input.length > WELCOME_LIMIT || strstr(buffer_text(&line->input), "ERROR"))
            return -EBADMSG;
        else if (receive(line, answer) < 0)
            return -EAGAIN;
        line->is_welcome = last;
    }
    return 0;
}

static int send_call(Line *line, const MethodCall *call, Answer *answer) {
    AUTO_BUFFER Buffer message = { 0 }, bytes = { 0 };
    int fd, r = message_write_call(call, ++line->n_calls, &message, &fd);
    if (r < 0)
        return r;
    if (!line->is_welcome)
        buffer_append_n(&bytes, greeting, sizeof greeting - 1);
    /* A call saves a round trip by going with the greeting, but no descriptor may come during that. */
    if (fd < 0)
        buffer_append_n(&bytes, message.data, message.length);
    if ((r = send_all(line, bytes.data, bytes.length, -1)) < 0 || (r = await_welcome(line, answer)) < 0)
        return r;
    return fd < 0 ? 0 : send_all(line, message.data, message.length, fd);
}

static int receive_answer(Line *line, Answer *answer) {
    size_t length = MESSAGE_PREFIX_SIZE;
    int r = 0;
    while (r >= 0 && line->input.length < length)
        r = receive(line, answer);
    if (r >= 0)
        r = message_length(line->input.data, &length);
    while (r >= 0 && line->input.length < length)
        r = receive(line, answer);
    if (r >= 0)
        r = message_read_answer(line->input.data, length, answer);
    buffer_clear(&line->input);
    return r;
}

int line_call(Line *line, const MethodCall *call, Answer *ret) {
    int r = send_call(line, call, ret);
    return r < 0 ? r : receive_answer(line, ret);
}
