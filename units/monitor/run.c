#include "units/monitor/run.h"

#include <errno.h>
#include <unistd.h>

#include "common/base/file.h"
#include "units/launch/launch.h"
#include "units/monitor/offers.h"
#include "units/monitor/offline-turns.h"

#define START_RETRY_DELAY (250 * MILLISECOND)
#define FROZEN_TIMEOUT_CHECK SECOND
/* The daemon need not hear of the process of a job that is over by then. */
#define ANNOUNCEMENT_DELAY (40 * MILLISECOND)

RunReport run_report(const Run *run) {
    return (RunReport){ run->id, supervisor_process(&run->supervisor), run->is_ineligible };
}

Run *run_find(const Monitor *monitor, RunId id) {
    VECTOR_FOREACH (Run, run, &monitor->runs)
        if (run_id_equal(run->id, id) && !run->is_disowned)
            return run;
    return NULL;
}

typedef struct UserLogs {
    OutputBudget budget;
    int64_t uid;
    size_t n_runs;
} UserLogs;

/* The limit is the one that came with the user's latest run. */
static void join_user_logs(Run *run, const JobOrder *order) {
    if (!order->user_log_limit.is_set || !order->launch)
        return;
    UserLogs *logs = NULL;
    VECTOR_FOREACH (UserLogs, other, &run->monitor->user_logs)
        if (other->uid == order->launch->uid.value)
            logs = other;
    if (!logs) {
        logs = NEW(UserLogs);
        logs->uid = order->launch->uid.value;
        vector_append(&run->monitor->user_logs, logs);
    }
    logs->n_runs++;
    logs->budget.limit = order->user_log_limit.value;
    run->output.budget = &logs->budget;
}

static void leave_user_logs(Run *run) {
    if (!run->output.budget)
        return;
    UserLogs *logs = CONTAINER_OF(TAKE(run->output.budget), UserLogs, budget);
    logs->budget.n_kept -= run->output.n_kept;
    if (--logs->n_runs > 0)
        return;
    vector_remove(&run->monitor->user_logs, logs);
    free(logs);
    if (run->monitor->user_logs.count == 0)
        vector_clear(&run->monitor->user_logs);
}

void run_free(Run *run) {
    vector_remove(&run->monitor->runs, run);
    output_close(&run->output);
    leave_user_logs(run);
    supervisor_clear(&run->supervisor);
    source_drop(&run->timeout);
    source_drop(&run->lease);
    job_order_clear(&run->first_order);
    free(run->output.path);
    free(run);
}

/* Hands over its result, and frees it. */
static void finish(Run *run, bool may_pass_on) {
    Monitor *monitor = run->monitor;
    Scope *scope = run->scope;
    CLEANUP(job_result_clear) JobResult result = supervisor_result(&run->supervisor);
    result.id = run->id;
    result.ended_at = clock_now(CLOCK_BOOTTIME);
    int64_t offer = result.offer = may_pass_on ? offers_choose(run) : 0;
    output_finish(&run->output, &result);
    /* First, so that the daemon can choose the next job while we remove the cgroup. */
    if (!run->is_disowned)
        monitor_report_result(monitor, &result);
    JobOrder *successor = offers_take(monitor, offer);

    bool had_slot = run->supervisor.pid > 0 && !supervisor_holds_back(&run->supervisor);
    run_free(run);
    if (had_slot)
        offline_turns_pass_on(scope);
    scope_free_if_unused(scope);
    if (successor)
        offers_start(monitor, successor);
    monitor_exit_if_done(monitor);
}

static void on_cleared(void *run) {
    Monitor *monitor = ((Run *) run)->monitor;
    finish(run, true);
    if (monitor->offline_timer)
        runs_start_waiting(monitor);
}

void run_end(Run *run, EndReason reason, int64_t grace) {
    supervisor_end(&run->supervisor, reason, grace);
    if (run_is_waiting(run))
        finish(run, false);
}

