/* sbsmgr call SUBSYSTEM [PROGRAM]. It finds the socket in the runtime folder, so it works while the daemon is away. */
#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <signal.h>
#include <strings.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/base/quantity.h"
#include "common/protocol/prestart-address.h"
#include "common/protocol/prestart-wire.h"
#include "common/protocol/prestart.h"
#include "sbsmgr/client/client.h"

#define BLOCK_SIZE 65536
#define CONNECT_TIMEOUT (30 * SECOND)
/* For the gate's word. A program may close its connection, and only then fail, or go on with other work. */
#define GATE_PATIENCE (2 * SECOND)

/* An active entry, and our two connections to it. */
typedef struct Target {
    char *id, *listen;
    int connection;
    int watch; /* on which its gate says how the request ended (units/prestart/callers.h), or -1 */
} Target;

static void target_clear(Target *target) {
    free(TAKE(target->id));
    free(TAKE(target->listen));
    fd_close(&target->connection);
    fd_close(&target->watch);
}

static int refuse_choice(int error, const char *subsystem, const char *program, Report *report) {
    if (error == -ENOTUNIQ && !program)
        return report_error(report, error, "SBS6040",
                            "%s has several active prestart job entries. Name the program too: 'sbsmgr prestart' lists "
                            "them.",
                            subsystem);
    if (error == -ENOTUNIQ)
        return report_error(report, error, "SBS6040",
                            "Several entries of %s have a program %s. Give its library or its path.", subsystem,
                            program);
    return report_error(report, error, "SBS6040",
                        "Subsystem %s has no active prestart job entry%s%s. 'sbsmgr prestart' lists the entries, and "
                        "says why one has ended.",
                        subsystem, program ? " for " : "", program ? program : "");
}

/* Without a program, the subsystem must have just one. */
static int find_target(const Instance *instance, const char *subsystem, const char *program, Target *ret,
                       Report *report) {
    AUTO_VALUE Value *ids = gate_list(instance), *programs = value_new_list(), *found = value_new_list();
    VALUE_FOREACH (id, ids) {
        CLEANUP(gate_description_clear) GateDescription gate = gate_read_description(instance, value_text(id));
        if (gate.program && gate.subsystem && strcasecmp(gate.subsystem, basename(subsystem)) == 0) {
            value_append_text(programs, gate.program);
            value_append(found, VALUE_LIST(value_ref(id), value_new_text(gate.listen)));
        }
    }
    size_t count = value_count(programs);
    int index = program ? prestart_program_choose(programs, program) : count == 1 ? 0 : count ? -ENOTUNIQ : -ENOENT;
    if (index < 0)
        return refuse_choice(index, subsystem, program, report);
    ret->id = text_copy(value_text(value_at(value_at(found, index), 0)));
    ret->listen = text_copy(value_text(value_at(value_at(found, index), 1)));
    return 0;
}

static int hear_gate(int watch, int64_t patience, Packet *ret) {
    poll(&(struct pollfd){ watch, POLLIN }, 1, (int) (patience / MILLISECOND));
    return packet_receive(watch, ret);
}

/* The gate of a *SOCKET program has nothing to say, nor has one from an earlier version. */
static int begin_watch(const Instance *instance, const char *id, int64_t tag) {
    AUTO_FREE char *path = gate_path(instance, id, "calls");
    AUTO_CLOSE int watch = address_connect(path, SOCK_SEQPACKET | SOCK_NONBLOCK);
    AUTO_PACKET Packet packet = { .fd = -1 };
    if (watch < 0 || packet_send(watch, PACKET_WATCH, label_format("%" PRId64, tag).text, -1) < 0 ||
        hear_gate(watch, GATE_PATIENCE, &packet) < 0)
        return -1;
    return fd_take(&watch);
}

static int try_to_connect(const Instance *instance, Target *target) {
    int64_t tag;
    if ((target->connection = address_tagged_socket(target->listen, &tag)) < 0)
        return target->connection;
    target->watch = begin_watch(instance, target->id, tag);
    return address_connect_socket(target->connection, target->listen);
}

/* An entry that is starting has its description before it has its socket. */
static int connect_to_entry(const Instance *instance, const char *subsystem, const char *program, Target *ret,
                            Report *report) {
    for (int64_t deadline = clock_now(CLOCK_MONOTONIC) + CONNECT_TIMEOUT;; usleep(20 * MILLISECOND)) {
        target_clear(ret);
        int r = find_target(instance, subsystem, program, ret, report);
        if (r < 0 || (r = try_to_connect(instance, ret)) >= 0)
            return r;
        if ((r != -ENOENT && r != -ECONNREFUSED) || clock_now(CLOCK_MONOTONIC) >= deadline)
            return report_error(report, r, "SBS6041", "Cannot connect to %s: %s.%s", ret->listen, strerror(-r),
                                r == -EACCES ? " It is open only to the entry's USER and its GROUP." : "");
    }
}

