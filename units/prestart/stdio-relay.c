#include "units/prestart/stdio-relay.h"

#include <errno.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/file.h"
#include "units/prestart/hangup.h"

#define BLOCK_SIZE 65536
/* A program that reads its request sooner than this has kept nobody waiting. */
#define READ_PATIENCE (20 * MILLISECOND)
#define LONGEST_POLL (100 * MILLISECOND)
/* For a program that has closed its output, and lives on. */
#define PARKING_TIME (250 * MILLISECOND)

void stdio_relay_init(StdioRelay *relay, sd_event *event, void (*done)(void *userdata),
                      void (*unread)(void *userdata, bool is_unread), void *userdata) {
    *relay = (StdioRelay){ event,        -1,           .request.pipe = -1, .answer.pipe = -1,
                           .reader = -1, .done = done, .unread = unread,   .userdata = userdata };
}

static void flow_close(Flow *flow) {
    source_drop(&flow->source);
    fd_close(&flow->pipe);
    buffer_clear(&flow->pending);
}

static void stop_watching_reads(StdioRelay *relay) {
    source_drop(&relay->timer);
    fd_close(&relay->reader);
    if (relay->is_unread)
        relay->unread(relay->userdata, relay->is_unread = false);
}

void stdio_relay_close(StdioRelay *relay) {
    stop_watching_reads(relay);
    source_drop(&relay->source);
    if (relay->connection >= 0)
        hang_up(relay->event, fd_take(&relay->connection));
    flow_close(&relay->request);
    flow_close(&relay->answer);
    relay->has_request_ended = relay->is_parked = false;
}

/* A pipe belongs to the job's user, so that it can open /dev/stdin and /dev/stdout. `ours` is the end that we keep. */
static int open_pipe(uid_t uid, int ours, int *ret_ours, int *ret_theirs) {
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) < 0)
        return -errno;
    *ret_ours = ends[ours];
    *ret_theirs = ends[1 - ours];
    return fcntl(*ret_ours, F_SETFL, O_NONBLOCK) < 0 || (uid != getuid() && fchown(*ret_theirs, uid, -1) < 0) ? -errno
                                                                                                              : 0;
}

int stdio_relay_open(StdioRelay *relay, uid_t uid, int *ret_input, int *ret_output) {
    struct stat status;
    int r = relay->is_parked ? 0 : open_pipe(uid, 1, &relay->request.pipe, &relay->reader);
    if (r < 0 || (r = open_pipe(uid, 0, &relay->answer.pipe, ret_output)) < 0)
        return r;
    if (fstat(relay->reader, &status) < 0 || (*ret_input = fcntl(relay->reader, F_DUPFD_CLOEXEC, 0)) < 0)
        return -errno;
    relay->pipe_inode = status.st_ino;
    return 0;
}

bool stdio_relay_feeds(const StdioRelay *relay, int fd) {
    struct stat status;
    return fstat(fd, &status) == 0 && S_ISFIFO(status.st_mode) && status.st_ino == relay->pipe_inode;
}

bool stdio_relay_is_held_up(const StdioRelay *relay) {
    return relay->answer.pending.length > 0 ||
           (relay->n_written == 0 && !relay->has_request_ended && !relay->has_answered);
}

/* Nothing shows whether an empty request has been read. */
static bool is_untouched(const StdioRelay *relay) {
    int n_left = 0;
    return relay->reader >= 0 && (relay->n_written > 0 || !relay->has_request_ended) &&
           ioctl(relay->reader, FIONREAD, &n_left) == 0 && n_left == relay->n_written;
}

static int on_read_due(sd_event_source *source, uint64_t now, void *userdata) {
    StdioRelay *relay = userdata;
    /* If it answers without reading, our end of the pipe must not hold up a client that has more to send. */
    if (!is_untouched(relay) || (relay->has_answered && relay->request.pending.length > 0)) {
        stop_watching_reads(relay);
        return 0;
    }
    if (!relay->is_unread)
        relay->unread(relay->userdata, relay->is_unread = true);
    timer_after(relay->event, &relay->timer, SMALLER(((int64_t) now - relay->began_at) / 8, LONGEST_POLL), on_read_due,
                relay);
    return 0;
}

