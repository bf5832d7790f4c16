#include "units/job/supervisor.h"

#include <assert.h>
#include <errno.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cgroups/totals.h"
#include "cgroups/usage.h"
#include "common/base/file.h"
#include "common/protocol/memory-margins.h"
#include "units/job/reaper.h"

#define RETRY_INTERVAL SECOND
/* Time for an editor to save its buffers. */
#define INTERACTIVE_LEFTOVER_GRACE (2 * SECOND)
/* Time for a filter, as in `exec > >(tee log)`, to pass on the last of its input; and then to heed SIGTERM. */
#define LEFTOVER_GRACE (2 * SECOND)
#define LEFTOVER_END_GRACE SECOND
#define BLOCKS_PER_KB 2
/* Less than this is not worth a closer look. */
#define TINY_KB 2048

static void on_measured(void *userdata);

void supervisor_init(Supervisor *supervisor, Reaper *reaper, const SupervisorRole *role, void *owner) {
    *supervisor = (Supervisor){ .role = role,
                                .owner = owner,
                                .reaper = reaper,
                                .start_report = -1,
                                .limits = JOB_LIMITS_OF_NEW_CGROUP,
                                .brake = { .event = reaper->event,
                                           .cgroup = &supervisor->cgroup,
                                           .on_measured = on_measured,
                                           .owner = supervisor },
                                .kill_time = NO_LIMIT };
    vector_append(&reaper->supervisors, supervisor);
}

void supervisor_clear(Supervisor *supervisor) {
    vector_remove(&supervisor->reaper->supervisors, supervisor);
    source_drop(&supervisor->cgroup_watch);
    source_drop(&supervisor->retry_timer);
    source_drop(&supervisor->kill_timer);
    source_drop(&supervisor->leftover_timer);
    pids_clear(&supervisor->sessions);
    memory_brake_stop(&supervisor->brake);
    fd_close(&supervisor->start_report);
    job_cgroup_clear(&supervisor->cgroup);
    free(supervisor->fault);
    free(supervisor->failure);
}

/* Where there is one job, its cgroup may be used again, and some kernels kill what is born in one that was killed. */
static bool finds_leftovers_by_cgroup(const Supervisor *supervisor) {
    return supervisor->cgroup.path && !supervisor->reaper->has_one_job;
}

static void send_signal(const Supervisor *supervisor, int signal) {
    bool is_running = supervisor->state == SUPERVISOR_RUNNING;
    bool uses_cgroup = is_running ? supervisor->cgroup.path != NULL : finds_leftovers_by_cgroup(supervisor);
    if (uses_cgroup && job_cgroup_signal(&supervisor->cgroup, signal) >= 0)
        return;
    if (is_running)
        process_signal_tree(supervisor->pid, signal);
    if (!uses_cgroup && (!is_running || supervisor->reaper->has_one_job))
        reaper_signal_orphans(supervisor->reaper, supervisor, signal);
}

void supervisor_signal(const Supervisor *supervisor, int signal) {
    if (supervisor->state == SUPERVISOR_RUNNING)
        send_signal(supervisor, signal);
}

static bool may_be_frozen(const Supervisor *supervisor) {
    return supervisor->end_reason == END_NONE || supervisor->stays_limited;
}

bool supervisor_holds_back(const Supervisor *supervisor) {
    return supervisor->wants_freezing && may_be_frozen(supervisor);
}

bool supervisor_is_braked(const Supervisor *supervisor) {
    return memory_brake_is_on(&supervisor->brake, &supervisor->limits);
}

static bool should_be_frozen(const Supervisor *supervisor) {
    return supervisor->state == SUPERVISOR_RUNNING && may_be_frozen(supervisor) &&
           (supervisor->wants_freezing || supervisor_is_braked(supervisor));
}

static void note_freezer(Supervisor *supervisor, bool is_frozen) {
    supervisor->run_time = supervisor_run_time(supervisor);
    supervisor->running_since = clock_now(CLOCK_MONOTONIC);
    supervisor->is_frozen = is_frozen;
}

