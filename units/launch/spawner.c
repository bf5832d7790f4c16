#include "units/launch/spawner.h"

#include <errno.h>
#include <inttypes.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/base/process.h"
#include "common/base/quantity.h"
#include "common/protocol/instance.h"
#include "common/protocol/socket.h"

static int start(Spawner *spawner) {
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) < 0)
        return -errno;
    AUTO_CLOSE int ours = ends[0], theirs = ends[1];
    AUTO_FREE char *program = program_path("sbsmgr-spawner");
    Label limit = label_format("%" PRId64, spawner->open_files);
    char *argv[] = { program, limit.text, NULL };
    int fds[] = { -1, -1, STDERR_FILENO, -1, -1, [SPAWNER_SOCKET_FD] = theirs };
    int r = access(program, X_OK) < 0 ? -ENOEXEC : process_spawn(argv, fds, COUNT_OF(fds), &spawner->pid);
    if (r >= 0)
        spawner->socket = fd_take(&ours);
    return r;
}

/* It exits at the end of its input. */
void spawner_stop(Spawner *spawner) {
    if (spawner->pid > 0)
        close(spawner->socket);
    spawner->pid = 0;
}

static int send_request(Spawner *spawner, const Buffer *request, const int fds[SPAWN_FD_COUNT]) {
    int r = spawner->pid > 0 ? 0 : start(spawner);
    if (r >= 0 && (r = socket_send_all(spawner->socket, request->data, request->length, fds, SPAWN_FD_COUNT)) < 0)
        spawner_stop(spawner);
    return r;
}

pid_t spawner_spawn(Spawner *spawner, const Buffer *plan, const int fds[SPAWN_FD_COUNT]) {
    AUTO_BUFFER Buffer request = { 0 };
    buffer_append_n(&request, &(uint32_t){ plan->length }, sizeof(uint32_t));
    buffer_append_n(&request, plan->data, plan->length);
    /* A request that did not arrive whole has made no process. */
    int r = send_request(spawner, &request, fds);
    if (r == -EPIPE || r == -ECONNRESET)
        r = send_request(spawner, &request, fds);
    if (r < 0)
        return r == -ECONNRESET ? -EPIPE : r;

    int32_t answer;
    if (TEMP_FAILURE_RETRY(recv(spawner->socket, &answer, sizeof answer, MSG_WAITALL)) == sizeof answer)
        return answer;
    spawner_stop(spawner);
    return -ECONNRESET;
}
