#include "units/workstation/berth.h"

#include <errno.h>
#include <limits.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/base/process.h"

/* A round leaves behind only what was forked during it, or is exiting. */
#define MOVE_ROUNDS 100

static int on_keeper(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    Berth *berth = userdata;
    char answer[PATH_MAX] = "";
    recv(fd, answer, sizeof answer - 1, MSG_DONTWAIT);
    source_drop(&berth->source);
    answer[strcspn(answer, "\n")] = '\0';
    const char *error = *answer ? answer : "Its keeper died";
    if (*answer == '/') {
        int r = job_cgroup_create(answer, berth->label, &berth->path);
        berth->cgroup = LARGER(r, -1);
        /* A command that is killed for memory should not take the user's shell with it. */
        r = r < 0 ? r : file_write(berth->cgroup, "memory.oom.group", "0");
        error = r < 0 ? strerror(-r) : NULL;
    }
    berth->done(berth->userdata, error);
    return 0;
}

int berth_new(const Station *station, const Value *order, Berth **ret) {
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) < 0)
        return -errno;
    AUTO_CLOSE int theirs = ends[1];
    CLEANUP(berth_freep) Berth *berth = NEW(Berth);
    *berth = (Berth){ text_copy(value_get_text(order, "slice")), text_copy(value_get_text(order, "label")), ends[0],
                      .cgroup = -1, .limits = JOB_LIMITS_OF_NEW_CGROUP };
    AUTO_FREE char *keeper = program_path("sbsmgr-keeper");
    pid_t pid;
    int r = process_spawn((char *[]){ keeper, (char *) mode_to_text(station->instance.mode),
                                      (char *) value_get_text(order, "subsystem"), berth->slice, NULL },
                          (int[]){ theirs, theirs, STDERR_FILENO }, 3, &pid);
    if (r < 0 || (r = sd_event_add_io(station->event, &berth->source, berth->keeper, EPOLLIN, on_keeper, berth)) < 0)
        return r;
    *ret = TAKE(berth);
    return 0;
}

void berth_free(Berth *berth) {
    if (!berth)
        return;
    source_drop(&berth->source);
    fd_close(&berth->cgroup);
    fd_close(&berth->keeper);
    free(berth->slice);
    free(berth->label);
    free(berth->path);
    free(berth);
}

bool berth_is_empty(const Berth *berth) {
    AUTO_CLOSE int events = job_cgroup_open_events(berth->cgroup);
    return events < 0 || job_cgroup_is_empty(events);
}

/* With those in any cgroups that the job has made. */
static void list_processes(const char *cgroup, Pids *pids) {
    CLEANUP(closedirp) DIR *folder = opendir(cgroup);
    AUTO_FREE char *text = NULL;
    if (folder && file_read(dirfd(folder), "cgroup.procs", &text) >= 0)
        pids_add_text(pids, text);
    for (struct dirent *entry; folder && (entry = folder_next(folder));) {
        AUTO_FREE char *child = entry->d_type == DT_DIR ? text_format("%s/%s", cgroup, entry->d_name) : NULL;
        if (child)
            list_processes(child, pids);
    }
}

void berth_move(const Berth *from, const Berth *to) {
    job_cgroup_freeze(from->cgroup, true);
    for (int round = 0; round < MOVE_ROUNDS && !berth_is_empty(from); round++) {
        AUTO_PIDS Pids pids = { 0 };
        list_processes(from->path, &pids);
        for (size_t i = 0; i < pids.count; i++)
            file_write(to->cgroup, "cgroup.procs", label_format("%d", pids.items[i]).text);
    }
}
