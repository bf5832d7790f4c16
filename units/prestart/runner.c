#include "units/prestart/runner.h"

#include <errno.h>
#include <inttypes.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cgroups/fork.h"
#include "cgroups/hierarchy.h"
#include "common/base/file.h"
#include "common/base/process.h"
#include "common/protocol/prestart-address.h"
#include "common/protocol/prestart-wire.h"
#include "common/protocol/socket.h"
#include "units/launch/launch.h"
#include "units/prestart/serve.h"

#define LAST_WORDS_BYTES 400
#define START_RETRY_DELAY (250 * MILLISECOND)
/* A client that reads nothing for so long, of an answer that is complete, is dropped. */
#define ANSWER_PATIENCE MINUTE
#define TIMED_OUT_GRACE SECOND

static char *last_words(const Output *output) {
    char text[LAST_WORDS_BYTES + 1] = "";
    AUTO_CLOSE int log = output->path ? open(output->path, O_RDONLY | O_CLOEXEC) : -1;
    ssize_t length = log < 0 ? 0 : pread(log, text, LAST_WORDS_BYTES, LARGER(output->n_kept - LAST_WORDS_BYTES, 0));
    for (ssize_t i = 0; i < length; i++)
        text[i] = strchr("\n\r\t", text[i]) ? ' ' : text[i];
    while (length > 0 && text[length - 1] == ' ')
        text[--length] = '\0';
    return length > 0 ? text_printable(text) : NULL;
}

/* `detail` is for a result that has none of its own. */
static void finish(Runner *runner, const char *detail) {
    runner->has_reported = true;
    runner_stop_listening(runner);
    /* A request that is on its way to us then goes to another job. */
    source_drop(&runner->wire_source);
    fd_close(&runner->wire);
    source_drop(&runner->poll_timer);
    stdio_relay_close(&runner->relay);

    CLEANUP(job_result_clear) JobResult result = supervisor_result(&runner->supervisor);
    output_finish(&runner->output, &result);
    result.last_words = last_words(&runner->output);
    if (!result.detail)
        result.detail = text_copy(detail);
    /* The gate closes the channel when it has this, and that ends us. */
    channel_send(runner->gate, to_gate_encode(&(ToGate){ TO_GATE_RESULT, .result = result }));
}

static void fail(Runner *runner, const char *what, int error) {
    supervisor_fail_to(&runner->supervisor, what, error);
    finish(runner, NULL);
}

/* Our word on why it ended comes last, since a job may be cancelled between two copies, or while it retires. */
static void conclude(Runner *runner) {
    Supervisor *supervisor = &runner->supervisor;
    bool is_cancelled = runner->is_cancelled || runner->is_stopping;
    bool has_retired = runner->is_retiring && !is_cancelled && (runner->is_terminated || supervisor->status.value == 0);
    if (runner->has_timed_out)
        supervisor->end_reason = END_TIMED_OUT;
    else if (!supervisor->failure && (is_cancelled || has_retired))
        supervisor->end_reason = has_retired ? END_EXITED : END_CANCELLED;
    finish(runner, runner->is_stopping ? UNIT_STOPPED : NULL);
}

static pid_t make_process(void *userdata, int start_report, int cgroup) {
    Runner *runner = userdata;
    AUTO_CLOSE int input = -1, output = -1;
    int r = runner->accept == ACCEPT_STDIO
                ? stdio_relay_open(&runner->relay, (uid_t) optional_or(runner->launch.uid, getuid()), &input, &output)
                : 0;
    pid_t pid = r < 0 ? r : cgroup_fork(cgroup);
    if (pid != 0)
        return pid;

    const int inputs[] = { [ACCEPT_STDIO] = input, [ACCEPT_API] = runner->wire, [ACCEPT_SOCKET] = runner->listener };
    const int fds[] = { inputs[runner->accept], output >= 0 ? output : runner->log_pipe, runner->log_pipe,
                        start_report };
    if (process_clean_slate(fds, COUNT_OF(fds)) < 0)
        _exit(126);
    setsid();
    launch_job(&runner->launch, runner->account, &(Builtin){ SERVE_PROGRAM, serve_main });
}

static void report_process(void *userdata) {
    Runner *runner = userdata;
    channel_send(runner->gate,
                 to_gate_encode(&(ToGate){ TO_GATE_PROCESS, .process = supervisor_process(&runner->supervisor) }));
}

static int on_due(sd_event_source *source, uint64_t now, void *runner) {
    runner_advance(runner);
    return 0;
}

static void start_program(Runner *runner) {
    int r = supervisor_start(&runner->supervisor, make_process);
    if (r < 0) {
        stdio_relay_close(&runner->relay);
        /* Other jobs have all the pool's tasks, which is no fault of this one. */
        if (r == -EAGAIN && !runner->is_serving)
            timer_after(runner->event, &runner->poll_timer, START_RETRY_DELAY, on_due, runner);
        else
            fail(runner, "make its process", r);
        return;
    }
    runner->account = NULL;
    runner->started_at = clock_now(CLOCK_MONOTONIC);
    report_process(runner);
    /* Without our copy, the gate sees the wire close as soon as the program is gone. */
    if (runner->accept == ACCEPT_API)
        fd_close(&runner->wire);
    else if (runner->is_serving)
        stdio_relay_resume(&runner->relay);
    else
        runner_await_readiness(runner);
}

