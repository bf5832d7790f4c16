#include "common/protocol/channel-server.h"

#include <sys/socket.h>

#include "common/base/event.h"
#include "common/base/file.h"
#include "common/base/vector.h"
#include "common/protocol/listener.h"
#include "common/protocol/socket.h"

struct ChannelServer {
    int listener;
    sd_event_source *source;
    GreetingHandler handler;
    void *userdata;
    Vector pending;
};

void channel_server_free(ChannelServer *server) {
    if (!server)
        return;
    VECTOR_FOREACH (Channel, channel, &server->pending)
        channel_free(channel);
    vector_clear(&server->pending);
    source_drop(&server->source);
    fd_close(&server->listener);
    free(server);
}
DEFINE_CLEANUP(ChannelServer, channel_server_free)

static void on_record(Channel *channel, const Value *record, void *userdata) {
    ChannelServer *server = userdata;
    GreetingVerdict verdict = record ? server->handler(channel, record, server->userdata) : GREETING_REJECTED;
    if (verdict != GREETING_PENDING)
        vector_remove(&server->pending, channel);
    if (verdict == GREETING_REJECTED)
        channel_free(channel);
}

static int on_connection(sd_event_source *source, int listener, uint32_t events, void *userdata) {
    ChannelServer *server = userdata;
    Channel *channel;
    int fd = listener_accept(source, SOCK_NONBLOCK);
    if (fd >= 0 && channel_new(sd_event_source_get_event(source), fd, on_record, server, &channel) >= 0)
        vector_append(&server->pending, channel);
    return 0;
}

int channel_server_new(sd_event *event, const char *path, GreetingHandler handler, void *userdata,
                       ChannelServer **ret) {
    CLEANUP(channel_server_freep) ChannelServer *server = NEW(ChannelServer);
    *server = (ChannelServer){ .listener = socket_listen(path, 0600), .handler = handler, .userdata = userdata };
    if (server->listener < 0)
        return server->listener;
    int r = sd_event_add_io(event, &server->source, server->listener, EPOLLIN, on_connection, server);
    if (r < 0)
        return r;
    *ret = TAKE(server);
    return 0;
}