static int on_timeout(sd_event_source *source, uint64_t now, void *userdata);

/* Time for which we keep it frozen does not count. */
static void watch_time(Run *run) {
    int64_t left = LARGER(run->time_limit - supervisor_run_time(&run->supervisor), 0);
    timer_after(run->monitor->event, &run->timeout,
                run->supervisor.is_frozen && left > 0 ? LARGER(left, FROZEN_TIMEOUT_CHECK) : left, on_timeout, run);
}

static int on_timeout(sd_event_source *source, uint64_t now, void *userdata) {
    Run *run = userdata;
    if (run->supervisor.state != SUPERVISOR_RUNNING)
        return 0;
    if (supervisor_run_time(&run->supervisor) < run->time_limit)
        watch_time(run);
    else
        run_end(run, END_TIMED_OUT, run->monitor->grace);
    return 0;
}

static void set_timeout(Run *run, Optional timeout) {
    if (!timeout.is_set)
        return;
    if (run_is_waiting(run)) {
        run->first_order.timeout = timeout;
        return;
    }
    run->time_limit = delay_bounded(timeout.value);
    watch_time(run);
}

static bool has_lost_lease(const Run *run) {
    return run->lease_until > 0 && run->lease_until <= clock_now(CLOCK_BOOTTIME);
}

static int on_lease_end(sd_event_source *source, uint64_t now, void *run) {
    run_end(run, END_LOST, 0);
    return 0;
}

/* A new daemon knows only the lease with which the run began. */
static void extend_lease(Run *run, Optional until) {
    if (optional_or(until, 0) <= run->lease_until)
        return;
    run->lease_until = until.value;
    timer_set(run->monitor->event, &run->lease, CLOCK_BOOTTIME, run->lease_until, on_lease_end, run);
}

static int on_announcement_due(sd_event_source *source, uint64_t now, void *userdata) {
    Monitor *monitor = userdata;
    VECTOR_FOREACH (Run, run, &monitor->runs)
        if (run->supervisor.state == SUPERVISOR_RUNNING && !run->is_announced && !run->is_disowned) {
            run->is_announced = true;
            channel_send_soon(monitor->daemon,
                              from_monitor_encode(&(FromMonitor){ FROM_MONITOR_RUN, .run = run_report(run) }));
        }
    return 0;
}

static void on_change(void *userdata) {
    Run *run = userdata;
    run->is_announced = run->supervisor.pid > 0;
    if (!run->is_disowned)
        channel_send(run->monitor->daemon,
                     from_monitor_encode(&(FromMonitor){ FROM_MONITOR_RUN, .run = run_report(run) }));
}

/* -EPIPE if there is none that is ready. */
static pid_t try_user_spawner(Monitor *monitor, const Launch *launch, const int fds[SPAWN_FD_COUNT]) {
    Spawner *spawner = launch_suits_user_spawner(launch)
                           ? user_spawners_use(&monitor->user_spawners, (uid_t) launch->uid.value)
                           : NULL;
    if (!spawner)
        return -EPIPE;
    AUTO_BUFFER Buffer plan = { 0 };
    launch_plan_for_user_spawner(launch, &plan);
    return spawner_try(spawner, &plan, fds);
}

static pid_t make_process(void *userdata, int start_report, int cgroup) {
    Run *run = userdata;
    const Launch *launch = run->first_order.launch ? run->first_order.launch : &(Launch){ 0 };
    AUTO_CLOSE int output = output_open(&run->output, run->monitor->event, (uid_t) optional_or(launch->uid, getuid()));
    if (output < 0)
        return output;
    const int fds[] = { output, start_report, cgroup };
    pid_t pid = cgroup >= 0 ? try_user_spawner(run->monitor, launch, fds) : -EPIPE;
    if (pid != -EPIPE)
        return pid;
    AUTO_BUFFER Buffer plan = { 0 };
    launch_plan(launch, &plan);
    return spawner_spawn(&run->monitor->spawner, &plan, fds);
}