/* For a program that is gone. Returns whether its answer has been sent, or given up on. */
static bool finish_answer(Runner *runner) {
    source_drop(&runner->poll_timer);
    if (!runner->is_serving)
        runner_stop_listening(runner);

    int64_t deadline = runner->relay.moved_at + ANSWER_PATIENCE;
    if (runner->relay.connection < 0 || runner->relay.is_parked || runner->is_cancelled ||
        clock_now(CLOCK_MONOTONIC) >= deadline)
        return true;
    timer_set(runner->event, &runner->poll_timer, CLOCK_MONOTONIC, deadline, on_due, runner);
    return false;
}

/* A copy that was killed just as its request came has done nothing with it, so the next copy can have it. */
static bool deserves_second_try(const Runner *runner) {
    int status = (int) runner->supervisor.status.value;
    return runner->relay.is_parked && !runner->is_second_try && !runner->is_terminated && WIFSIGNALED(status) &&
           (WTERMSIG(status) == SIGKILL || WTERMSIG(status) == SIGTERM);
}

/* A filter may answer and exit with a code, as diff does. A shell tells of a signal with one above 128. A program that
 * has lost its client has no way to succeed. */
static char *copy_failure(const Runner *runner) {
    int status = (int) runner->supervisor.status.value;
    if (runner->relay.has_lost_client ||
        (WIFEXITED(status) && (WEXITSTATUS(status) == 0 || (runner->relay.has_answered && WEXITSTATUS(status) <= 128))))
        return NULL;
    CLEANUP(job_result_clear) JobResult result = supervisor_result(&runner->supervisor);
    /* The cgroup's count of kills for memory may be that of an earlier copy. */
    if (!WIFSIGNALED(status) || WTERMSIG(status) != SIGKILL)
        result.reason = WIFSIGNALED(status) ? END_SIGNALED : END_EXITED;
    return request_failure_text(&result);
}

static void end_request(Runner *runner) {
    AUTO_FREE char *failure = copy_failure(runner);
    stdio_relay_close(&runner->relay);
    packet_send(runner->wire, PACKET_DONE, failure, -1);
    runner->is_serving = runner->is_second_try = runner->stall.is_reported = false;
    supervisor_reset(&runner->supervisor);
}

void runner_advance(Runner *runner) {
    Supervisor *supervisor = &runner->supervisor;
    if (runner->has_reported || supervisor->state != SUPERVISOR_IDLE ||
        (runner_has_exited(runner) && !finish_answer(runner)))
        return;
    if (deserves_second_try(runner)) {
        runner->is_second_try = true;
        supervisor_reset(supervisor);
        start_program(runner);
        return;
    }
    if (runner->is_cancelled || runner->is_retiring || supervisor->failure ||
        (runner_has_exited(runner) && !runner->is_serving)) {
        conclude(runner);
        return;
    }
    if (runner->is_serving)
        end_request(runner);
    if (runner->has_launch && !supervisor_holds_back(supervisor) &&
        (runner->accept != ACCEPT_SOCKET || runner->listener >= 0))
        start_program(runner);
}

void runner_terminate(Runner *runner, int64_t grace) {
    if (!runner->is_terminated) {
        runner->is_terminated = true;
        runner_stop_listening(runner);
        source_drop(&runner->poll_timer);
    }
    supervisor_end(&runner->supervisor, runner->is_cancelled ? END_CANCELLED : END_EXITED, grace);
    runner_advance(runner);
}

void runner_prepare_cgroup(Runner *runner) {
    int r = hierarchy_own_cgroup(&runner->unit_cgroup);
    runner->cgroup_error = r < 0 ? r : job_cgroup_prepare_parent(runner->unit_cgroup);
}

static int open_cgroup(Runner *runner) {
    return runner->cgroup_error < 0 ? runner->cgroup_error
                                    : supervisor_enter_cgroup(&runner->supervisor, runner->unit_cgroup, "job");
}

static int prepare(Runner *runner, const Launch *launch, int64_t serial) {
    AUTO_CLOSE int listener = fd_take(&runner->given_listener);
    if (listener < 0 && gate_is_activated(&runner->description, runner->instance.mode))
        return -ENOTSOCK;
    runner->launch = launch_copy(launch);
    runner->has_launch = true;
    runner->output = output_new(text_copy(launch->log), optional_or(launch->log_limit, NO_LIMIT));
    runner->log_pipe = output_open(&runner->output, runner->event, (uid_t) optional_or(launch->uid, getuid()));

    AUTO_FREE char *path = gate_path(&runner->instance, runner->gate_id, "wire");
    int r = runner->log_pipe;
    if (r < 0 || (r = runner->wire = address_connect(path, SOCK_SEQPACKET)) < 0 ||
        (r = packet_send(runner->wire, PACKET_JOB, label_format("%" PRId64, serial).text, listener)) < 0)
        return r;
    if (runner->instance.mode != MODE_SANDBOX && (r = open_cgroup(runner)) < 0)
        return r;
    return runner->accept == ACCEPT_API ? 0 : runner_watch_wire(runner);
}