static int update_freezer(Supervisor *supervisor) {
    bool is_wanted = should_be_frozen(supervisor);
    if (is_wanted == supervisor->is_frozen)
        return 0;
    int r = 0;
    if (supervisor->cgroup.path)
        r = job_cgroup_freeze(&supervisor->cgroup, is_wanted);
    else
        send_signal(supervisor, is_wanted ? SIGSTOP : SIGCONT);
    if (r >= 0)
        note_freezer(supervisor, is_wanted);
    return r;
}

int64_t supervisor_run_time(const Supervisor *supervisor) {
    bool is_counting = supervisor->state == SUPERVISOR_RUNNING && !supervisor->is_frozen;
    return supervisor->run_time + (is_counting ? clock_now(CLOCK_MONOTONIC) - supervisor->running_since : 0);
}

static void enforce(Supervisor *supervisor);

static int on_retry(sd_event_source *source, uint64_t now, void *supervisor) {
    enforce(supervisor);
    return 0;
}

/* Brings the kernel into line with what is wanted. */
static void enforce(Supervisor *supervisor) {
    JobLimits limits = memory_brake_limits(&supervisor->brake, &supervisor->limits);
    /* A job must not run on while its limits are set, which takes as long as the kernel reclaims. */
    if (should_be_frozen(supervisor))
        update_freezer(supervisor);
    bool is_lower = limits.high_kb < supervisor->cgroup.limits.high_kb;
    int limits_error = supervisor->cgroup.path ? job_cgroup_set_limits(&supervisor->cgroup, &limits) : 0;
    if (is_lower)
        memory_brake_note_lowered(&supervisor->brake);
    int freezer_error = update_freezer(supervisor);

    AUTO_FREE char *fault = NULL;
    if (freezer_error < 0)
        fault = text_format("Cannot %s its processes: %s.", supervisor->is_frozen ? "thaw" : "freeze",
                            strerror(-freezer_error));
    else if (limits_error < 0)
        fault = text_format("Cannot set its limits: %s.", strerror(-limits_error));
    timer_set(supervisor->reaper->event, &supervisor->retry_timer, CLOCK_MONOTONIC,
              fault ? clock_now(CLOCK_MONOTONIC) + RETRY_INTERVAL : NO_LIMIT, on_retry, supervisor);
    if (!memory_brake_take_news(&supervisor->brake) && text_equal(fault, supervisor->fault))
        return;
    text_replace(&supervisor->fault, fault);
    supervisor->role->on_change(supervisor->owner);
}

static void on_measured(void *userdata) {
    Supervisor *supervisor = userdata;
    int64_t now = clock_now(CLOCK_MONOTONIC);
    if (!supervisor_is_braked(supervisor) || supervisor->wants_freezing)
        supervisor->braked_since = 0;
    else if (supervisor->braked_since == 0)
        supervisor->braked_since = now;
    else if (supervisor->role->lifts_own_brake && now - supervisor->braked_since >= MEMORY_DAEMON_PATIENCE)
        supervisor_set_grant(supervisor, &(MemoryGrant){ 0 });

    if (supervisor->state == SUPERVISOR_RUNNING && memory_brake_is_overrun(&supervisor->brake, &supervisor->limits)) {
        supervisor->has_overrun = true;
        send_signal(supervisor, SIGKILL);
    }
    enforce(supervisor);
}

void supervisor_set_grant(Supervisor *supervisor, const MemoryGrant *grant) {
    supervisor->braked_since = 0;
    memory_brake_set_grant(&supervisor->brake, grant);
}

JobLimits job_order_limits(const JobOrder *order) {
    JobLimits limits = JOB_LIMITS_OF_NEW_CGROUP;
    limits.weight = optional_or(order->weight, limits.weight);
    limits.memory_kb = optional_or(order->memory_limit_kb, NO_LIMIT);
    limits.tasks = optional_or(order->task_limit, NO_LIMIT);
    limits.cpus = optional_or(order->cpu_limit, NO_LIMIT);
    return limits;
}

void supervisor_adjust(Supervisor *supervisor, JobLimits limits, bool wants_freezing) {
    supervisor->limits = limits;
    supervisor->wants_freezing = wants_freezing;
    enforce(supervisor);
}

