/* sbsmgr-bench-ask REQUEST ANSWER COUNT PAUSE-MS SOCKET...: sends a request so many times to each socket in turn, one
 * connection each. It prints the microseconds from before each connection until the expected part of its answer has
 * come. In the emulated guest a client in Python would take several times as long as the server. */
#include <inttypes.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/base/log.h"
#include "common/base/quantity.h"
#include "common/protocol/prestart-address.h"

/* Returns the latency, or -1 for a wrong answer. */
static int64_t ask(const char *path, const char *request, const char *expected) {
    int64_t start = clock_now(CLOCK_MONOTONIC), latency = -1;
    AUTO_CLOSE int connection = address_connect(path, SOCK_STREAM);
    if (connection < 0 || fd_write_all(connection, request, strlen(request)) < 0 || shutdown(connection, SHUT_WR) < 0)
        return -1;
    char answer[4096];
    size_t length = 0;
    for (ssize_t more; (more = read(connection, answer + length, sizeof answer - 1 - length)) > 0;) {
        answer[length += more] = '\0';
        if (latency < 0 && strstr(answer, expected))
            latency = clock_now(CLOCK_MONOTONIC) - start;
    }
    return latency;
}

int main(int argc, char **argv) {
    int64_t count, pause;
    if (argc < 6 || text_to_number(argv[3], &count) < 0 || text_to_number(argv[4], &pause) < 0)
        return log_error(2, "Usage: sbsmgr-bench-ask REQUEST ANSWER COUNT PAUSE-MS SOCKET...");
    for (char **path = argv + 5; *path; path++)
        for (int64_t i = 0; i < count; i++) {
            if (pause > 0)
                usleep(pause * MILLISECOND);
            int64_t latency = ask(*path, argv[1], argv[2]);
            if (latency < 0)
                return log_error(1, "%s did not answer with '%s'.", *path, argv[2]);
            printf("%" PRId64 "\n", latency);
        }
    return 0;
}