static int on_parking_over(sd_event_source *source, uint64_t now, void *userdata) {
    StdioRelay *relay = userdata;
    stdio_relay_close(relay);
    relay->done(relay->userdata);
    return 0;
}

static void park(StdioRelay *relay) {
    relay->is_parked = true;
    source_drop(&relay->source);
    source_drop(&relay->request.source);
    flow_close(&relay->answer);
    timer_after(relay->event, &relay->timer, PARKING_TIME, on_parking_over, relay);
}

/* Reads only into an empty buffer, which is what makes a slow reader hold up the writer. False at the end. */
static bool fill(Buffer *pending, int from) {
    char block[BLOCK_SIZE];
    if (pending->length > 0)
        return true;
    ssize_t length = read(from, block, sizeof block);
    if (length > 0)
        buffer_append_n(pending, block, length);
    return length > 0 || (length < 0 && errno == EAGAIN);
}

/* False if nobody reads any more. */
static bool drain(Buffer *pending, int to) {
    ssize_t length = pending->length > 0 ? write(to, pending->data, pending->length) : 0;
    if (length > 0)
        buffer_drop_front(pending, length);
    return length >= 0 || errno == EAGAIN;
}

static int on_ready(sd_event_source *source, int fd, uint32_t events, void *relay);

/* A source that wants nothing must be off, or a hang-up would wake it for ever. */
static void watch(StdioRelay *relay, sd_event_source **source, int fd, uint32_t events) {
    if (fd < 0 || events == 0)
        source_drop(source);
    else if (*source)
        sd_event_source_set_io_events(*source, events);
    else
        sd_event_add_io(relay->event, source, fd, events, on_ready, relay);
}

/* What the program does not read is dropped, since a client may send all before it reads any. */
static void pump_request(StdioRelay *relay) {
    Flow *request = &relay->request;
    relay->has_request_ended = relay->has_request_ended || !fill(&request->pending, relay->connection);
    size_t length = request->pending.length;
    bool is_open = request->pipe >= 0 && drain(&request->pending, request->pipe);
    relay->n_written += (int64_t) (length - request->pending.length);
    if (!is_open || (relay->has_request_ended && request->pending.length == 0))
        flow_close(request);
    if (relay->n_written > 0 && relay->reader >= 0 && !relay->timer)
        timer_after(relay->event, &relay->timer, READ_PATIENCE, on_read_due, relay);
}

void stdio_relay_pump(StdioRelay *relay) {
    Flow *request = &relay->request, *answer = &relay->answer;
    relay->moved_at = clock_now(CLOCK_MONOTONIC);
    bool has_more = fill(&answer->pending, answer->pipe);
    relay->has_answered |= answer->pending.length > 0;
    relay->has_lost_client = !drain(&answer->pending, relay->connection);
    /* Second, since the end of its input has a program exit, and the client should not wait for that. */
    pump_request(relay);
    if (!has_more || relay->has_lost_client) {
        if (!relay->has_answered && is_untouched(relay))
            park(relay);
        else
            stdio_relay_close(relay);
        relay->done(relay->userdata);
        return;
    }
    bool is_sending = answer->pending.length > 0, is_feeding = request->pending.length > 0;
    watch(relay, &request->source, request->pipe, is_feeding ? EPOLLOUT : 0);
    watch(relay, &answer->source, answer->pipe, is_sending ? 0 : EPOLLIN);
    watch(relay, &relay->source, relay->connection,
          (is_feeding || relay->has_request_ended ? 0 : EPOLLIN) | (is_sending ? EPOLLOUT : 0));
}

static int on_ready(sd_event_source *source, int fd, uint32_t events, void *relay) {
    stdio_relay_pump(relay);
    return 0;
}

void stdio_relay_begin(StdioRelay *relay, int connection, const char *parameters) {
    relay->connection = connection;
    relay->has_answered = relay->has_lost_client = false;
    relay->n_written = 0;
    relay->began_at = clock_now(CLOCK_MONOTONIC);
    fcntl(connection, F_SETFL, O_NONBLOCK);
    if (!text_is_empty(parameters))
        buffer_printf(&relay->request.pending, "%s\n", parameters);
    pump_request(relay);
}

void stdio_relay_resume(StdioRelay *relay) {
    relay->is_parked = false;
    source_drop(&relay->timer);
    stdio_relay_pump(relay);
}
