/* sbsmgr call SUBSYSTEM PROGRAM. It finds the socket in the runtime folder, so it works while the daemon is away. */
#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <strings.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/base/quantity.h"
#include "common/protocol/prestart-address.h"
#include "common/protocol/prestart-wire.h"
#include "common/protocol/prestart.h"
#include "sbsmgr/verbs/verb.h"

#define BLOCK_SIZE 65536
#define OPENING_PATIENCE (30 * SECOND)

static int find_entry(const Instance *instance, const char *subsystem, const char *program, Value **ret,
                      Report *report) {
    AUTO_VALUE Value *ids = gate_list(instance), *programs = value_new_list(), *descriptions = value_new_list();
    VALUE_FOREACH (id, ids) {
        AUTO_VALUE Value *description = gate_read_description(instance, value_text(id));
        if (value_get_text(description, "program") &&
            strcasecmp(value_get_text(description, "subsystem"), basename(subsystem)) == 0) {
            value_append_text(programs, value_get_text(description, "program"));
            value_append(descriptions, TAKE(description));
        }
    }
    int index = prestart_program_choose(programs, program);
    if (index == -ENOTUNIQ)
        return report_error(report, index, "SBS6040",
                            "Several entries of %s have a program %s. Give its library or its path.", subsystem,
                            program);
    if (index < 0)
        return report_error(report, index, "SBS6040",
                            "Subsystem %s has no active prestart job entry for %s. 'sbsmgr prestart' lists the "
                            "entries, and STRPJ starts one.",
                            subsystem, program);
    *ret = value_ref(value_at(descriptions, index));
    return 0;
}

/* An entry that is starting has its description before it has its socket. */
static int connect_to_entry(const Instance *instance, const char *subsystem, const char *program, Report *report) {
    for (int64_t deadline = clock_now(CLOCK_MONOTONIC) + OPENING_PATIENCE;; usleep(20 * MILLISECOND)) {
        AUTO_VALUE Value *description = NULL;
        int r = find_entry(instance, subsystem, program, &description, report);
        if (r < 0)
            return r;
        const char *listen = value_get_text(description, "listen");
        if ((r = address_connect(listen, SOCK_STREAM)) >= 0)
            return r;
        if ((r != -ENOENT && r != -ECONNREFUSED) || clock_now(CLOCK_MONOTONIC) >= deadline)
            return report_error(report, r, "SBS6041", "Cannot connect to %s: %s.%s", listen, strerror(-r),
                                r == -EACCES ? " It is open only to the entry's USER and its GROUP." : "");
    }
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

static int converse(int connection, Report *report) {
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
        if (length > 0)
            buffer_append_n(&answer, block, length);
        if (length > 0 && !has_answered && may_be_refusal(&answer))
            continue;
        const char *reason = has_answered || length > 0 ? NULL : text_after(buffer_text(&answer), REFUSAL_PREFIX);
        if (reason)
            return report_error(report, -EBUSY, REFUSAL_ID, "%.*s", (int) strcspn(reason, "\n"), reason);
        /* A program may answer without reading all of the request, which resets the connection. */
        if (length < 0 && !has_answered && answer.length == 0)
            return report_error(
                report, -EPIPE, "SBS6042",
                "The connection broke before any answer came: %m. 'sbsmgr prestart' says why if the entry has ended.");
        int r = fd_write_all(STDOUT_FILENO, buffer_text(&answer), answer.length);
        if (r < 0)
            return report_error(report, r, "SBS6043", "Cannot write the answer: %s.", strerror(-r));
        if (length <= 0)
            return 0;
        buffer_clear(&answer);
        has_answered = true;
    }
}

int main(int argc, char **argv) {
    AUTO_REPORT Report report = { 0 };
    CLEANUP(instance_clear) Instance instance = { 0 };
    int r = argc != 3 ? report_error(&report, -EINVAL, "SBS6044", "Usage: sbsmgr call SUBSYSTEM PROGRAM")
                      : instance_locate(MODE_AUTOMATIC, &instance);
    AUTO_CLOSE int connection = r < 0 ? r : connect_to_entry(&instance, argv[1], argv[2], &report);
    r = connection < 0 ? connection : converse(connection, &report);
    report_print(&report, NULL);
    return argc != 3 ? 2 : r < 0;
}
