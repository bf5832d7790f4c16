#include "policy/bus/peers.h"

#include <limits.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common/base/event.h"
#include "common/base/file.h"
#include "policy/bus/server.h"

#define CONNECTIONS_PER_USER 512
/* Of requests that have not arrived whole. sd-bus alone would take 128 MiB on each connection. */
#define UNFINISHED_BYTES_PER_USER (64 << 20)
/* Enough for the handshake and a call. Then others are served. */
#define STEPS_PER_WAKE 8

typedef struct Peer {
    Server *server;
    sd_bus *bus;
    sd_event_source *source;
    uid_t uid;
    size_t n_unfinished, n_unread; /* bytes */
    bool comes_last, has_vtable;
} Peer;

static void peer_free(Peer *peer) {
    server_forget_client(peer->server, peer->bus);
    vector_remove(&peer->server->peers, peer);
    source_drop(&peer->source);
    sd_bus_close_unref(peer->bus);
    free(peer);
}

void peers_free(Server *server) {
    while (server->peers.count > 0)
        peer_free(server->peers.items[0]);
    vector_clear(&server->peers);
}

static bool is_limited(uid_t uid) {
    return uid != 0 && uid != getuid();
}

static bool is_within_limits(const Server *server, uid_t uid) {
    size_t n_connections = 0, n_bytes = 0, n_unread = 0;
    VECTOR_FOREACH (const Peer, peer, &server->peers)
        if (peer->uid == uid) {
            n_connections++;
            n_bytes += peer->n_unfinished;
            n_unread += peer->n_unread;
        }
    return n_connections <= CONNECTIONS_PER_USER && n_bytes <= UNFINISHED_BYTES_PER_USER &&
           n_unread <= (size_t) KEPT_MB_PER_USER << 20;
}

/* A client is not heard while it leaves answers unread, so they cannot pile up. */
static void watch(Peer *peer, bool has_more) {
    int wanted = sd_bus_get_events(peer->bus);
    if (wanted == POLLIN)
        peer->n_unread = 0;
    sd_event_source_set_io_events(peer->source, has_more || wanted < 0 || wanted & POLLOUT ? EPOLLOUT : EPOLLIN);
}

void peers_count_answer(Server *server, const sd_bus *bus, const Value *results) {
    if (sd_bus_get_events((sd_bus *) bus) == POLLIN)
        return;
    VECTOR_FOREACH (Peer, peer, &server->peers)
        if (peer->bus == bus)
            peer->n_unread += bus_size_at_most(results);
}

/* Even reading what a busy user sends comes after all else. */
static void set_priority(Peer *peer) {
    bool comes_last = quota_is_busy(quota_find(&peer->server->quotas, peer->uid));
    if (comes_last != peer->comes_last)
        sd_event_source_set_priority(peer->source, comes_last ? SD_EVENT_PRIORITY_IDLE : SD_EVENT_PRIORITY_NORMAL);
    peer->comes_last = comes_last;
}

void peers_watch(Server *server) {
    for (size_t i = server->peers.count; i-- > 0;) {
        Peer *peer = server->peers.items[i];
        if (peer->n_unread > 0 && !is_within_limits(server, peer->uid)) {
            peer_free(peer);
            continue;
        }
        set_priority(peer);
        if (sd_bus_get_events(peer->bus) != POLLIN)
            watch(peer, false);
    }
}

static int on_ready(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    Peer *peer = userdata;
    size_t n_calls = peer->server->exchanges.count;
    int r = 1;
    /* sd-bus does not say how much it has read, and FIONREAD misses what comes while it reads. The peek offset goes
     * down by each byte that is taken. */
    int offset = INT_MAX;
    if (is_limited(peer->uid))
        setsockopt(fd, SOL_SOCKET, SO_PEEK_OFF, &offset, sizeof offset);
    for (int step = 0; r > 0 && step < STEPS_PER_WAKE && peer->server->exchanges.count == n_calls; step++)
        r = sd_bus_process(peer->bus, NULL);
    if (is_limited(peer->uid) && getsockopt(fd, SOL_SOCKET, SO_PEEK_OFF, &offset, &(socklen_t){ sizeof offset }) == 0 &&
        offset >= 0)
        peer->n_unfinished += INT_MAX - offset;
    if (peer->server->exchanges.count != n_calls)
        peer->n_unfinished = 0;
    if (r < 0 || sd_bus_is_open(peer->bus) <= 0 ||
        (peer->n_unfinished > 0 && !is_within_limits(peer->server, peer->uid)))
        peer_free(peer);
    else
        watch(peer, r > 0);
    return 0;
}

/* Giving each connection the vtable would be a fifth of a submit's work. So it gets that only for what is not a plain
 * call: introspection, or a mistake that sd-bus has words for. */
static int on_message(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    Peer *peer = userdata;
    if (!sd_bus_message_is_method_call(message, NULL, NULL))
        return 0;
    const Method *method = service_find_method(peer->server->service, sd_bus_message_get_member(message));
    if (method && sd_bus_message_is_method_call(message, BUS_INTERFACE, NULL) &&
        text_equal(sd_bus_message_get_path(message), BUS_PATH) && sd_bus_message_has_signature(message, method->in))
        return exchange_begin(message, peer->server, error);
    if (peer->has_vtable)
        return 0;
    peer->has_vtable = true;
    int r = sd_bus_add_object_vtable(peer->bus, NULL, BUS_PATH, BUS_INTERFACE, peer->server->vtable, peer->server);
    return SMALLER(r, 0);
}

void peers_add(Server *server, int fd) {
    static const sd_id128_t server_id = SD_ID128_ARRAY(73, 62, 73, 6d, 67, 72, 64, 00, 00, 00, 00, 00, 00, 00, 00, 01);
    /* sd-bus closes its descriptor when the client goes, too early for epoll to be told. So we watch a copy. */
    AUTO_CLOSE int unowned = fd, watched = fcntl(fd, F_DUPFD_CLOEXEC, 3);
    struct ucred credentials;
    sd_bus *bus;
    if (getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &credentials, &(socklen_t){ sizeof credentials }) < 0 ||
        sd_bus_new(&bus) < 0)
        return;
    Peer *peer = NEW(Peer);
    *peer = (Peer){ server, bus, .uid = credentials.uid };
    vector_append(&server->peers, peer);
    if (sd_bus_set_fd(bus, fd, fd) >= 0)
        fd_take(&unowned);
    if (unowned >= 0 || (is_limited(peer->uid) && !is_within_limits(server, peer->uid)) ||
        sd_bus_set_server(bus, true, server_id) < 0 || sd_bus_add_filter(bus, NULL, on_message, peer) < 0 ||
        sd_bus_start(bus) < 0 ||
        sd_event_add_io(server->service->event, &peer->source, watched, EPOLLIN | EPOLLOUT, on_ready, peer) < 0) {
        peer_free(peer);
        return;
    }
    sd_event_source_set_io_fd_own(peer->source, true);
    fd_take(&watched);
}
