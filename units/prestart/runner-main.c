/* sbsmgr-runner MODE GATE INSTANCE, with the listening socket as descriptor 3 if the entry is activated. */
#include <sys/socket.h>
#include <unistd.h>

#include <systemd/sd-daemon.h>

#include "common/base/file.h"
#include "common/base/log.h"
#include "common/protocol/prestart-address.h"
#include "common/protocol/prestart-wire.h"
#include "units/prestart/runner.h"

#define GATE_POLL_INTERVAL (50 * MILLISECOND)

/* A connection may start us before the gate is up, or after it has died. To exit would only have us started again. */
static void await_gate(const Runner *runner) {
    AUTO_FREE char *description = gate_path(&runner->instance, runner->gate_id, "json");
    AUTO_FREE char *control = gate_path(&runner->instance, runner->gate_id, "control");
    while (access(control, F_OK) < 0 || gate_lock_holder(&runner->instance, runner->gate_id) == 0) {
        if (access(description, F_OK) < 0)
            _exit(0);
        usleep(GATE_POLL_INTERVAL);
    }
}

static int deliver_listener(const Runner *runner) {
    AUTO_FREE char *path = gate_path(&runner->instance, runner->gate_id, "wire");
    AUTO_CLOSE int wire = address_connect(path, SOCK_SEQPACKET);
    return wire < 0 ? wire : packet_send(wire, PACKET_LISTEN, NULL, runner->given_listener);
}

int main(int argc, char **argv) {
    static Runner runner;
    Mode mode = argc == 4 ? mode_from_text(argv[1]) : MODE_AUTOMATIC;
    Instance instance;
    if (mode == MODE_AUTOMATIC || instance_locate(mode, &instance) < 0)
        return log_error(2, "Usage: sbsmgr-runner system|user|sandbox GATE INSTANCE. The daemon runs it.");
    runner = runner_new(argv[2], argv[3]);
    runner.instance = instance;
    bool is_courier = text_equal(runner.instance_name, COURIER_INSTANCE);
    /* First. A move between cgroups waits out an RCU grace period, unless it comes right after systemd's own. */
    if (mode != MODE_SANDBOX && !is_courier)
        runner_prepare_cgroup(&runner);
    if (mode != MODE_SANDBOX)
        log_to_syslog();
    if (sd_listen_fds(true) > 0)
        runner.given_listener = SD_LISTEN_FDS_START;

    /* With no description, the entry was ended before this job began. */
    runner.description = gate_read_description(&runner.instance, runner.gate_id);
    runner.accept = accept_from_text(runner.description.accept);
    if (!runner.description.subsystem)
        _exit(0);
    if (runner.given_listener >= 0)
        await_gate(&runner);
    int r = is_courier ? deliver_listener(&runner) : runner_run(&runner);
    _exit(r < 0 ? log_error(1, "Cannot reach the gate %s: %s.", runner.gate_id, strerror(-r)) : 0);
}
