#include "units/job/keeper.h"

#include <errno.h>
#include <limits.h>
#include <sys/socket.h>

#include "common/base/file.h"
#include "common/base/process.h"

struct Keeper {
    int socket;
    sd_event_source *source;
    KeeperHandler handler;
    void *userdata;
};

void keeper_free(Keeper *keeper) {
    if (!keeper)
        return;
    source_drop(&keeper->source);
    fd_close(&keeper->socket);
    free(keeper);
}
DEFINE_CLEANUP(Keeper, keeper_free)

void keeper_stop_watching(Keeper *keeper) {
    source_drop(&keeper->source);
}

static int on_answer(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    Keeper *keeper = userdata;
    char answer[PATH_MAX] = "";
    if (recv(fd, answer, sizeof answer - 1, MSG_DONTWAIT) < 0 && errno == EAGAIN)
        return 0;
    answer[strcspn(answer, "\n")] = '\0';
    if (*answer == '/') {
        keeper->handler(keeper->userdata, answer, NULL);
    } else {
        keeper_stop_watching(keeper);
        keeper->handler(keeper->userdata, NULL, *answer ? answer : NULL);
    }
    return 0;
}

int keeper_start(sd_event *event, Mode mode, const char *subsystem, const char *slice, KeeperHandler handler,
                 void *userdata, Keeper **ret) {
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) < 0)
        return -errno;
    AUTO_CLOSE int theirs = ends[1];
    CLEANUP(keeper_freep) Keeper *keeper = NEW(Keeper);
    *keeper = (Keeper){ .socket = ends[0], .handler = handler, .userdata = userdata };

    AUTO_FREE char *program = program_path("sbsmgr-keeper");
    char *argv[] = { program, (char *) mode_to_text(mode), (char *) subsystem, (char *) slice, NULL };
    pid_t pid;
    int r = process_spawn(argv, (int[]){ theirs, theirs, theirs }, 3, &pid);
    if (r < 0 || (r = sd_event_add_io(event, &keeper->source, keeper->socket, EPOLLIN, on_answer, keeper)) < 0)
        return r;
    *ret = TAKE(keeper);
    return 0;
}
