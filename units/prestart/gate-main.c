/* sbsmgr-gate MODE ID, with its listening socket as descriptor 3 unless that goes to the runners. */
#include <errno.h>
#include <signal.h>
#include <unistd.h>

#include <systemd/sd-daemon.h>

#include "common/base/file.h"
#include "common/base/log.h"
#include "common/base/process.h"
#include "common/protocol/prestart-address.h"
#include "units/prestart/gate.h"

#define HELD_CONNECTIONS_LIMIT 4096

static int find_listener(Gate *gate) {
    const char *listen = gate->description.listen;
    gate->listener = -1;
    if (sd_is_socket(SD_LISTEN_FDS_START, AF_UNSPEC, SOCK_STREAM, true) > 0) {
        gate->listener = SD_LISTEN_FDS_START;
        return 0;
    }
    /* systemd has it, and gives it to the runners. */
    int r = address_probe(listen);
    if (gate_is_activated(&gate->description, gate->instance.mode) && r == -EADDRINUSE)
        return 0;
    /* The socket unit failed, and systemd says why only in its journal. Trying the same gives the cause. */
    AUTO_CLOSE int attempt = address_listen(listen, SOCK_STREAM, -1);
    return attempt < 0 ? attempt : -EIO;
}

int main(int argc, char **argv) {
    static Gate gate;
    Mode mode = argc == 3 ? mode_from_text(argv[1]) : MODE_AUTOMATIC;
    if (mode == MODE_AUTOMATIC || instance_locate(mode, &gate.instance) < 0)
        return log_error(2, "Usage: sbsmgr-gate system|user|sandbox ID. The daemon runs it.");
    gate.id = argv[2];
    /* With no description, it was ended before it began. */
    gate.description = gate_read_description(&gate.instance, gate.id);
    if (!gate.description.subsystem)
        _exit(0);
    gate.error = find_listener(&gate);
    if (gate_lock_take(&gate.instance, gate.id) < 0)
        _exit(0);
    gate.role = gate.description.device ? &device_role : &entry_role;

    struct rlimit files = { 1024, 1024 };
    process_raise_file_limit(&files);
    gate.most_held = SMALLER(files.rlim_max / 2, HELD_CONNECTIONS_LIMIT);
    signal(SIGPIPE, SIG_IGN);
    int r = gate_run(&gate);
    _exit(r < 0 ? log_error(1, "The gate %s cannot run: %s.", gate.id, strerror(-r)) : 0);
}
