/* The installed library, hearing anything from a gate. It must keep no descriptor but the connections that it returns.
 *
 * Cues: w, a packet; f, one with a connection; l, one with the listening socket; e, the end of the gate. */
#include <sys/socket.h>
#include <unistd.h>

#include "common/protocol/prestart-wire.h"
#include "common/protocol/socket.h"
#include "tests/fuzz/rig/rig.h"
#include "units/prestart/library/sbsmgr-prestart.h"

/* Nothing here ever waits: the program's wire does not block, and a client is always there to be accepted. */
static void serve(const char *address) {
    for (int result = 1; result == 1;) {
        AUTO_CLOSE int client = socket_connect(address, false), connection = -1;
        const char *parameters = NULL;
        result = sbsmgr_next_request(&connection, &parameters);
        assert(result <= 1 && (result == 1) == (fcntl(connection, F_GETFD) == FD_CLOEXEC));
        assert(strlen(parameters) < PACKET_LIMIT && (result == 1 || !*parameters));
    }
}

static void play(Script script) {
    AUTO_FREE char *address = instance_path(rig_instance(), "socket");
    int ends[2];
    assert(socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK, 0, ends) == 0);
    AUTO_CLOSE int gate = ends[0], wire = ends[1], listener = socket_listen(address, 0600),
                   connection = socket(AF_UNIX, SOCK_STREAM, 0);
    setenv("SBSMGR_PRESTART_FD", label_format("%d", wire).text, true);
    while (script_next(&script))
        if (script.cue == 'e')
            shutdown(gate, SHUT_RDWR);
        else
            rig_send_packet(&gate, &script, script.cue == 'l' ? listener : script.cue == 'f' ? connection : -1);
    serve(address);
}

int LLVMFuzzerTestOneInput(const char *bytes, size_t length) {
    size_t n_descriptors = rig_count_descriptors();
    play((Script){ bytes, bytes + length });
    assert(rig_count_descriptors() == n_descriptors);
    return 0;
}
