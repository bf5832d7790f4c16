/* Gates, hearing anything on each of their sockets. They live from one input to the next, as they do under a daemon,
 * and once everyone has gone they must hold no more than they began with.
 *
 * Cues: g, the number of the gate that the next lines go to; d, its daemon; r and s, runners; v and w, wires; f, a
 * wire whose packets carry a connection; c, a client that sends lines; k, one that leaves out the newline. */
#include <poll.h>
#include <sys/socket.h>

#include "common/protocol/prestart-address.h"
#include "tests/fuzz/rig/rig.h"
#include "units/prestart/worker-set.h"

static const char speakers[] = "drsvwfck";

static struct {
    const char *id, *accept;
    Gate process;
    int peers[sizeof speakers - 1];
} gates[] = { { "stdio", "*STDIO" }, { "api", "*API" }, { "socket", "*SOCKET" }, { "device" } };

static void open_gates(void) {
    for (size_t i = 0; i < COUNT_OF(gates); i++) {
        AUTO_FREE char *path = gate_path(rig_instance(), gates[i].id, "socket");
        gates[i].process = (Gate){ .role = gates[i].accept ? &entry_role : &device_role,
                                   .instance = *rig_instance(),
                                   .id = gates[i].id,
                                   .description = { .accept = gates[i].accept, .revision = GATE_REVISION },
                                   .listener = address_listen(path, SOCK_STREAM, -1),
                                   .most_held = 3 };

        memset(gates[i].peers, -1, sizeof gates[i].peers);
        assert(gate_run(&gates[i].process) == 0);
        /* A loop opens a descriptor for its first timer, and keeps it. */
        CLEANUP(source_drop) sd_event_source *timer = NULL;
        timer_after(gates[i].process.event, &timer, DAY, NULL, NULL);
    }
}

/* The device's gate passes requests on to the others, so it goes first. */
static void settle(void) {
    for (size_t i = COUNT_OF(gates); i-- > 0;)
        rig_settle(gates[i].process.event);
}

static void speak(size_t gate, const Script *script) {
    const char *speaker = script->cue ? strchr(speakers, script->cue) : NULL;
    if (!speaker)
        return;
    bool is_wire = strchr("vwf", *speaker), is_client = strchr("ck", *speaker);
    AUTO_FREE char *path = gate_path(rig_instance(), gates[gate].id,
                                     is_wire     ? "wire"
                                     : is_client ? "socket"
                                                 : "control");
    int *peer = &gates[gate].peers[speaker - speakers], ends[2] = { -1, -1 };
    if (*peer < 0)
        *peer = address_connect(path, (is_wire ? SOCK_SEQPACKET : SOCK_STREAM) | SOCK_NONBLOCK);
    assert(*speaker != 'f' || socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0);
    AUTO_CLOSE int client = ends[0], connection = ends[1];
    if (is_wire || *speaker == 'k')
        rig_send_packet(peer, script, connection);
    else
        rig_say(peer, script);
}

static void say_as_daemon(size_t gate, const char *text) {
    speak(gate, &(Script){ .cue = 'd', .speech = text, .length = strlen(text) });
    rig_settle(gates[gate].process.event);
}

/* As the daemon does at the end of an entry. */
static void wind_down(size_t gate) {
    Gate *process = &gates[gate].process;
    for (size_t i = 0; i < COUNT_OF(gates[gate].peers); i++)
        fd_close(&gates[gate].peers[i]);
    say_as_daemon(gate, "{\"is\":\"settings\",\"closing\":true}");
    while (process->worker_set && process->worker_set->workers.count > 0) {
        const Worker *worker = process->worker_set->workers.items[0];
        say_as_daemon(gate, label_format("{\"is\":\"forget\",\"serial\":%lld}", (long long) worker->serial).text);
    }
    say_as_daemon(gate, "");
    /* In place of the *SOCKET programs. */
    for (int fd; process->worker_set && process->worker_set->accept == ACCEPT_SOCKET &&
                 poll(&(struct pollfd){ process->listener, POLLIN }, 1, 0) > 0 &&
                 (fd = accept(process->listener, NULL, NULL)) >= 0;)
        fd_close(&fd);
}

static void wind_all_down(void) {
    for (size_t i = COUNT_OF(gates); i-- > 0;)
        wind_down(i);
    /* A request that waited for a job is refused, and that may let in another from the backlog. */
    for (size_t before = 0, now; (now = rig_count_descriptors()) != before || before == 0; before = now) {
        rig_skip_time();
        settle();
    }
    rig_reset();
}

int LLVMFuzzerTestOneInput(const char *bytes, size_t length) {
    static size_t n_descriptors;
    if (n_descriptors == 0) {
        open_gates();
        wind_all_down();
        n_descriptors = rig_count_descriptors();
    }
    size_t gate = 0;
    for (Script script = { bytes, bytes + length }; script_next(&script); settle())
        if (script.cue == 'g' && script.length > 0)
            gate = (unsigned char) *script.speech % COUNT_OF(gates);
        else if (script.cue == CUE_TIME)
            rig_skip_time();
        else
            speak(gate, &script);
    wind_all_down();
    assert(rig_count_descriptors() == n_descriptors);
    return 0;
}
