/* What a runner does on behalf of a program that knows nothing of the gate. */
#include <errno.h>
#include <inttypes.h>
#include <sched.h>
#include <signal.h>
#include <sys/socket.h>

#include "common/base/file.h"
#include "common/base/process.h"
#include "common/protocol/listener.h"
#include "common/protocol/prestart-address.h"
#include "common/protocol/prestart-wire.h"
#include "units/prestart/descendants.h"
#include "units/prestart/runner.h"

#define SHORTEST_POLL MILLISECOND
#define LONGEST_POLL (100 * MILLISECOND)
#define STOP_PATIENCE (20 * MILLISECOND)
/* A program that never sleeps is taken to be ready after this. */
#define READINESS_PATIENCE (30 * SECOND)

void runner_stop_listening(Runner *runner) {
    source_drop(&runner->listen_source);
    if (runner->accept == ACCEPT_STDIO)
        fd_close(&runner->listener);
}

/* The gate is woken first. The program then tends to run on our CPU, where its answer gets ahead of its exit. */
static void serve(Runner *runner, int connection, const char *parameters, bool is_news) {
    runner->is_serving = true;
    if (is_news)
        packet_send(runner->wire, PACKET_TOOK, label_format("%" PRId64, address_peer_tag(connection)).text, -1);
    runner_stop_listening(runner);
    stdio_relay_begin(&runner->relay, connection, parameters);
    /* A program that finds the end of its input right behind the request exits before we can pass its answer on. */
    sched_yield();
    stdio_relay_pump(&runner->relay);
}

static int on_connection(sd_event_source *source, int listener, uint32_t events, void *userdata) {
    Runner *runner = userdata;
    if (runner_has_exited(runner)) {
        runner_stop_listening(runner);
        return 0;
    }
    int connection = listener_accept(source, 0);
    if (connection >= 0)
        serve(runner, connection, NULL, true);
    return 0;
}

static int on_wire(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    Runner *runner = userdata;
    AUTO_PACKET Packet packet = { .fd = -1 };
    int r = packet_receive(fd, &packet);
    if (r < 0) {
        if (r != -EAGAIN)
            source_drop(&runner->wire_source);
    } else if (runner->is_serving || (packet.kind == PACKET_LISTEN && runner->listener >= 0)) {
        /* Out of turn. It must not take the place of the request or the socket that we have. */
    } else if (packet.kind == PACKET_LISTEN && runner->accept == ACCEPT_SOCKET) {
        runner->listener = fd_take(&packet.fd);
        runner_advance(runner);
    } else if (packet.kind == PACKET_LISTEN && !runner_has_exited(runner) && !runner->is_terminated) {
        runner->listener = fd_take(&packet.fd);
        sd_event_add_io(runner->event, &runner->listen_source, runner->listener, EPOLLIN, on_connection, runner);
    } else if (packet.kind == PACKET_REQUEST && packet.fd >= 0 && runner->accept == ACCEPT_STDIO) {
        serve(runner, fd_take(&packet.fd), packet.text, false);
    } else if (packet.kind == PACKET_RECALL && runner->listen_source) {
        runner_stop_listening(runner);
        packet_send(fd, PACKET_NEXT, NULL, -1);
    }
    return 0;
}

int runner_watch_wire(Runner *runner) {
    return sd_event_add_io(runner->event, &runner->wire_source, runner->wire, EPOLLIN, on_wire, runner);
}

/* An unmodified program does not say when it is ready. It is once it has got past our own helpers, and sleeps. */
static int on_readiness_poll(sd_event_source *source, uint64_t now, void *userdata) {
    Runner *runner = userdata;
    if (runner->supervisor.state == SUPERVISOR_RUNNING && !runner->supervisor.is_frozen &&
        ((process_state(runner->supervisor.pid) == 'S' && descendants_are_asleep()) ||
         (int64_t) now - runner->started_at >= READINESS_PATIENCE))
        packet_send(runner->wire, PACKET_NEXT, NULL, -1);
    else
        runner_await_readiness(runner);
    return 0;
}

void runner_await_readiness(Runner *runner) {
    int64_t elapsed = clock_now(CLOCK_MONOTONIC) - runner->started_at;
    timer_after(runner->event, &runner->poll_timer, SMALLER(LARGER(elapsed / 16, SHORTEST_POLL), LONGEST_POLL),
                on_readiness_poll, runner);
}

