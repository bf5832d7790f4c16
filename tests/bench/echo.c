/* sbsmgr-bench-echo SOCKET: the least that any server must do, to show what the machine itself takes. */
#include <sys/socket.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/protocol/prestart-address.h"

int main(int argc, char **argv) {
    int listener = argc == 2 ? address_listen(argv[1], SOCK_STREAM, -1) : -1;
    for (int connection; (connection = accept(listener, NULL, NULL)) >= 0; close(connection)) {
        char text[4096];
        for (ssize_t length; (length = read(connection, text, sizeof text)) > 0;)
            fd_write_all(connection, text, length);
    }
    return 1;
}
