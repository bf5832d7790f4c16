#include "units/prestart/conduit.h"

#include <errno.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common/base/file.h"
#include "units/prestart/hangup.h"

#define BLOCK_SIZE 65536

void conduit_init(Conduit *conduit, sd_event *event, void (*done)(void *userdata), void *userdata) {
    *conduit = (Conduit){ event, -1, .request.pipe = -1, .answer.pipe = -1, .done = done, .userdata = userdata };
}

static void flow_close(Flow *flow) {
    source_drop(&flow->source);
    fd_close(&flow->pipe);
    buffer_clear(&flow->pending);
}

void conduit_close(Conduit *conduit) {
    source_drop(&conduit->source);
    if (conduit->connection >= 0)
        hang_up(conduit->event, fd_take(&conduit->connection));
    flow_close(&conduit->request);
    flow_close(&conduit->answer);
    conduit->has_request_ended = false;
}

int conduit_open(Conduit *conduit, uid_t uid, int *ret_input, int *ret_output) {
    int in[2], out[2];
    if (pipe2(in, O_CLOEXEC) < 0)
        return -errno;
    AUTO_CLOSE int input = in[0];
    conduit->request.pipe = in[1];
    if (pipe2(out, O_CLOEXEC) < 0)
        return -errno;
    AUTO_CLOSE int output = out[1];
    conduit->answer.pipe = out[0];
    /* They belong to the job's user, so that it can open /dev/stdin and /dev/stdout. */
    if (fcntl(in[1], F_SETFL, O_NONBLOCK) < 0 || fcntl(out[0], F_SETFL, O_NONBLOCK) < 0 ||
        (uid != getuid() && (fchown(input, uid, -1) < 0 || fchown(output, uid, -1) < 0)))
        return -errno;
    *ret_input = fd_take(&input);
    *ret_output = fd_take(&output);
    return 0;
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

static int on_ready(sd_event_source *source, int fd, uint32_t events, void *conduit);

/* A source that wants nothing must be off, or a hang-up would wake it for ever. */
static void watch(Conduit *conduit, sd_event_source **source, int fd, uint32_t events) {
    if (fd < 0 || events == 0)
        source_drop(source);
    else if (*source)
        sd_event_source_set_io_events(*source, events);
    else
        sd_event_add_io(conduit->event, source, fd, events, on_ready, conduit);
}

static void pump(Conduit *conduit) {
    Flow *request = &conduit->request, *answer = &conduit->answer;
    conduit->moved_at = clock_now(CLOCK_MONOTONIC);
    /* What the program does not read is dropped, since a client may send all before it reads any. */
    conduit->has_request_ended = conduit->has_request_ended || !fill(&request->pending, conduit->connection);
    if (request->pipe < 0 || !drain(&request->pending, request->pipe) ||
        (conduit->has_request_ended && request->pending.length == 0))
        flow_close(request);
    if (!fill(&answer->pending, answer->pipe) || !drain(&answer->pending, conduit->connection)) {
        conduit_close(conduit);
        conduit->done(conduit->userdata);
        return;
    }
    bool is_sending = answer->pending.length > 0, is_feeding = request->pending.length > 0;
    watch(conduit, &request->source, request->pipe, is_feeding ? EPOLLOUT : 0);
    watch(conduit, &answer->source, answer->pipe, is_sending ? 0 : EPOLLIN);
    watch(conduit, &conduit->source, conduit->connection,
          (is_feeding || conduit->has_request_ended ? 0 : EPOLLIN) | (is_sending ? EPOLLOUT : 0));
}

static int on_ready(sd_event_source *source, int fd, uint32_t events, void *conduit) {
    pump(conduit);
    return 0;
}

void conduit_begin(Conduit *conduit, int connection, const char *parameters) {
    conduit->connection = connection;
    fcntl(connection, F_SETFL, O_NONBLOCK);
    if (!text_is_empty(parameters))
        buffer_printf(&conduit->request.pending, "%s\n", parameters);
    pump(conduit);
}
