#include "units/job/reaper.h"

#include <errno.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

static bool is_helper(const Reaper *reaper, pid_t pid) {
    return reaper->helper && *reaper->helper == pid;
}

static Supervisor *find_running(const Reaper *reaper, pid_t pid) {
    VECTOR_FOREACH (Supervisor, supervisor, &reaper->supervisors)
        if (supervisor->pid == pid && supervisor->state == SUPERVISOR_RUNNING)
            return supervisor;
    return NULL;
}

static Pids find_orphans(const Reaper *reaper) {
    AUTO_PIDS Pids children = { 0 };
    Pids orphans = { 0 };
    process_own_children(&children);
    for (size_t i = 0; i < children.count; i++)
        if (!is_helper(reaper, children.items[i]) && !find_running(reaper, children.items[i]))
            pids_add(&orphans, children.items[i]);
    return orphans;
}

static const Supervisor *find_owner(const Reaper *reaper, pid_t session) {
    VECTOR_FOREACH (const Supervisor, supervisor, &reaper->supervisors) {
        for (size_t i = 0; i < supervisor->sessions.count; i++)
            if (supervisor->sessions.items[i] == session)
                return supervisor;
        if (supervisor->pid == session && supervisor->state != SUPERVISOR_IDLE)
            return supervisor;
    }
    return NULL;
}

static bool is_orphan_of(const Reaper *reaper, const Supervisor *supervisor, pid_t orphan) {
    return reaper->has_one_job || find_owner(reaper, getsid(orphan)) == supervisor;
}

static Pids claim(const Reaper *reaper, Supervisor *supervisor) {
    Pids orphans = find_orphans(reaper);
    for (size_t i = 0; i < orphans.count && !reaper->has_one_job; i++) {
        pid_t orphan = orphans.items[i], session = getsid(orphan);
        if (!find_owner(reaper, session))
            pids_add(&supervisor->sessions, session);
        /* It may be about to begin a session of its own, which would have its pid. */
        if (find_owner(reaper, session) == supervisor && !find_owner(reaper, orphan))
            pids_add(&supervisor->sessions, orphan);
    }
    return orphans;
}

void reaper_claim_orphans(const Reaper *reaper, Supervisor *supervisor) {
    /* Only another job that is clearing could take them for its own. */
    VECTOR_FOREACH (const Supervisor, other, &reaper->supervisors)
        if (other != supervisor && other->state == SUPERVISOR_CLEARING) {
            Pids orphans = claim(reaper, supervisor);
            pids_clear(&orphans);
            return;
        }
}

/* One that may not be signalled, such as what sudo has left, could never be cleared away. */
bool reaper_has_orphans(const Reaper *reaper, Supervisor *supervisor) {
    AUTO_PIDS Pids orphans = claim(reaper, supervisor);
    for (size_t i = 0; i < orphans.count; i++)
        if (is_orphan_of(reaper, supervisor, orphans.items[i]) && kill(orphans.items[i], 0) == 0)
            return true;
    return false;
}

void reaper_signal_orphans(const Reaper *reaper, const Supervisor *supervisor, int signal) {
    AUTO_PIDS Pids orphans = find_orphans(reaper);
    for (size_t i = 0; i < orphans.count; i++)
        if (is_orphan_of(reaper, supervisor, orphans.items[i]))
            process_signal_tree(orphans.items[i], signal);
}

static void reap(Reaper *reaper, pid_t pid) {
    Supervisor *supervisor = find_running(reaper, pid);
    if (reaper->is_to_open_taskstats)
        reaper->taskstats = taskstats_open();
    reaper->is_to_open_taskstats = false;
    if (supervisor)
        taskstats_add_delays(reaper->taskstats, pid, &supervisor->usage);

    int status;
    struct rusage usage;
    if (wait4(pid, &status, 0, &usage) < 0)
        return;
    if (supervisor) {
        supervisor_add_usage(supervisor, &usage);
        supervisor_exited(supervisor, status);
    } else if (is_helper(reaper, pid)) {
        reaper->on_helper_exit(reaper->owner, status);
    } else if (reaper->has_one_job && reaper->supervisors.count > 0) {
        supervisor_add_usage(reaper->supervisors.items[0], &usage);
    }
}

static bool finish_one(Reaper *reaper) {
    VECTOR_FOREACH (Supervisor, supervisor, &reaper->supervisors)
        if (supervisor_finish_clearing(supervisor))
            return true;
    return false;
}

static int on_child(sd_event_source *source, const struct signalfd_siginfo *signal, void *reaper) {
    /* A zombie is looked at before it is reaped, because the kernel's figures for it go with it. */
    for (siginfo_t child = { 0 }; waitid(P_ALL, 0, &child, WEXITED | WNOHANG | WNOWAIT) == 0 && child.si_pid != 0;
         child.si_pid = 0)
        reap(reaper, child.si_pid);
    /* From the start each time: the owner of one that has finished may add or remove any. */
    while (finish_one(reaper))
        continue;
    return 0;
}

int reaper_start(Reaper *reaper, sd_event *event, Mode mode) {
    reaper->event = event;
    reaper->is_to_open_taskstats = mode == MODE_SYSTEM;
    if ((mode == MODE_SANDBOX || reaper->has_one_job) && prctl(PR_SET_CHILD_SUBREAPER, 1) < 0)
        return -errno;
    return event_on_signal(event, SIGCHLD, on_child, reaper);
}

void reaper_clear(Reaper *reaper) {
    vector_clear(&reaper->supervisors);
    taskstats_close(TAKE(reaper->taskstats));
}