static bool is_connection(int fd, const void *listen) {
    return listen && address_has_connection(listen, fd);
}

static bool is_request_pipe(int fd, const void *relay) {
    return stdio_relay_feeds(relay, fd);
}

/* A number that stays the same for as long as the program waits for its client, or 0 if it does not. */
static int64_t find_stall(const Runner *runner, int *ret_connection) {
    if (runner->accept != ACCEPT_STDIO)
        return descendants_find_blocked(is_connection, runner->description.listen, ret_connection);
    const StdioRelay *relay = &runner->relay;
    AUTO_CLOSE int pipe = -1;
    bool waits = relay->connection >= 0 &&
                 (stdio_relay_is_held_up(relay) ||
                  (!relay->has_request_ended && descendants_find_blocked(is_request_pipe, relay, &pipe) != 0));
    return waits ? relay->moved_at : 0;
}

void runner_probe(Runner *runner, const Probe *probe) {
    Stall *stall = &runner->stall;
    AUTO_CLOSE int connection = -1;
    if (stall->is_reported)
        return;
    int64_t stamp = find_stall(runner, &connection), now = clock_now(CLOCK_MONOTONIC);
    if (stamp == 0 || stamp != stall->stamp || probe->use != stall->use) {
        *stall = (Stall){ probe->use, stamp, now, .connection = -1 };
    } else if (now - stall->since >= probe->limit) {
        stall->is_reported = true;
        stall->connection = fd_take(&connection);
        channel_send(runner->gate, to_gate_encode(&(ToGate){ TO_GATE_SILENT, .probe = *probe }));
    }
}

/* A filter would take the end of its input for the end of a whole request, so it is killed first. */
void runner_drop_client(Runner *runner) {
    Stall *stall = &runner->stall;
    if (stall->connection >= 0) {
        shutdown(stall->connection, SHUT_RDWR);
    } else if (stall->is_reported && runner->is_serving) {
        process_signal_descendants(SIGKILL);
        stdio_relay_close(&runner->relay);
    }
    fd_close(&stall->connection);
    *stall = (Stall){ .connection = -1 };
    runner_advance(runner);
}

static int on_idleness_poll(sd_event_source *source, uint64_t now, void *userdata);

/* It may never stop: a process that has called vfork() waits for a child that we have stopped. So it gets one look. */
static int on_stop_due(sd_event_source *source, uint64_t now, void *userdata) {
    Runner *runner = userdata;
    if (descendants_are_stopped() && !descendants_are_serving(runner->description.listen)) {
        runner_terminate(runner, runner->grace);
        return 0;
    }
    process_signal_descendants(SIGCONT);
    timer_after(runner->event, &runner->poll_timer, LONGEST_POLL, on_idleness_poll, runner);
    return 0;
}

/* Stopping it is what keeps it from accepting between the last look and the signal. */
static int on_idleness_poll(sd_event_source *source, uint64_t now, void *userdata) {
    Runner *runner = userdata;
    bool is_serving = descendants_are_serving(runner->description.listen);
    if (!is_serving)
        process_signal_descendants(SIGSTOP);
    timer_after(runner->event, &runner->poll_timer, is_serving ? LONGEST_POLL : STOP_PATIENCE,
                is_serving ? on_idleness_poll : on_stop_due, runner);
    return 0;
}

static int on_overstay(sd_event_source *source, uint64_t now, void *userdata) {
    Runner *runner = userdata;
    runner_terminate(runner, runner->grace);
    return 0;
}

void runner_retire(Runner *runner, bool was_asked) {
    bool is_running = runner->supervisor.state == SUPERVISOR_RUNNING;
    if (runner->is_terminated)
        return;
    if (is_running && runner->accept == ACCEPT_SOCKET)
        timer_after(runner->event, &runner->poll_timer, 0, on_idleness_poll, runner);
    else if (is_running && runner->accept == ACCEPT_API && was_asked)
        timer_after(runner->event, &runner->poll_timer, runner->grace, on_overstay, runner);
    else
        runner_terminate(runner, runner->grace);
}