int supervisor_enter_cgroup(Supervisor *supervisor, const char *parent, const char *label) {
    JobCgroup cgroup;
    JobLimits limits = memory_brake_limits(&supervisor->brake, &supervisor->limits);
    int r = job_cgroup_create(parent, label, &limits, !supervisor->role->is_interactive, &cgroup);
    if (r < 0)
        return r;
    if (supervisor->cgroup.path && supervisor->state == SUPERVISOR_RUNNING) {
        job_cgroup_move(&supervisor->cgroup, &cgroup);
        supervisor->earlier_cpu_time += LARGER(usage_cpu_time(supervisor->cgroup.path), 0);
    }
    memory_brake_stop(&supervisor->brake);
    job_cgroup_clear(&supervisor->cgroup);
    supervisor->cgroup = cgroup;
    if (supervisor->state == SUPERVISOR_RUNNING)
        memory_brake_start(&supervisor->brake);
    note_freezer(supervisor, false);
    enforce(supervisor);
    return 0;
}

int supervisor_start(Supervisor *supervisor, ProcessMaker make) {
    assert(supervisor->state == SUPERVISOR_IDLE);
    int ends[2];
    if (pipe2(ends, O_CLOEXEC | O_NONBLOCK) < 0)
        return -errno;
    AUTO_CLOSE int ours = ends[0], theirs = ends[1];
    pid_t pid = make(supervisor->owner, theirs, job_cgroup_fd(&supervisor->cgroup));
    if (pid < 0)
        return pid;
    supervisor->state = SUPERVISOR_RUNNING;
    supervisor->pid = pid;
    supervisor->running_since = clock_now(CLOCK_MONOTONIC);
    supervisor->start_report = fd_take(&ours);
    memory_brake_start(&supervisor->brake);
    return 0;
}

void supervisor_reset(Supervisor *supervisor) {
    assert(supervisor->state == SUPERVISOR_IDLE);
    supervisor->pid = 0;
    supervisor->status = (Optional){ 0 };
    supervisor->kill_time = NO_LIMIT;
    pids_clear(&supervisor->sessions);
}

void supervisor_fail(Supervisor *supervisor, EndReason reason, char *failure) {
    supervisor->end_reason = reason;
    free(supervisor->failure);
    supervisor->failure = failure;
}

void supervisor_fail_to(Supervisor *supervisor, const char *what, int error) {
    supervisor_fail(supervisor, error == -ENOMEM ? END_OUT_OF_MEMORY : END_NOT_STARTED,
                    text_format("Cannot %s: %s.", what, strerror(-error)));
}

/* A shell ignores SIGTERM, and a stopped process hears nothing until it is continued. */
static void ask_to_end(const Supervisor *supervisor) {
    if (supervisor->role->is_interactive)
        send_signal(supervisor, SIGHUP);
    send_signal(supervisor, SIGTERM);
    send_signal(supervisor, SIGCONT);
}

/* It comes again until they have all gone, since a kill can fail, or miss a process that was being forked. */
static int on_kill_time(sd_event_source *source, uint64_t now, void *userdata) {
    Supervisor *supervisor = userdata;
    timer_after(supervisor->reaper->event, &supervisor->kill_timer, RETRY_INTERVAL, on_kill_time, supervisor);
    if (supervisor->state == SUPERVISOR_RUNNING)
        send_signal(supervisor, SIGKILL);
    else
        supervisor_finish_clearing(supervisor);
    return 0;
}

static void kill_after(Supervisor *supervisor, int64_t grace) {
    int64_t kill_time = clock_now(CLOCK_MONOTONIC) + delay_bounded(grace);
    if (kill_time >= supervisor->kill_time)
        return;
    supervisor->kill_time = kill_time;
    timer_set(supervisor->reaper->event, &supervisor->kill_timer, CLOCK_MONOTONIC, kill_time, on_kill_time, supervisor);
}

