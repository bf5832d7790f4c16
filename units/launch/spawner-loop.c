#include "units/launch/spawner-loop.h"

#include <errno.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <unistd.h>

#include "cgroups/fork.h"
#include "common/base/file.h"
#include "common/model/program.h"
#include "common/model/soft-limits.h"
#include "common/protocol/socket.h"
#include "units/launch/quick-start.h"

/* We were started with a clean slate, and all that we have opened since is closed on exec. */
_Noreturn static void become_job(const Plan *plan, const int fds[SPAWN_FD_COUNT], const SpawnerUser *user) {
    /* At once: for as long as we hold it, the monitor could not see the spawner die. */
    close(SPAWNER_SOCKET_FD);
    /* Its own, since flags and locks belong to the open file. */
    close(STDIN_FILENO);
    if (open("/dev/null", O_RDWR) != STDIN_FILENO || dup2(fds[SPAWN_OUTPUT], STDOUT_FILENO) < 0 ||
        dup2(fds[SPAWN_OUTPUT], STDERR_FILENO) < 0 || dup2(fds[SPAWN_START_REPORT], START_REPORT_FD) < 0)
        _exit(126);
    setsid();
    /* With no cgroup, this is what keeps a job's descendants in its tree while it runs. When it exits they go to the
     * monitor, so a child that the monitor did not ask for is something that an ended job left behind. */
    if (fds[SPAWN_CGROUP] < 0)
        prctl(PR_SET_CHILD_SUBREAPER, 1);
    if (user)
        user->become(user->account);
    plan_run(plan);
}

_Noreturn static void become_own_job(const Plan *plan, const int fds[SPAWN_FD_COUNT]) {
    become_job(plan, fds, NULL);
}

static bool receive_request(Buffer *packed, int fds[SPAWN_FD_COUNT]) {
    uint32_t length;
    if (socket_receive(SPAWNER_SOCKET_FD, &length, sizeof length, fds, SPAWN_FD_COUNT, MSG_WAITALL) != sizeof length)
        return false;
    packed->data = array_reserve(packed->data, &packed->capacity, (size_t) length + 1, 1);
    packed->data[packed->length = length] = '\0';
    for (size_t done = 0; done < length;) {
        ssize_t more = TEMP_FAILURE_RETRY(read(SPAWNER_SOCKET_FD, packed->data + done, length - done));
        if (more <= 0)
            return false;
        done += more;
    }
    return true;
}

typedef struct OomScore {
    int file;
    char own[16];
} OomScore;

static pid_t fork_job(const Plan *plan, const int fds[SPAWN_FD_COUNT], const SpawnerUser *user) {
    bool shares_errno = quick_start_is_pending();
    pid_t pid = cgroup_fork_sibling(fds[SPAWN_CGROUP]);
    if (pid == 0)
        become_job(plan, fds, user);
    return pid < 0 && shares_errno ? -EAGAIN : pid;
}

/* The job inherits its score from us, which spares the kernel making its files in /proc. */
static pid_t spawn(Plan *plan, Buffer *packed, const int fds[SPAWN_FD_COUNT], const OomScore *score,
                   const SpawnerUser *user) {
    bool differs = plan->oom_score_adj && !text_equal(plan->oom_score_adj, score->own);
    bool is_lent = differs && write(score->file, plan->oom_score_adj, strlen(plan->oom_score_adj)) > 0;
    if (is_lent || !differs)
        plan->oom_score_adj = NULL;
    pid_t pid = user || differs ? -EBUSY : quick_start(plan, packed, fds, become_own_job);
    if (pid == -EBUSY)
        pid = fork_job(plan, fds, user);
    if (is_lent)
        fd_write_all(score->file, score->own, strlen(score->own));
    return pid;
}

typedef struct KnownLimits {
    char *asked, *changes;
} KnownLimits;

/* Job after job asks for the same limits, and inherits most of them from us. */
static void drop_inherited_limits(Plan *plan, KnownLimits *known) {
    if (!plan->limits)
        return;
    if (!text_equal(plan->limits, known->asked)) {
        text_replace(&known->asked, plan->limits);
        free(known->changes);
        known->changes = soft_limits_changes(plan->limits);
    }
    plan->limits = known->changes;
}

static bool serve_request(const OomScore *score, KnownLimits *limits, const SpawnerUser *user) {
    AUTO_BUFFER Buffer packed = { 0 };
    int fds[SPAWN_FD_COUNT];
    if (!receive_request(&packed, fds))
        return false;
    CLEANUP(plan_clear) Plan plan = plan_unpack(&packed);
    drop_inherited_limits(&plan, limits);
    int32_t pid = spawn(&plan, &packed, fds, score, user);
    bool is_heard = socket_send_all(SPAWNER_SOCKET_FD, &pid, sizeof pid, NULL, 0) >= 0;
    for (size_t i = 0; i < SPAWN_FD_COUNT; i++)
        fd_close(&fds[i]);
    return is_heard;
}

int spawner_loop_prepare(const char *open_files) {
    struct rlimit files;
    int64_t limit;
    int r = text_to_number(open_files, &limit);
    if (r < 0)
        return r;
    if (getrlimit(RLIMIT_NOFILE, &files) < 0 ||
        setrlimit(RLIMIT_NOFILE, &(struct rlimit){ SMALLER((rlim_t) limit, files.rlim_max), files.rlim_max }) < 0)
        return -errno;
    for (int fd = START_REPORT_FD; fd <= SPAWNER_SOCKET_FD; fd++)
        fcntl(fd, F_SETFD, FD_CLOEXEC);
    return 0;
}

void spawner_loop_run(const SpawnerUser *user) {
    OomScore score = { open("/proc/self/oom_score_adj", O_RDWR | O_CLOEXEC) };
    if (read(score.file, score.own, sizeof score.own - 1) > 0)
        score.own[strcspn(score.own, "\n")] = '\0';
    KnownLimits limits = { 0 };
    while (serve_request(&score, &limits, user))
        continue;
    free(limits.asked);
    free(limits.changes);
}