static void take_order(Runner *runner, const JobOrder *order) {
    /* The weight is the unit's, which competes with the pool's other jobs. */
    JobLimits limits = job_order_limits(order);
    limits.weight = JOB_LIMITS_OF_NEW_CGROUP.weight;
    supervisor_set_grant(&runner->supervisor, &order->grant);
    supervisor_adjust(&runner->supervisor, limits, job_order_freezes(order) && !runner->is_retiring);

    int r = order->launch && !runner->has_launch ? prepare(runner, order->launch, order->id.serial) : 0;
    if (r < 0) {
        fail(runner, "prepare the job", r);
        return;
    }
    if (order->end_reason != END_NONE) {
        runner->is_cancelled = true;
        runner_terminate(runner, order->grace);
    }
    runner_advance(runner);
}

static void on_gate(Channel *channel, const Value *record, void *userdata) {
    Runner *runner = userdata;
    if (!record)
        sd_event_exit(runner->event, 0);
    if (!record || runner->has_reported)
        return;
    CLEANUP(to_runner_clear) ToRunner message = to_runner_decode(record);
    if (message.kind == TO_RUNNER_ORDER) {
        take_order(runner, &message.order);
    } else if (message.kind == TO_RUNNER_RETIRE) {
        runner->is_retiring = true;
        runner->grace = delay_bounded(message.retirement.grace);
        supervisor_adjust(&runner->supervisor, runner->supervisor.limits, false);
        runner_retire(runner, message.retirement.was_asked);
    } else if (message.kind == TO_RUNNER_PROBE) {
        runner_probe(runner, &message.probe);
    } else if (message.kind == TO_RUNNER_DROP) {
        runner_drop_client(runner);
    } else if (message.kind == TO_RUNNER_TIME_OUT) {
        runner->has_timed_out = !runner->is_cancelled || runner->has_timed_out;
        runner->is_cancelled = true;
        runner_terminate(runner, TIMED_OUT_GRACE);
    }
}

/* systemd is stopping the unit, and kills what is left when its own patience ends. The gate finds a moment between two
 * requests, unless it is too old to, or the job is frozen and would never come to one. */
static int on_stop(sd_event_source *source, const struct signalfd_siginfo *signal, void *userdata) {
    Runner *runner = userdata;
    if (runner->has_reported || runner->is_cancelled)
        return 0;
    runner->is_stopping = true;
    if (runner->description.revision > 0 && runner->has_launch && !runner->supervisor.wants_freezing) {
        channel_send(runner->gate, to_gate_encode(&(ToGate){ TO_GATE_STOPPING }));
        return 0;
    }
    runner->is_cancelled = true;
    runner_terminate(runner, DAY);
    return 0;
}

static void on_progress(void *runner) {
    runner_advance(runner);
}

static void on_unread(void *userdata, bool is_unread) {
    const Runner *runner = userdata;
    packet_send(runner->wire, is_unread ? PACKET_UNREAD : PACKET_READ, NULL, -1);
}

Runner runner_new(const char *gate_id, const char *instance_name) {
    return (Runner){ .gate_id = gate_id,
                     .instance_name = instance_name,
                     .wire = -1,
                     .listener = -1,
                     .given_listener = -1,
                     .stall.connection = -1,
                     .reaper.has_one_job = true,
                     .output = output_new(NULL, 0),
                     .log_pipe = -1 };
}

int runner_run(Runner *runner) {
    static const SupervisorRole role = { .lifts_own_brake = true,
                                         .on_cleared = on_progress,
                                         .on_change = report_process };
    AUTO_FREE char *path = gate_path(&runner->instance, runner->gate_id, "control");
    int r = sd_event_new(&runner->event);
    if (r < 0 || (r = reaper_start(&runner->reaper, runner->event, runner->instance.mode)) < 0 ||
        (r = event_on_signal(runner->event, SIGTERM, on_stop, runner)) < 0 || (r = socket_connect(path, true)) < 0 ||
        (r = channel_new(runner->event, r, on_gate, runner, &runner->gate)) < 0)
        return r;
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    supervisor_init(&runner->supervisor, &runner->reaper, &role, runner);
    stdio_relay_init(&runner->relay, runner->event, on_progress, on_unread, runner);

    RunnerGreeting greeting = { strtoll(runner->instance_name, NULL, 10), runner->instance_name };
    channel_send(runner->gate, to_gate_encode(&(ToGate){ TO_GATE_RUNNER, .greeting = greeting }));
    /* While the gate answers. */
    runner->account = getpwuid(getuid());
    r = sd_event_loop(runner->event);
    process_signal_descendants(SIGKILL);
    return r;
}
