#include "units/monitor/step.h"

#include <errno.h>
#include <signal.h>
#include <unistd.h>

#include "cgroups/usage.h"
#include "common/base/file.h"
#include "common/base/process.h"
#include "units/launch/launch.h"
#include "units/monitor/caretaker.h"
#include "units/monitor/reaper.h"

#define START_RETRY_DELAY (250 * MILLISECOND)
/* Among short jobs the next result comes sooner, and the daemon wakes once for both. */
#define ANNOUNCEMENT_DELAY (40 * MILLISECOND)

Value *step_named_record(const Step *step, const char *kind) {
    Value *record = channel_record(kind);
    value_set_number(record, "serial", step->serial);
    value_set_number(record, "step", step->number);
    return record;
}

Value *step_record(const Step *step) {
    Value *record = step_named_record(step, "step");
    value_set_number(record, "pid", step->pid);
    value_set_text(record, "cgroup", step->cgroup_path);
    value_set_flag(record, "ineligible", step->is_ineligible);
    return record;
}

Step *step_find(const Monitor *monitor, const Value *order) {
    int64_t serial = value_get_number(order, "serial", 0), number = value_get_number(order, "step", 0);
    VECTOR_FOREACH (Step, step, &monitor->steps)
        if (step->serial == serial && step->number == number && !step->is_orphan)
            return step;
    return NULL;
}

static void release_resources(Step *step) {
    output_close(&step->output);
    source_drop(&step->cgroup_watch);
    fd_close(&step->start_report);
    fd_close(&step->cgroup);
    if (step->cgroup_path)
        job_cgroup_remove(step->cgroup_path);
    free(TAKE(step->cgroup_path));
}

void step_free(Step *step) {
    vector_remove(&step->monitor->steps, step);
    release_resources(step);
    source_drop(&step->timer);
    value_unref(step->order);
    value_unref(step->result);
    free(step->output.path);
    free(step);
}

void step_finish(Step *step) {
    Monitor *monitor = step->monitor;
    Site *site = step->site;
    if (step->cgroup >= 0)
        usage_describe(step->cgroup, step->result);
    output_close(&step->output);
    value_set_number(step->result, "log_bytes", step->output.n_kept);
    value_set_number(step->result, "log_dropped_bytes", step->output.n_dropped);

    /* First, so that the daemon can choose the next job while we remove the cgroup. */
    if (!step->is_orphan)
        monitor_report_result(monitor, TAKE(step->result));
    bool had_slot = step->pid > 0 && !step->is_frozen;
    step_free(step);
    if (had_slot)
        caretaker_slot_freed(site);
    site_free_if_unused(site);
    monitor_exit_if_done(monitor);
}

static void finish_unstarted(Step *step, EndReason reason, const char *detail) {
    step->result = step_named_record(step, "result");
    value_set_text(step->result, "reason", end_reason_to_text(reason));
    value_set_text(step->result, "detail", detail);
    step_finish(step);
}

void step_signal(const Step *step, int signal) {
    if (step->cgroup >= 0)
        job_cgroup_signal(step->cgroup, signal);
    else
        process_signal_tree(step->pid, signal);
}

static bool wants_freezing(const Step *step) {
    return (step->is_held || step->is_ineligible) && step->end_reason == END_NONE;
}

static void update_freezer(Step *step) {
    if (step->state != STEP_RUNNING || step->is_frozen == wants_freezing(step))
        return;
    step->is_frozen = !step->is_frozen;
    if (step->cgroup >= 0)
        job_cgroup_freeze(step->cgroup, step->is_frozen);
    else
        process_signal_tree(step->pid, step->is_frozen ? SIGSTOP : SIGCONT);
}

static int on_kill_time(sd_event_source *source, uint64_t now, void *step) {
    step_signal(step, SIGKILL);
    return 0;
}

void step_end(Step *step, EndReason reason, int64_t grace) {
    if (step->state == STEP_WAITING) {
        finish_unstarted(step, reason, NULL);
        return;
    }
    int64_t kill_time = clock_now(CLOCK_MONOTONIC) + grace;
    if (step->state != STEP_RUNNING || (step->end_reason != END_NONE && step->kill_time <= kill_time))
        return;
    step->kill_time = kill_time;
    timer_set(step->monitor->event, &step->timer, CLOCK_MONOTONIC, kill_time, on_kill_time, step);
    if (step->end_reason == END_NONE) {
        step->end_reason = reason;
        step_signal(step, SIGTERM);
        update_freezer(step);
    }
}

static int on_timeout(sd_event_source *source, uint64_t now, void *userdata) {
    Step *step = userdata;
    step_end(step, END_TIMED_OUT, step->monitor->grace);
    return 0;
}