void supervisor_end(Supervisor *supervisor, EndReason reason, int64_t grace) {
    if (supervisor->state != SUPERVISOR_IDLE)
        kill_after(supervisor, grace);
    /* One that has exited by itself has its own reason. */
    if (supervisor->end_reason != END_NONE || supervisor->status.is_set)
        return;
    supervisor->end_reason = reason;
    /* It could not clean up from swap. */
    if (supervisor->brake.memory.grant.is_paged_out && !supervisor->stays_limited)
        supervisor_set_grant(supervisor, &(MemoryGrant){ 0 });
    if (supervisor->state == SUPERVISOR_RUNNING)
        ask_to_end(supervisor);
    /* With no cgroup, that has continued it. */
    if (!supervisor->cgroup.path)
        note_freezer(supervisor, false);
    enforce(supervisor);
}

void supervisor_abandon(Supervisor *supervisor, const char *why) {
    supervisor_fail(supervisor, END_LOST, text_copy(why));
    supervisor->state = SUPERVISOR_CLEARING;
    kill_after(supervisor, 0);
}

static void add_figure(Optional *sum, int64_t figure) {
    *sum = optional_of(sum->value + figure);
}

void supervisor_add_usage(Supervisor *supervisor, const struct rusage *usage) {
    JobUsage *sum = &supervisor->usage;
    supervisor->reaped_cpu_time +=
        (usage->ru_utime.tv_sec + usage->ru_stime.tv_sec) * SECOND + usage->ru_utime.tv_usec + usage->ru_stime.tv_usec;
    sum->cpu_ms = optional_of(supervisor->reaped_cpu_time / MILLISECOND);
    sum->peak_kb = optional_of(LARGER(sum->peak_kb.value, usage->ru_maxrss));
    add_figure(&sum->read_kb, usage->ru_inblock / BLOCKS_PER_KB);
    add_figure(&sum->written_kb, usage->ru_oublock / BLOCKS_PER_KB);
}

static int on_leftovers_overdue(sd_event_source *source, uint64_t now, void *userdata) {
    Supervisor *supervisor = userdata;
    supervisor->has_ended_leftovers = true;
    ask_to_end(supervisor);
    kill_after(supervisor, LEFTOVER_END_GRACE);
    return 0;
}

void supervisor_exited(Supervisor *supervisor, int status) {
    char failure[4096];
    ssize_t length = read(supervisor->start_report, failure, sizeof failure);
    fd_close(&supervisor->start_report);
    if (length > 0)
        supervisor_fail(supervisor, END_NOT_STARTED, text_copy_n(failure, length));
    supervisor->state = SUPERVISOR_CLEARING;
    supervisor->status = optional_of(status);

    if (supervisor->role->is_interactive) {
        ask_to_end(supervisor);
        kill_after(supervisor, INTERACTIVE_LEFTOVER_GRACE);
    }
    if (!finds_leftovers_by_cgroup(supervisor))
        reaper_claim_orphans(supervisor->reaper, supervisor);
    enforce(supervisor);
}

static int on_cgroup_event(sd_event_source *source, int fd, uint32_t events, void *supervisor) {
    supervisor_finish_clearing(supervisor);
    return 0;
}

/* If there are any, it sees to it that we hear when they have gone. Orphans bring a SIGCHLD. */
static bool has_leftovers(Supervisor *supervisor) {
    if (!finds_leftovers_by_cgroup(supervisor))
        return reaper_has_orphans(supervisor->reaper, supervisor);
    if (supervisor->cgroup_watch)
        return !job_cgroup_is_empty(sd_event_source_get_io_fd(supervisor->cgroup_watch));

    AUTO_CLOSE int events = job_cgroup_open_events(&supervisor->cgroup);
    if (events < 0 || job_cgroup_is_empty(events))
        return false;
    if (sd_event_add_io(supervisor->reaper->event, &supervisor->cgroup_watch, events, EPOLLPRI, on_cgroup_event,
                        supervisor) >= 0) {
        sd_event_source_set_io_fd_own(supervisor->cgroup_watch, true);
        fd_take(&events);
    }
    return true;
}

