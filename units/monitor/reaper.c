#include "units/monitor/reaper.h"

#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cgroups/usage.h"
#include "common/base/file.h"
#include "common/base/process.h"
#include "units/launch/outcome.h"

static Value *judge(Step *step, int status) {
    Value *result = step_named_record(step, "result");
    AUTO_FREE char *failure = outcome_start_failure(step->start_report);
    if (failure) {
        value_set_text(result, "reason", end_reason_to_text(END_NOT_STARTED));
        value_set_text(result, "detail", failure);
        return result;
    }
    outcome_set_status(result, status);
    MemoryKill memory_kill = status != 0 && step->cgroup >= 0 ? usage_memory_kill(step->cgroup) : MEMORY_KILL_NONE;
    EndReason reason = outcome_reason(status, step->end_reason, memory_kill != MEMORY_KILL_NONE);
    value_set_text(result, "reason", end_reason_to_text(reason));
    value_set_flag(result, "own_limit", memory_kill == MEMORY_KILL_OWN_LIMIT);
    return result;
}

static int on_cgroup_event(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    Step *step = userdata;
    Monitor *monitor = step->monitor;
    if (job_cgroup_is_empty(fd)) {
        step_finish(step);
        steps_start_waiting(monitor);
    }
    return 0;
}

/* Returns whether the step is still there. */
static bool clear_cgroup(Step *step) {
    AUTO_CLOSE int events = job_cgroup_open_events(step->cgroup);
    bool has_processes = events >= 0 && !job_cgroup_is_empty(events);
    if (has_processes)
        step_signal(step, SIGKILL);
    if (!has_processes ||
        sd_event_add_io(step->monitor->event, &step->cgroup_watch, events, EPOLLPRI, on_cgroup_event, step) < 0) {
        step_finish(step);
        return false;
    }
    sd_event_source_set_io_fd_own(step->cgroup_watch, true);
    fd_take(&events);
    return true;
}

/* In the sandbox, the spawner's death has us look for strays. */
bool reaper_abandon(Step *step) {
    step->state = STEP_CLEARING;
    step->result = step_named_record(step, "result");
    value_set_text(step->result, "reason", end_reason_to_text(END_LOST));
    value_set_text(step->result, "detail", "The monitor's spawner died while it was starting the job.");
    return step->cgroup < 0 || clear_cgroup(step);
}

static Step *running_step(const Monitor *monitor, pid_t pid) {
    VECTOR_FOREACH (Step, step, &monitor->steps)
        if (step->pid == pid && step->state == STEP_RUNNING)
            return step;
    return NULL;
}

static void reap(Monitor *monitor, pid_t pid) {
    if (pid == monitor->spawner.pid)
        spawner_stop(&monitor->spawner);
    Step *step = running_step(monitor, pid);
    AUTO_VALUE Value *delays = value_new_record();
    if (step)
        taskstats_describe(monitor->taskstats, pid, delays);
    int status;
    struct rusage usage;
    if (wait4(pid, &status, 0, &usage) < 0 || !step)
        return;

    step->state = STEP_CLEARING;
    source_drop(&step->timer);
    step->result = judge(step, status);
    value_merge(step->result, delays);
    outcome_set_usage(step->result, &usage);
    if (step->cgroup >= 0)
        clear_cgroup(step);
}

/* The sandbox's way to clear. Each stray that dies brings us back here. */
static void clear_strays(Monitor *monitor) {
    AUTO_PIDS Pids children = { 0 };
    process_children(getpid(), &children);
    bool has_strays = false;
    for (size_t i = 0; i < children.count; i++)
        if (children.items[i] != monitor->spawner.pid && !running_step(monitor, children.items[i]) &&
            kill(children.items[i], SIGKILL) == 0)
            has_strays = true;
    for (size_t i = monitor->steps.count; !has_strays && i-- > 0;)
        if (((Step *) monitor->steps.items[i])->state == STEP_CLEARING)
            step_finish(monitor->steps.items[i]);
}

void reaper_reap(Monitor *monitor) {
    /* A zombie is looked at before it is reaped, because the kernel's figures for it go with it. */
    for (siginfo_t child = { 0 }; waitid(P_ALL, 0, &child, WEXITED | WNOHANG | WNOWAIT) == 0 && child.si_pid != 0;
         child.si_pid = 0)
        reap(monitor, child.si_pid);
    if (monitor->instance.mode == MODE_SANDBOX)
        clear_strays(monitor);
    if (!monitor->daemon)
        steps_start_waiting(monitor);
}
