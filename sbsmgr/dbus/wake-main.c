/* sbsmgr-wake MODE: calls the daemon through the message bus, which starts it if it is installed. It is a program of
 * its own so that the command never loads libsystemd. */
#include "common/protocol/bus.h"
#include "common/protocol/instance.h"

int main(int argc, char **argv) {
    if (argc != 2)
        return 2;
    CLEANUP(sd_bus_close_unrefp) sd_bus *bus = NULL;
    int r = mode_from_text(argv[1]) == MODE_SYSTEM ? sd_bus_open_system(&bus) : sd_bus_open_user(&bus);
    if (r >= 0)
        r = sd_bus_call_method(bus, BUS_NAME, BUS_PATH, "org.freedesktop.DBus.Peer", "Ping", NULL, NULL, "");
    return r < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
