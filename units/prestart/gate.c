#include "units/prestart/gate.h"

#include <errno.h>
#include <signal.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/protocol/listener.h"
#include "common/protocol/prestart-address.h"
#include "common/protocol/socket.h"

#define CALLER_PATIENCE (30 * SECOND)

/* A connection to the wire socket that has said nothing yet. */
typedef struct Newcomer {
    GateProcess *gate;
    int wire;
    uid_t uid;
    sd_event_source *input, *timer;
} Newcomer;

static void on_daemon(Channel *channel, const Value *record, void *userdata) {
    GateProcess *gate = userdata;
    if (!record)
        channel_free(TAKE(gate->daemon));
    if (value_is(record, "is", "settings"))
        value_replace(&gate->settings, value_ref(record));
    if (gate->listener >= 0)
        gate->role->on_daemon(gate, record);
}

static void on_first_record(Channel *channel, const Value *record, void *userdata) {
    GateProcess *gate = userdata;
    if (!value_is(record, "is", "settings")) {
        if (record && gate->role->on_runner && gate->listener >= 0)
            gate->role->on_runner(gate, channel, record);
        else
            channel_free(channel);
        return;
    }
    channel_free(gate->daemon);
    channel_redirect(gate->daemon = channel, on_daemon, gate);
    on_daemon(channel, record, gate);
    if (gate->listener >= 0) {
        gate->role->on_greeting(gate);
        return;
    }
    Value *failure = channel_record("failed");
    value_set_text(failure, "reason", strerror(-gate->listener));
    channel_send(channel, failure);
}

static int on_control(sd_event_source *source, int listener, uint32_t events, void *userdata) {
    GateProcess *gate = userdata;
    Channel *channel;
    int fd = listener_accept(source, SOCK_NONBLOCK);
    if (fd >= 0)
        channel_new(gate->event, fd, on_first_record, gate, &channel);
    return 0;
}

/* With a packet, or with the end of its patience. */
static int hear_newcomer(Newcomer *newcomer) {
    AUTO_PACKET Packet packet = { .fd = -1 };
    source_drop(&newcomer->input);
    source_drop(&newcomer->timer);
    if (packet_receive(newcomer->wire, &packet) >= 0)
        newcomer->gate->role->on_caller(newcomer->gate, &newcomer->wire, newcomer->uid, &packet);
    fd_close(&newcomer->wire);
    free(newcomer);
    return 0;
}

static int on_newcomer(sd_event_source *source, int fd, uint32_t events, void *newcomer) {
    return hear_newcomer(newcomer);
}

static int on_silence(sd_event_source *source, uint64_t now, void *newcomer) {
    return hear_newcomer(newcomer);
}

static int on_wire(sd_event_source *source, int listener, uint32_t events, void *userdata) {
    GateProcess *gate = userdata;
    struct ucred peer;
    AUTO_CLOSE int wire = listener_accept(source, 0);
    if (wire < 0 || getsockopt(wire, SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){ sizeof peer }) < 0 ||
        (peer.uid != getuid() && !(gate->role->expects && gate->role->expects(gate, peer.uid))))
        return 0;
    Newcomer *newcomer = NEW(Newcomer);
    *newcomer = (Newcomer){ gate, fd_take(&wire), peer.uid };
    sd_event_add_io(gate->event, &newcomer->input, newcomer->wire, EPOLLIN, on_newcomer, newcomer);
    timer_after(gate->event, &newcomer->timer, CALLER_PATIENCE, on_silence, newcomer);
    return 0;
}

static int open_wire(GateProcess *gate) {
    AUTO_FREE char *path = gate_path(&gate->instance, gate->id, "wire");
    unlink(path);
    int wire = address_listen(path, SOCK_SEQPACKET | SOCK_NONBLOCK, -1);
    if (wire < 0 || chmod(path, gate->role->wire_mode) < 0)
        return wire < 0 ? wire : -errno;
    return sd_event_add_io(gate->event, NULL, wire, EPOLLIN, on_wire, gate);
}

int gate_run(GateProcess *gate) {
    int r = sd_event_new(&gate->event);
    if (r < 0 || (r = event_on_signal(gate->event, SIGTERM, NULL, NULL)) < 0 ||
        (gate->listener >= 0 && ((r = gate->role->open(gate)) < 0 || (r = open_wire(gate)) < 0)))
        return r;
    /* Last, since whoever finds this socket takes the gate to be ready. */
    AUTO_FREE char *path = gate_path(&gate->instance, gate->id, "control");
    int control = socket_listen(path, 0600);
    if ((r = control) < 0 || (r = sd_event_add_io(gate->event, NULL, control, EPOLLIN, on_control, gate)) < 0)
        return r;
    return sd_event_loop(gate->event);
}