/* For a connection that has ended. */
static int check_outcome(int watch, Report *report) {
    AUTO_PACKET Packet packet = { .fd = -1 };
    AUTO_FREE char *failure = NULL;
    for (int64_t patience = GATE_PATIENCE; watch >= 0 && hear_gate(watch, patience, &packet) >= 0; patience = 0)
        text_replace(&failure, packet.kind == PACKET_DONE && packet.has_text ? packet.text : NULL);
    return failure ? report_error(report, -EIO, "SBS6045", "The request failed. %s", failure) : 0;
}

/* Returns whether there may be more to send. */
static bool send_some(int connection, Buffer *pending) {
    char block[BLOCK_SIZE];
    ssize_t length = pending->length > 0 ? 0 : read(STDIN_FILENO, block, sizeof block);
    if (length > 0)
        buffer_append_n(pending, block, length);
    length = pending->length > 0 ? send(connection, pending->data, pending->length, MSG_NOSIGNAL | MSG_DONTWAIT) : 0;
    if (length > 0)
        buffer_drop_front(pending, length);
    else if (length == 0 || errno != EAGAIN)
        shutdown(connection, SHUT_WR);
    else
        return true;
    return length > 0;
}

static bool may_be_refusal(const Buffer *answer) {
    return answer->length < PACKET_LIMIT &&
           memcmp(buffer_text(answer), REFUSAL_PREFIX, SMALLER(answer->length, strlen(REFUSAL_PREFIX))) == 0;
}

static int exchange(const Target *target, Report *report) {
    int connection = target->connection;
    AUTO_BUFFER Buffer request = { 0 }, answer = { 0 };
    for (bool is_sending = true, has_answered = false;;) {
        struct pollfd watched[] = { { connection, POLLIN | (is_sending && request.length > 0 ? POLLOUT : 0) },
                                    { is_sending && request.length == 0 ? STDIN_FILENO : -1, POLLIN } };
        poll(watched, COUNT_OF(watched), -1);
        if (watched[1].revents || watched[0].revents & POLLOUT)
            is_sending = send_some(connection, &request);
        if (!(watched[0].revents & ~POLLOUT))
            continue;

        char block[BLOCK_SIZE];
        ssize_t length = recv(connection, block, sizeof block, 0);
        int error = errno;
        if (length > 0)
            buffer_append_n(&answer, block, length);
        if (length > 0 && !has_answered && may_be_refusal(&answer))
            continue;
        const char *reason = has_answered || length > 0 ? NULL : text_after(buffer_text(&answer), REFUSAL_PREFIX);
        if (reason)
            return report_error(report, -EBUSY, REFUSAL_ID, "%.*s", (int) strcspn(reason, "\n"), reason);
        int r = fd_write_all(STDOUT_FILENO, buffer_text(&answer), answer.length);
        if (r < 0)
            return report_error(report, r, "SBS6043", "Cannot write the answer: %s.", strerror(-r));
        if (length <= 0 && (r = check_outcome(target->watch, report)) < 0)
            return r;
        /* A program may answer without reading all of the request, which resets the connection. */
        if (length < 0 && !has_answered && answer.length == 0)
            return report_error(
                report, -EPIPE, "SBS6042",
                "The connection broke before any answer came: %s. 'sbsmgr prestart' says why if the entry has ended.",
                strerror(error));
        if (length <= 0)
            return 0;
        buffer_clear(&answer);
        has_answered = true;
    }
}

int main(int argc, char **argv) {
    AUTO_REPORT Report report = { 0 };
    CLEANUP(instance_clear) Instance instance = { 0 };
    CLEANUP(target_clear) Target target = { .connection = -1, .watch = -1 };
    bool is_misused = argc != 2 && argc != 3;
    int r = is_misused ? report_error(&report, -EINVAL, "SBS6044", "Usage: sbsmgr call SUBSYSTEM [PROGRAM]")
                       : instance_locate(MODE_AUTOMATIC, &instance);
    if (r >= 0 && (r = connect_to_entry(&instance, argv[1], argv[2], &target, &report)) >= 0)
        r = exchange(&target, &report);
    report_print(&report, NULL);
    if (is_misused)
        return EXIT_USAGE;
    return r < 0 ? EXIT_REFUSED : 0;
}