static int spawn(Step *step) {
    if (step->site->cgroup) {
        step->cgroup = job_cgroup_create(step->site->cgroup, value_get_text(step->order, "label"), &step->cgroup_path);
        int r = step->cgroup < 0 ? step->cgroup
                                 : job_cgroup_set_limits(step->cgroup, &JOB_LIMITS_OF_NEW_CGROUP, &step->limits);
        if (r < 0)
            return r;
    }
    uid_t uid = (uid_t) value_get_number(value_get(step->order, "launch"), "uid", getuid());
    AUTO_CLOSE int output = output_open(&step->output, step->monitor->event, uid);
    int ends[2];
    if (output < 0 || pipe2(ends, O_CLOEXEC | O_NONBLOCK) < 0)
        return output < 0 ? output : -errno;
    AUTO_CLOSE int start_report = ends[1];
    step->start_report = ends[0];

    AUTO_BUFFER Buffer plan = { 0 };
    launch_plan(value_get(step->order, "launch"), &plan);
    pid_t pid = spawner_spawn(&step->monitor->spawner, &plan, (int[]){ output, start_report, step->cgroup });
    if (pid < 0)
        return pid;
    step->pid = pid;
    return 0;
}

void steps_announce(Monitor *monitor) {
    source_drop(&monitor->announcement);
    VECTOR_FOREACH (Step, step, &monitor->steps)
        if (step->state == STEP_RUNNING && !step->is_announced && !step->is_orphan) {
            step->is_announced = true;
            channel_send_soon(monitor->daemon, step_record(step));
        }
}

static int on_announcement_due(sd_event_source *source, uint64_t now, void *monitor) {
    steps_announce(monitor);
    return 0;
}

static int on_start_retry(sd_event_source *source, uint64_t now, void *monitor) {
    steps_start_waiting(monitor);
    return 0;
}

/* Returns whether the step is still there. */
static bool start_if_possible(Step *step) {
    Monitor *monitor = step->monitor;
    if (step->state != STEP_WAITING || wants_freezing(step) || !site_is_ready(step->site))
        return true;
    int r = spawn(step);
    if (r >= 0) {
        step->state = STEP_RUNNING;
        timer_after(monitor->event, &step->timer, value_get_number(step->order, "timeout", NO_LIMIT), on_timeout, step);
        value_replace(&step->order, NULL);
        if (!timer_is_armed(monitor->announcement))
            timer_after(monitor->event, &monitor->announcement, ANNOUNCEMENT_DELAY, on_announcement_due, monitor);
        return true;
    }

    if (r == -ECONNRESET)
        return reaper_abandon(step);
    release_resources(step);
    if (r == -ENOENT || r == -ENODEV) {
        site_lost(step->site);
    } else if (r == -EAGAIN || r == -EMFILE) {
        /* Other jobs have all the tasks or descriptors there are, which is no fault of this one. */
        timer_after(monitor->event, &monitor->start_retry, START_RETRY_DELAY, on_start_retry, monitor);
    } else {
        AUTO_FREE char *detail = text_format("Cannot make its process: %s.", strerror(-r));
        finish_unstarted(step, r == -ENOMEM ? END_OUT_OF_MEMORY : END_NOT_STARTED, detail);
        return false;
    }
    return true;
}

void steps_start_waiting(Monitor *monitor) {
    for (size_t i = 0; i < monitor->steps.count;)
        i += start_if_possible(monitor->steps.items[i]);
}

void step_adjust(Step *step, const Value *order) {
    JobLimits limits = { value_get_number(order, "weight", JOB_LIMITS_OF_NEW_CGROUP.weight),
                         value_get_number(order, "memory_limit_kb", NO_LIMIT),
                         value_get_number(order, "task_limit", NO_LIMIT) };
    if (step->cgroup >= 0)
        job_cgroup_set_limits(step->cgroup, &step->limits, &limits);
    step->limits = limits;
    step->is_held = value_get_flag(order, "held");
    step->is_ineligible = value_get_flag(order, "ineligible");

    EndReason reason = end_reason_from_text(value_get_text(order, "end_reason"));
    if (reason != END_NONE) {
        step_end(step, reason, delay_bounded(value_get_number(order, "grace", 0)));
        return;
    }
    update_freezer(step);
    start_if_possible(step);
}

void step_start(Monitor *monitor, const Value *order) {
    Step *step = NEW(Step);
    *step = (Step){
        .monitor = monitor,
        .site = sites_find_or_add(monitor, value_get_text(order, "slice")),
        .serial = value_get_number(order, "serial", 0),
        .number = value_get_number(order, "step", 0),
        .order = value_ref(order),
        .cgroup = -1,
        .start_report = -1,
        .output = { .limit = value_get_number(order, "log_limit", NO_LIMIT), .pipe = -1, .file = -1 },
    };
    step->output.path = job_log_path(monitor->state_folder, step->serial);
    vector_append(&monitor->steps, step);
    step_adjust(step, order);
}

void step_make_eligible(Step *step) {
    step->is_ineligible = false;
    update_freezer(step);
}

void step_orphan(Step *step) {
    step->is_orphan = true;
    step->is_held = false;
    free(TAKE(step->output.path));
    step_make_eligible(step);
}
