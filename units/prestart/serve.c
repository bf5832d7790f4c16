#include "units/prestart/serve.h"

#include <errno.h>
#include <poll.h>
#include <unistd.h>

#include <systemd/sd-daemon.h>

#include "common/base/file.h"
#include "common/base/quantity.h"
#include "common/model/program.h"
#include "common/protocol/prestart-address.h"
#include "common/protocol/prestart-wire.h"
#include "common/protocol/prestart.h"

static void apply_settings(void) {
    for (int i = 0;; i++) {
        Label name = label_format(ENV_SETTING "%d", i);
        char *setting = text_copy(getenv(name.text));
        if (!setting)
            return;
        unsetenv(name.text);
        putenv(setting);
    }
}

static int fetch_connection(const char *path, const char *ticket) {
    AUTO_CLOSE int wire = address_connect(path, SOCK_SEQPACKET);
    AUTO_PACKET Packet packet = { .fd = -1 };
    int r = wire < 0 ? wire : packet_send(wire, PACKET_JOB, ticket, -1);
    if (r < 0)
        return r;
    poll(&(struct pollfd){ wire, POLLIN }, 1, -1);
    if ((r = packet_receive(wire, &packet)) < 0)
        return r;
    return dup2(packet.fd, STDIN_FILENO) < 0 || dup2(packet.fd, STDOUT_FILENO) < 0 ? -errno : 0;
}

static int place_socket(Accept accept) {
    if (accept == ACCEPT_STDIO)
        return 0;
    if (dup2(STDIN_FILENO, SD_LISTEN_FDS_START) < 0)
        return -errno;
    /* The listener stays on standard input too, where FastCGI has always had it. */
    if (accept == ACCEPT_SOCKET) {
        setenv("LISTEN_FDS", "1", true);
        setenv("LISTEN_PID", label_format("%d", getpid()).text, true);
        return 0;
    }
    setenv(ENV_PRESTART_FD, label_format("%d", SD_LISTEN_FDS_START).text, true);
    AUTO_CLOSE int nothing = open("/dev/null", O_RDONLY);
    return dup2(nothing, STDIN_FILENO) < 0 ? -errno : 0;
}

int serve_main(int argc, char **argv) {
    bool is_evoked = argc > 1 && *argv[1] == '/';
    char **command = argv + (is_evoked ? 3 : 2);
    if (command >= argv + argc) {
        dprintf(STDERR_FILENO, "Usage: " SERVE_PROGRAM " KIND PROGRAM [ARGUMENT...]. The daemon runs it.\n");
        return 2;
    }
    apply_settings();
    int r = is_evoked ? fetch_connection(argv[1], argv[2]) : place_socket(accept_from_text(argv[1]));
    if (r < 0) {
        dprintf(STDERR_FILENO, "Cannot get the connection for %s: %s.\n", *command, strerror(-r));
        return 126;
    }
    execv(*command, command);
    AUTO_FREE char *why = program_describe_failure(*command, errno);
    dprintf(STDERR_FILENO, "%s\n", why);
    return 127;
}