static int on_start_retry(sd_event_source *source, uint64_t now, void *monitor) {
    runs_start_waiting(monitor);
    return 0;
}

/* Returns whether the run is still there. */
static bool handle_failed_start(Run *run, int error) {
    Monitor *monitor = run->monitor;
    if (error == -ECONNRESET) {
        supervisor_abandon(&run->supervisor, "The monitor's spawner died while it was starting the job.");
        return true;
    }
    output_close(&run->output);
    job_cgroup_clear(&run->supervisor.cgroup);
    if (error == -ENOENT || error == -ENODEV) {
        scope_lost(run->scope);
    } else if (error == -EAGAIN || error == -EMFILE) {
        /* Other jobs have all the tasks or descriptors there are, which is no fault of this one. */
        timer_after(monitor->event, &monitor->start_retry, START_RETRY_DELAY, on_start_retry, monitor);
    } else {
        supervisor_fail_to(&run->supervisor, "make its process", error);
        finish(run, false);
        return false;
    }
    return true;
}

/* Returns whether the run is still there. */
static bool start_if_possible(Run *run) {
    Monitor *monitor = run->monitor;
    if (!run_is_waiting(run) || has_lost_lease(run) || supervisor_holds_back(&run->supervisor) ||
        !scope_is_ready(run->scope))
        return true;
    int r =
        run->scope->cgroup ? supervisor_enter_cgroup(&run->supervisor, run->scope->cgroup, run->first_order.label) : 0;
    if (r < 0 || (r = supervisor_start(&run->supervisor, make_process)) < 0)
        return handle_failed_start(run, r);

    set_timeout(run, run->first_order.timeout);
    job_order_clear(&run->first_order);
    if (!timer_is_armed(monitor->announcement))
        timer_after(monitor->event, &monitor->announcement, ANNOUNCEMENT_DELAY, on_announcement_due, monitor);
    return true;
}

void runs_start_waiting(Monitor *monitor) {
    for (size_t i = 0; i < monitor->runs.count;)
        if (start_if_possible(monitor->runs.items[i]))
            i++;
}

void run_adjust(Run *run, const JobOrder *order) {
    set_timeout(run, order->timeout);
    extend_lease(run, order->lease_until);
    run->is_held = order->is_held;
    run->supervisor.stays_limited = order->stays_limited;
    run->is_ineligible = order->is_ineligible;
    supervisor_set_grant(&run->supervisor, &order->grant);
    supervisor_adjust(&run->supervisor, job_order_limits(order), job_order_freezes(order));
    if (order->end_reason != END_NONE)
        run_end(run, order->end_reason, order->grace);
    else
        start_if_possible(run);
}

void run_start(Monitor *monitor, JobOrder *order) {
    static const SupervisorRole role = { .on_cleared = on_cleared, .on_change = on_change };
    Run *run = NEW(Run);
    *run = (Run){
        .monitor = monitor,
        .scope = scopes_find_or_add(monitor, order->slice),
        .id = order->id,
        .output =
            output_new(job_log_path(monitor->state_folder, order->id.serial), optional_or(order->log_limit, NO_LIMIT)),
    };
    join_user_logs(run, order);
    run->first_order = TAKE_RECORD(*order);
    supervisor_init(&run->supervisor, &monitor->reaper, &role, run);
    vector_append(&monitor->runs, run);
    run_adjust(run, &run->first_order);
}

void run_make_eligible(Run *run) {
    run->is_ineligible = false;
    supervisor_adjust(&run->supervisor, run->supervisor.limits, run->is_held);
}

void run_lift_grant(Run *run) {
    supervisor_set_grant(&run->supervisor, &(MemoryGrant){ 0 });
    run_make_eligible(run);
}

void run_disown(Run *run) {
    run->is_disowned = true;
    run->is_held = false;
    free(TAKE(run->output.path));
    run_lift_grant(run);
}
