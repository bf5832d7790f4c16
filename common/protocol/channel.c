#include "common/protocol/channel.h"

#include <errno.h>
#include <sys/socket.h>

#include "common/base/event.h"
#include "common/base/file.h"

struct Channel {
    int fd;
    sd_event_source *source;
    sd_event_source *flush_soon;
    ChannelHandler handler; /* NULL once freed from within the handler */
    void *userdata;
    Buffer input, output;
    size_t n_sent;   /* of output */
    bool is_blocked; /* the socket has not taken all of the output */
    bool is_dispatching, is_paused;
};

void channel_free(Channel *channel) {
    if (!channel)
        return;
    channel->handler = NULL;
    if (channel->is_dispatching)
        return;
    source_drop(&channel->source);
    source_drop(&channel->flush_soon);
    fd_close(&channel->fd);
    buffer_clear(&channel->input);
    buffer_clear(&channel->output);
    free(channel);
}

static void watch(Channel *channel) {
    sd_event_source_set_io_events(channel->source,
                                  (channel->is_paused ? 0 : EPOLLIN) | (channel->is_blocked ? EPOLLOUT : 0));
}

/* A peer that has gone is noticed by reading, after all that it sent has been handled. */
static void flush(Channel *channel) {
    Buffer *output = &channel->output;
    sd_event_source_set_enabled(channel->flush_soon, SD_EVENT_OFF);
    if (output->length > 0) {
        ssize_t sent = send(channel->fd, output->data + channel->n_sent, output->length - channel->n_sent,
                            MSG_NOSIGNAL | MSG_DONTWAIT);
        channel->n_sent = sent >= 0 ? channel->n_sent + sent : errno == EAGAIN ? channel->n_sent : output->length;
    }
    if (channel->n_sent >= output->length / 2) {
        buffer_drop_front(output, channel->n_sent);
        channel->n_sent = 0;
    }
    channel->is_blocked = output->length > 0;
    watch(channel);
}

/* Returns whether there may be more. */
static int receive(Channel *channel) {
    char block[65536];
    ssize_t length = recv(channel->fd, block, sizeof block, MSG_DONTWAIT);
    if (length <= 0)
        return length < 0 && errno == EAGAIN ? 0 : -ECONNRESET;

    Buffer *input = &channel->input;
    size_t start = 0, searched = input->length;
    buffer_append_n(input, block, length);
    for (char *end; channel->handler && (end = memchr(input->data + searched, '\n', input->length - searched));) {
        AUTO_VALUE Value *record = NULL;
        if (value_parse(input->data + start, end - input->data - start, &record) < 0 || !value_get_text(record, "is"))
            return -EBADMSG;
        channel->handler(channel, record, channel->userdata);
        start = searched = end - input->data + 1;
    }
    buffer_drop_front(input, start);
    return input->length > CHANNEL_LINE_LIMIT ? -EMSGSIZE : length == sizeof block;
}

static void dispatch(Channel *channel, bool takes_all) {
    channel->is_dispatching = true;
    int r = receive(channel);
    while (r > 0 && takes_all && channel->handler)
        r = receive(channel);
    if (r < 0 && channel->handler) {
        sd_event_source_set_enabled(channel->source, SD_EVENT_OFF);
        channel->handler(channel, NULL, channel->userdata);
    }
    channel->is_dispatching = false;
    if (!channel->handler)
        channel_free(channel);
}

static int on_ready(sd_event_source *source, int fd, uint32_t events, void *channel) {
    if (events & EPOLLOUT)
        flush(channel);
    if (events & ~EPOLLOUT)
        dispatch(channel, false);
    return 0;
}

static int on_flush_due(sd_event_source *source, void *channel) {
    flush(channel);
    return 0;
}

int channel_new(sd_event *event, int fd, ChannelHandler handler, void *userdata, Channel **ret) {
    Channel *channel = NEW(Channel);
    *channel = (Channel){ .fd = fd, .handler = handler, .userdata = userdata };
    int r = sd_event_add_io(event, &channel->source, fd, EPOLLIN, on_ready, channel);
    if (r < 0 || (r = sd_event_add_defer(event, &channel->flush_soon, on_flush_due, channel)) < 0) {
        channel_free(channel);
        return r;
    }
    *ret = channel;
    return 0;
}

void channel_redirect(Channel *channel, ChannelHandler handler, void *userdata) {
    channel->handler = handler;
    channel->userdata = userdata;
}

static void append(Channel *channel, Value *record) {
    if (channel) {
        buffer_append(&channel->output, value_serialize(record));
        buffer_append(&channel->output, "\n");
    }
    value_unref(record);
}

void channel_send(Channel *channel, Value *record) {
    append(channel, record);
    if (channel && !channel->is_blocked)
        flush(channel);
}

void channel_send_soon(Channel *channel, Value *record) {
    append(channel, record);
    if (channel && !channel->is_blocked)
        sd_event_source_set_enabled(channel->flush_soon, SD_EVENT_ONESHOT);
}

bool channel_is_blocked(const Channel *channel) {
    return !channel || channel->is_blocked;
}

void channel_set_paused(Channel *channel, bool is_paused) {
    if (!channel)
        return;
    channel->is_paused = is_paused;
    watch(channel);
}

void channel_receive_now(Channel *channel) {
    if (channel && !channel->is_dispatching)
        dispatch(channel, true);
}
