/* sbsmgr connect: carries keys and output between this terminal and a station, which never gets the terminal itself. */
#include <poll.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/signalfd.h>
#include <termios.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/protocol/station.h"
#include "sbsmgr/verbs/verbs.h"

#define BACKLOG_LIMIT 65536

typedef struct Connection {
    int socket, signals;
    Buffer input, output; /* of the socket */
    struct termios raw;
    bool is_over, has_end_frame;
    int status;
    char *reason;
} Connection;

static void send_size(Connection *connection) {
    struct winsize size;
    if (ioctl(STDIN_FILENO, TIOCGWINSZ, &size) == 0)
        frame_append(&connection->output, FRAME_SIZE, &size, sizeof size);
}

static void take_signal(Connection *connection) {
    struct signalfd_siginfo signal;
    if (read(connection->signals, &signal, sizeof signal) != sizeof signal)
        return;
    if (signal.ssi_signo == SIGCONT)
        tcsetattr(STDIN_FILENO, TCSANOW, &connection->raw);
    if (signal.ssi_signo == SIGCONT || signal.ssi_signo == SIGWINCH) {
        send_size(connection);
    } else if (signal.ssi_signo != SIGPIPE) {
        connection->status = 128 + (int) signal.ssi_signo;
        connection->is_over = true;
    }
}

static void take_keys(Connection *connection) {
    char keys[FRAME_LIMIT];
    ssize_t length = read(STDIN_FILENO, keys, sizeof keys);
    if (length > 0)
        frame_append(&connection->output, FRAME_DATA, keys, length);
    else if (length == 0 || errno != EAGAIN)
        connection->is_over = true;
}

/* Another program may have left the terminal in non-blocking mode. */
static int show(const Frame *frame) {
    AUTO_BUFFER Buffer output = { 0 };
    buffer_append_n(&output, frame->bytes, frame->length);
    int r;
    while ((r = buffer_flush(&output, STDOUT_FILENO)) >= 0 && output.length > 0)
        poll(&(struct pollfd){ STDOUT_FILENO, POLLOUT }, 1, -1);
    return r;
}

static void take_frames(Connection *connection) {
    char block[BACKLOG_LIMIT];
    ssize_t length = read(connection->socket, block, sizeof block);
    if (length <= 0) {
        if (length == 0 || errno != EAGAIN)
            connection->is_over = true;
        if (connection->is_over && !connection->has_end_frame)
            text_replace(&connection->reason, "The display station has gone.");
        return;
    }
    buffer_append_n(&connection->input, block, length);
    Frame frame;
    int r;
    while ((r = frame_take(&connection->input, &frame)) > 0) {
        if (frame.kind == FRAME_DATA && (r = show(&frame)) < 0)
            break;
        if (frame.kind == FRAME_END && frame.length > 0) {
            connection->has_end_frame = true;
            connection->status = (unsigned char) frame.bytes[0];
            text_replace(&connection->reason, frame.length > 1 ? frame.bytes + 1 : NULL);
        }
    }
    if (r < 0)
        connection->is_over = true;
}

static void relay(Connection *connection) {
    send_size(connection);
    while (!connection->is_over) {
        /* A station that has gone is noticed by reading, after all that it sent has been shown. */
        if (buffer_flush(&connection->output, connection->socket) < 0)
            buffer_clear(&connection->output);
        struct pollfd watched[] = {
            { connection->signals, POLLIN },
            { STDIN_FILENO, connection->output.length < BACKLOG_LIMIT ? POLLIN : 0 },
            { connection->socket, POLLIN | (connection->output.length > 0 ? POLLOUT : 0) },
        };
        if (poll(watched, COUNT_OF(watched), -1) < 0 && errno != EINTR)
            return;
        if (watched[0].revents)
            take_signal(connection);
        if (watched[1].revents)
            take_keys(connection);
        if (watched[2].revents & ~POLLOUT)
            take_frames(connection);
    }
}

/* All that can be caught, so that the terminal's modes are restored whatever ends us. */
static int catch_signals(void) {
    static const int left_alone[] = { SIGCHLD, SIGURG, SIGTSTP, SIGTTIN, SIGTTOU };
    sigset_t set;
    sigfillset(&set);
    for (size_t i = 0; i < COUNT_OF(left_alone); i++)
        sigdelset(&set, left_alone[i]);
    return sigprocmask(SIG_BLOCK, &set, NULL) < 0 ? -1 : signalfd(-1, &set, SFD_CLOEXEC);
}

static int run_connect(const Invocation *invocation) {
    struct termios modes;
    if (tcgetattr(STDIN_FILENO, &modes) < 0)
        return report_error(invocation->report, -ENOTTY, "SBS7060",
                            "sbsmgr connect needs a terminal, and its input is not one. With ssh, add -t.");
    const char *device = verb_operand(invocation, 0);
    Value *options = value_new_record();
    value_set_flag(options, "bypass", value_get_flag(invocation->options, "bypass"));
    value_set(options, "environment", value_new_texts(environ));
    AUTO_CLOSE int socket = -1;
    int r = client_call_for_fd(invocation->client, "ConnectDisplay", "sa{sv}",
                               VALUE_LIST(value_new_text(device ? device : ""), options), &socket, invocation->report);
    if (r < 0)
        return r;
    client_clear(invocation->client);

    AUTO_CLOSE int signals = catch_signals();
    Connection connection = { .socket = socket, .signals = signals, .raw = modes, .status = EXIT_REFUSED };
    cfmakeraw(&connection.raw);
    if (signals < 0 || tcsetattr(STDIN_FILENO, TCSADRAIN, &connection.raw) < 0)
        return report_error(invocation->report, -EIO, "SBS7060", "Cannot set the terminal up: %m.");
    relay(&connection);
    tcsetattr(STDIN_FILENO, TCSADRAIN, &modes);

    if (connection.reason) {
        putchar('\n');
        report_add(invocation->report, MESSAGE_ERROR, "SBS7061", "Disconnected. %s", connection.reason);
    }
    buffer_clear(&connection.input);
    buffer_clear(&connection.output);
    free(connection.reason);
    return connection.status;
}

const Verb connect_verb = {
    .name = "connect",
    .operands = "[DEVICE]",
    .summary = "Attach this terminal as a display station",
    .details =
        "It shows the sign-on display of the subsystem that wants the device, such as QINTER once that is started. "
        "Ctrl-] opens the System Request menu, and Ctrl-D at sign-on disconnects.",
    .example = "sbsmgr connect",
    .options = OPTIONS({ "bypass", NULL, "Sign on as yourself without being asked, and disconnect at sign-off" }),
    .most = 1,
    .run = run_connect,
};
