#include "units/launch/spawner.h"

#include <errno.h>
#include <inttypes.h>
#include <signal.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/base/process.h"
#include "common/base/quantity.h"
#include "common/protocol/instance.h"
#include "common/protocol/socket.h"

/* Far more than a fork takes on a host that thrashes. A spawner that takes longer has been stopped by someone. */
static const struct timeval patience = { 60 };

static int start(Spawner *spawner, const char *name, char *user) {
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) < 0)
        return -errno;
    AUTO_CLOSE int ours = ends[0], theirs = ends[1];
    setsockopt(ours, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
    setsockopt(ours, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    AUTO_FREE char *program = program_path(name);
    Label limit = label_format("%" PRId64, spawner->open_files);
    char *argv[] = { program, limit.text, user, NULL };
    int fds[] = { -1, -1, STDERR_FILENO, -1, -1, [SPAWNER_SOCKET_FD] = theirs };
    int r = access(program, X_OK) < 0 ? -ENOEXEC : process_spawn(argv, fds, COUNT_OF(fds), &spawner->pid);
    if (r < 0)
        return r;
    spawner->socket = fd_take(&ours);
    spawner->process = (int) syscall(SYS_pidfd_open, spawner->pid, 0);
    return 0;
}

int spawner_start_for_user(Spawner *spawner, uid_t uid) {
    Label user = label_format("%u", uid);
    return start(spawner, "sbsmgr-enter", user.text);
}

/* It exits at the end of its input. */
void spawner_stop(Spawner *spawner) {
    if (spawner->pid == 0)
        return;
    fd_close(&spawner->socket);
    fd_close(&spawner->process);
    spawner->pid = 0;
}

void spawner_kill(Spawner *spawner) {
    /* Once it has been reaped, its pid may be a job's. */
    if (spawner->pid > 0)
        syscall(SYS_pidfd_send_signal, spawner->process, SIGKILL, NULL, 0);
    spawner_stop(spawner);
}

/* Returns -EPIPE if the spawner cannot have had the whole request, and so has made no process. */
static pid_t ask(const Spawner *spawner, const Buffer *request, const int fds[SPAWN_FD_COUNT]) {
    if (socket_send_all(spawner->socket, request->data, request->length, fds, SPAWN_FD_COUNT) < 0)
        return -EPIPE;
    int32_t answer;
    ssize_t length = TEMP_FAILURE_RETRY(recv(spawner->socket, &answer, sizeof answer, MSG_WAITALL));
    if (length == sizeof answer)
        return answer;
    /* The kernel resets a connection that is closed with something unread. */
    return length < 0 && errno == ECONNRESET ? -EPIPE : -ECONNRESET;
}

pid_t spawner_try(Spawner *spawner, const Buffer *plan, const int fds[SPAWN_FD_COUNT]) {
    AUTO_BUFFER Buffer request = { 0 };
    buffer_append_n(&request, &(uint32_t){ plan->length }, sizeof(uint32_t));
    buffer_append_n(&request, plan->data, plan->length);
    pid_t pid = ask(spawner, &request, fds);
    if (pid == -EPIPE || pid == -ECONNRESET)
        spawner_kill(spawner);
    return pid;
}

pid_t spawner_spawn(Spawner *spawner, const Buffer *plan, const int fds[SPAWN_FD_COUNT]) {
    pid_t pid = -EPIPE;
    for (int tries = 0; pid == -EPIPE && tries < 2; tries++) {
        int r = spawner->pid > 0 ? 0 : start(spawner, "sbsmgr-spawner", NULL);
        if (r < 0)
            return r;
        pid = spawner_try(spawner, plan, fds);
    }
    return pid;
}