bool supervisor_finish_clearing(Supervisor *supervisor) {
    if (supervisor->state != SUPERVISOR_CLEARING)
        return false;
    if (has_leftovers(supervisor)) {
        if (clock_now(CLOCK_MONOTONIC) >= supervisor->kill_time) {
            send_signal(supervisor, SIGKILL);
            timer_after(supervisor->reaper->event, &supervisor->kill_timer, RETRY_INTERVAL, on_kill_time, supervisor);
        } else if (!supervisor->leftover_timer && !supervisor->role->is_interactive) {
            timer_after(supervisor->reaper->event, &supervisor->leftover_timer, LEFTOVER_GRACE, on_leftovers_overdue,
                        supervisor);
        }
        return false;
    }
    supervisor->state = SUPERVISOR_IDLE;
    source_drop(&supervisor->cgroup_watch);
    source_drop(&supervisor->kill_timer);
    source_drop(&supervisor->leftover_timer);
    supervisor->role->on_cleared(supervisor->owner);
    return true;
}

JobProcess supervisor_process(const Supervisor *supervisor) {
    return (JobProcess){ .pid = supervisor->pid,
                         .cgroup = supervisor->cgroup.path,
                         .fault = supervisor->fault,
                         .failed_to_freeze = should_be_frozen(supervisor) && !supervisor->is_frozen,
                         .memory = supervisor->brake.memory };
}

/* Samples miss a brief peak. The kernel's has page cache in it, and the largest process has libraries that others paid
 * for. */
static int64_t peak_need_kb(const Supervisor *supervisor, const JobUsage *totals) {
    int64_t sampled_kb = supervisor->brake.memory.peak_kb, kernels_kb = totals->peak_kb.value;
    if (kernels_kb > LARGER(sampled_kb, TINY_KB))
        kernels_kb -= totals_cache_kb(supervisor->cgroup.fd);
    return LARGER(sampled_kb, SMALLER(kernels_kb, supervisor->usage.peak_kb.value));
}

static MemoryKill memory_kill(const Supervisor *supervisor) {
    if (supervisor->has_overrun)
        return MEMORY_KILL_OWN_LIMIT;
    int status = (int) supervisor->status.value;
    /* An interactive job's count may be that of a command which its shell outlived. */
    bool may_be = supervisor->role->is_interactive ? WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL : status != 0;
    return may_be && supervisor->cgroup.path ? totals_memory_kill(supervisor->cgroup.fd) : MEMORY_KILL_NONE;
}

JobResult supervisor_result(const Supervisor *supervisor) {
    JobResult result = { .reason = supervisor->end_reason,
                         .detail = text_copy(supervisor->failure),
                         .has_ended_leftovers = supervisor->has_ended_leftovers,
                         .figures.usage = supervisor->usage };
    /* A cgroup's figures are better, where there is one. */
    if (supervisor->cgroup.path) {
        totals_read(supervisor->cgroup.fd, &result.figures.usage);
        result.figures.usage.cpu_ms.value += supervisor->earlier_cpu_time / MILLISECOND;
        result.peak_need_kb = peak_need_kb(supervisor, &result.figures.usage);
    }
    if (supervisor->end_reason == END_EXITED)
        result.figures.exit_code = optional_of(0);
    if (supervisor->end_reason == END_EXITED || supervisor->failure || !supervisor->status.is_set)
        return result;

    int status = (int) supervisor->status.value;
    if (WIFEXITED(status))
        result.figures.exit_code = optional_of(WEXITSTATUS(status));
    else
        result.figures.signal = optional_of(WTERMSIG(status));
    MemoryKill kill = memory_kill(supervisor);
    result.was_confined = kill == MEMORY_KILL_OWN_LIMIT &&
                          memory_brake_was_cause(&supervisor->brake, &supervisor->limits, result.peak_need_kb);
    result.hit_own_limit = kill == MEMORY_KILL_OWN_LIMIT && !result.was_confined;
    if (result.reason == END_NONE && kill != MEMORY_KILL_NONE)
        result.reason = END_OUT_OF_MEMORY;
    else if (result.reason == END_NONE)
        result.reason = WIFEXITED(status) ? END_EXITED : END_SIGNALED;
    return result;
}
