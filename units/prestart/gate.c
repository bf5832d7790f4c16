#include "units/prestart/gate.h"

#include <errno.h>
#include <signal.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/protocol/channel-server.h"
#include "common/protocol/listener.h"
#include "common/protocol/prestart-address.h"
#include "common/protocol/socket.h"

#define CALLER_PATIENCE (30 * SECOND)

/* A connection to the wire socket that has said nothing yet. */
typedef struct Newcomer {
    Gate *gate;
    int wire;
    uid_t uid;
    sd_event_source *input, *timer;
} Newcomer;

void gate_tell_daemon(const Gate *gate, const FromGate *message) {
    channel_send(gate->daemon, from_gate_encode(message));
}

static void on_daemon(Channel *channel, const Value *record, void *userdata) {
    Gate *gate = userdata;
    CLEANUP(to_gate_clear) ToGate message = to_gate_decode(record);
    if (!record)
        channel_free(TAKE(gate->daemon));
    if (message.kind == TO_GATE_SETTINGS) {
        gate_settings_clear(&gate->settings);
        gate->settings = TAKE_RECORD(message.settings);
        gate->has_settings = true;
    }
    if (gate->error == 0)
        gate->role->on_daemon(gate, record ? &message : NULL);
}

static GreetingVerdict on_first_record(Channel *channel, const Value *record, void *userdata) {
    Gate *gate = userdata;
    CLEANUP(to_gate_clear) ToGate message = to_gate_decode(record);
    if (message.kind == TO_GATE_RUNNER && gate->role->on_runner && gate->error == 0)
        return gate->role->on_runner(gate, channel, &message.greeting);
    if (message.kind != TO_GATE_SETTINGS)
        return GREETING_REJECTED;

    channel_free(gate->daemon);
    channel_redirect(gate->daemon = channel, on_daemon, gate);
    on_daemon(channel, record, gate);
    if (gate->error == 0)
        gate->role->on_greeting(gate);
    else
        gate_tell_daemon(gate, &(FromGate){ FROM_GATE_FAILED, .refusal = { strerror(-gate->error) } });
    return GREETING_ACCEPTED;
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
    Gate *gate = userdata;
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

static int open_wire(Gate *gate) {
    AUTO_FREE char *path = gate_path(&gate->instance, gate->id, "wire");
    unlink(path);
    int wire = address_listen(path, SOCK_SEQPACKET | SOCK_NONBLOCK, -1);
    if (wire < 0 || chmod(path, gate->role->wire_mode) < 0)
        return wire < 0 ? wire : -errno;
    return sd_event_add_io(gate->event, NULL, wire, EPOLLIN, on_wire, gate);
}

static int on_stop(sd_event_source *source, const struct signalfd_siginfo *signal, void *userdata) {
    Gate *gate = userdata;
    AUTO_FREE char *path = gate_path(&gate->instance, gate->id, "stopped");
    if (gate->description.revision > 0 && !gate->is_stopped)
        file_replace(path, "", 0600);
    gate->is_stopped = true;
    if (gate->error == 0 && gate->description.revision > 0 && gate->role->on_stop)
        gate->role->on_stop(gate);
    else
        sd_event_exit(gate->event, 0);
    return 0;
}

int gate_run(Gate *gate) {
    int r = sd_event_new(&gate->event);
    if (r < 0 || (r = event_on_signal(gate->event, SIGTERM, on_stop, gate)) < 0 ||
        (gate->error == 0 && ((r = gate->role->open(gate)) < 0 || (r = open_wire(gate)) < 0)))
        return r;
    /* Last, since whoever finds this socket takes the gate to be ready. */
    AUTO_FREE char *path = gate_path(&gate->instance, gate->id, "control");
    if ((r = channel_server_new(gate->event, path, on_first_record, gate, &gate->control)) < 0)
        return r;
    return sd_event_loop(gate->event);
}
