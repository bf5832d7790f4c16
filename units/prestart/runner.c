#include "units/prestart/runner.h"

#include <errno.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cgroups/fork.h"
#include "cgroups/hierarchy.h"
#include "cgroups/usage.h"
#include "common/base/file.h"
#include "common/base/process.h"
#include "common/protocol/prestart-address.h"
#include "common/protocol/prestart-wire.h"
#include "common/protocol/socket.h"
#include "units/launch/launch.h"
#include "units/launch/outcome.h"
#include "units/prestart/family.h"

#define LAST_WORDS_BYTES 400
#define START_RETRY_DELAY (250 * MILLISECOND)
/* A client that reads nothing for so long, of an answer that is complete, is dropped. */
#define ANSWER_PATIENCE MINUTE

static void send_signal(const Runner *runner, int signal) {
    if (runner->cgroup >= 0)
        job_cgroup_signal(runner->cgroup, signal);
    else
        family_signal(signal);
}

static void update_freezer(Runner *runner) {
    bool is_wanted = runner->wants_freezing && !runner->is_terminated && !runner->is_retiring;
    if (is_wanted == runner->is_frozen)
        return;
    runner->is_frozen = is_wanted;
    if (runner->cgroup >= 0)
        job_cgroup_freeze(runner->cgroup, is_wanted);
    else
        family_signal(is_wanted ? SIGSTOP : SIGCONT);
}

static Value *last_words(const Output *output) {
    char text[LAST_WORDS_BYTES + 1] = "";
    AUTO_CLOSE int log = output->path ? open(output->path, O_RDONLY | O_CLOEXEC) : -1;
    ssize_t length = log < 0 ? 0 : pread(log, text, LAST_WORDS_BYTES, LARGER(output->n_kept - LAST_WORDS_BYTES, 0));
    for (ssize_t i = 0; i < length; i++)
        text[i] = strchr("\n\r\t", text[i]) ? ' ' : text[i];
    while (length > 0 && text[length - 1] == ' ')
        text[--length] = '\0';
    return length > 0 ? value_take_text(text_printable(text)) : NULL;
}

static void finish(Runner *runner, EndReason reason, const char *detail) {
    Value *result = runner->result = channel_record("result");
    runner_stop_listening(runner);
    source_drop(&runner->wire_source);
    source_drop(&runner->poll_timer);
    source_drop(&runner->end_timer);
    conduit_close(&runner->conduit);
    output_close(&runner->output);

    value_set_text(result, "reason", end_reason_to_text(reason));
    value_set_text(result, "detail", detail);
    if (runner->has_exited && reason != END_NOT_STARTED)
        outcome_set_status(result, runner->status);
    else if (reason == END_EXITED)
        value_set_number(result, "exit_code", 0);
    value_set(result, "last_words", last_words(&runner->output));
    value_set_number(result, "log_bytes", runner->output.n_kept);
    value_set_number(result, "log_dropped_bytes", runner->output.n_dropped);

    struct rusage usage;
    if (runner->cgroup >= 0) {
        usage_describe(runner->cgroup, result);
        value_set_flag(result, "own_limit", usage_memory_kill(runner->cgroup) == MEMORY_KILL_OWN_LIMIT);
    } else if (getrusage(RUSAGE_CHILDREN, &usage) == 0) {
        outcome_set_usage(result, &usage);
    }
    /* The gate closes the channel when it has this, and that ends us. */
    channel_send(runner->gate, value_ref(result));
}

static void fail(Runner *runner, const char *what, int error) {
    AUTO_FREE char *detail = text_format("Cannot %s: %s.", what, strerror(-error));
    finish(runner, error == -ENOMEM ? END_OUT_OF_MEMORY : END_NOT_STARTED, detail);
}

static void conclude(Runner *runner) {
    AUTO_FREE char *failure = outcome_start_failure(runner->start_report);
    bool has_failed = runner->has_exited && runner->status != 0;
    if (failure) {
        finish(runner, END_NOT_STARTED, failure);
    } else if (runner->is_cancelled) {
        finish(runner, END_CANCELLED, NULL);
    } else if (runner->is_retiring && (runner->is_terminated || !has_failed)) {
        runner->status = 0;
        finish(runner, END_EXITED, "It was not needed any more, or had reached MAXUSE.");
    } else {
        bool lacked_memory = has_failed && runner->cgroup >= 0 && usage_memory_kill(runner->cgroup) != MEMORY_KILL_NONE;
        finish(runner, outcome_reason(runner->status, END_NONE, lacked_memory), NULL);
    }
}

static int spawn(Runner *runner) {
    AUTO_CLOSE int input = -1, output = -1;
    uid_t uid = (uid_t) value_get_number(runner->launch, "uid", getuid());
    int ends[2], r = runner->accept == ACCEPT_STDIO ? conduit_open(&runner->conduit, uid, &input, &output) : 0;
    if (r < 0 || pipe2(ends, O_CLOEXEC | O_NONBLOCK) < 0)
        return r < 0 ? r : -errno;
    AUTO_CLOSE int start_report = ends[1];
    fd_close(&runner->start_report);
    runner->start_report = ends[0];

    pid_t pid = cgroup_fork(runner->cgroup);
    if (pid == 0) {
        int first = runner->accept == ACCEPT_API      ? runner->wire
                    : runner->accept == ACCEPT_SOCKET ? runner->listener
                                                      : input;
        if (process_clean_slate(
                (int[]){ first, output >= 0 ? output : runner->log_pipe, runner->log_pipe, start_report }, 4) < 0)
            _exit(126);
        setsid();
        launch(runner->launch);
    }
    if (pid < 0)
        return pid;
    runner->pid = pid;
    runner->started_at = clock_now(CLOCK_MONOTONIC);
    return 0;
}

static int on_due(sd_event_source *source, uint64_t now, void *runner) {
    runner_advance(runner);
    return 0;
}

static void start_program(Runner *runner) {
    int r = spawn(runner);
    if (r < 0) {
        conduit_close(&runner->conduit);
        /* Other jobs have all the pool's tasks, which is no fault of this one. */
        if (r == -EAGAIN)
            timer_after(runner->event, &runner->poll_timer, START_RETRY_DELAY, on_due, runner);
        else
            fail(runner, "make its process", r);
        return;
    }
    Value *record = channel_record("process");
    value_set_number(record, "pid", runner->pid);
    value_set_text(record, "cgroup", runner->cgroup_path);
    channel_send(runner->gate, record);
    /* Without our copy, the gate sees the wire close as soon as the program is gone. */
    if (runner->accept == ACCEPT_API)
        fd_close(&runner->wire);
    else
        runner_await_readiness(runner);
}

/* Returns whether all of the program is gone, and its answer sent. */
static bool clear_up(Runner *runner) {
    source_drop(&runner->poll_timer);
    if (!runner->is_serving)
        runner_stop_listening(runner);
    if (family_signal(SIGKILL))
        return false;
    int64_t deadline = runner->conduit.moved_at + ANSWER_PATIENCE;
    if (runner->conduit.connection < 0 || runner->is_cancelled || clock_now(CLOCK_MONOTONIC) >= deadline)
        return true;
    timer_set(runner->event, &runner->poll_timer, CLOCK_MONOTONIC, deadline, on_due, runner);
    return false;
}

void runner_advance(Runner *runner) {
    if (runner->result || (runner->pid > 0 && !runner->has_exited) || (runner->has_exited && !clear_up(runner)))
        return;
    bool is_ending = runner->is_cancelled || runner->is_retiring;
    if (is_ending || (runner->has_exited && !runner->is_serving)) {
        conclude(runner);
        return;
    }
    if (runner->is_serving) {
        conduit_close(&runner->conduit);
        packet_send(runner->wire, PACKET_DONE, NULL, -1);
        runner->is_serving = runner->has_exited = false;
        runner->pid = 0;
    }
    if (runner->launch && !runner->is_frozen && (runner->accept != ACCEPT_SOCKET || runner->listener >= 0))
        start_program(runner);
}

static int on_kill_time(sd_event_source *source, uint64_t now, void *runner) {
    send_signal(runner, SIGKILL);
    return 0;
}

void runner_terminate(Runner *runner, int64_t grace) {
    int64_t kill_time = clock_now(CLOCK_MONOTONIC) + grace;
    if (!runner->is_terminated || kill_time < runner->kill_time)
        timer_set(runner->event, &runner->end_timer, CLOCK_MONOTONIC, runner->kill_time = kill_time, on_kill_time,
                  runner);
    if (!runner->is_terminated) {
        runner->is_terminated = true;
        runner_stop_listening(runner);
        source_drop(&runner->poll_timer);
        send_signal(runner, SIGTERM);
        send_signal(runner, SIGCONT);
        update_freezer(runner);
    }
    runner_advance(runner);
}

static int open_cgroup(Runner *runner) {
    AUTO_FREE char *unit = NULL;
    int r = hierarchy_own_cgroup(&unit);
    if (r < 0 || (r = job_cgroup_prepare_parent(unit)) < 0)
        return r;
    return runner->cgroup = job_cgroup_create(unit, "job", &runner->cgroup_path);
}

static int prepare(Runner *runner, const Value *order) {
    runner->launch = value_ref(value_get(order, "launch"));
    runner->output.path = text_copy(value_get_text(runner->launch, "log"));
    runner->output.limit = value_get_number(runner->launch, "log_limit", NO_LIMIT);
    runner->log_pipe =
        output_open(&runner->output, runner->event, (uid_t) value_get_number(runner->launch, "uid", getuid()));
    AUTO_FREE char *path = gate_path(&runner->instance, runner->gate_id, "wire");
    int r = runner->log_pipe;
    if (r < 0 || (runner->instance.mode != MODE_SANDBOX && (r = open_cgroup(runner)) < 0) ||
        (r = runner->wire = address_connect(path, SOCK_SEQPACKET)) < 0 ||
        (r = packet_send(runner->wire, PACKET_JOB, runner->serial, -1)) < 0)
        return r;
    return runner->accept == ACCEPT_API ? 0 : runner_watch_wire(runner);
}

static void take_order(Runner *runner, const Value *order) {
    int r = !runner->launch && value_get(order, "launch") ? prepare(runner, order) : 0;
    if (r < 0) {
        fail(runner, "prepare the job", r);
        return;
    }
    /* The weight is the unit's, which competes with the pool's other jobs. */
    JobLimits limits = { runner->limits.weight, value_get_number(order, "memory_limit_kb", NO_LIMIT),
                         value_get_number(order, "task_limit", NO_LIMIT) };
    if (runner->cgroup >= 0)
        job_cgroup_set_limits(runner->cgroup, &runner->limits, &limits);
    runner->limits = limits;
    runner->wants_freezing = value_get_flag(order, "held") || value_get_flag(order, "ineligible");
    update_freezer(runner);
    if (value_get_text(order, "end_reason")) {
        runner->is_cancelled = true;
        runner_terminate(runner, delay_bounded(value_get_number(order, "grace", 0)));
    }
    runner_advance(runner);
}

static void on_gate(Channel *channel, const Value *record, void *userdata) {
    Runner *runner = userdata;
    if (!record) {
        sd_event_exit(runner->event, 0);
    } else if (!runner->result && value_is(record, "is", "job")) {
        take_order(runner, record);
    } else if (!runner->result && value_is(record, "is", "retire")) {
        runner->is_retiring = true;
        runner->grace = delay_bounded(value_get_number(record, "grace", 0));
        update_freezer(runner);
        runner_retire(runner, value_get_flag(record, "was_asked"));
    }
}

static int on_child(sd_event_source *source, const struct signalfd_siginfo *signal, void *userdata) {
    Runner *runner = userdata;
    int status;
    for (pid_t pid; (pid = waitpid(-1, &status, WNOHANG)) > 0;)
        if (pid == runner->pid) {
            runner->has_exited = true;
            runner->status = status;
        }
    if (runner->has_exited)
        runner_advance(runner);
    return 0;
}

/* systemd is stopping the unit, and kills what is left when its own patience ends. */
static int on_stop(sd_event_source *source, const struct signalfd_siginfo *signal, void *userdata) {
    Runner *runner = userdata;
    runner->is_cancelled = true;
    if (!runner->result)
        runner_terminate(runner, DAY);
    return 0;
}

static void on_answered(void *runner) {
    runner_advance(runner);
}

int runner_run(Runner *runner) {
    AUTO_FREE char *path = gate_path(&runner->instance, runner->gate_id, "control");
    int r = sd_event_new(&runner->event);
    if (r < 0 || (r = event_on_signal(runner->event, SIGCHLD, on_child, runner)) < 0 ||
        (r = event_on_signal(runner->event, SIGTERM, on_stop, runner)) < 0 || (r = socket_connect(path, true)) < 0 ||
        (r = channel_new(runner->event, r, on_gate, runner, &runner->gate)) < 0)
        return r;
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    conduit_init(&runner->conduit, runner->event, on_answered, runner);

    Value *greeting = channel_record("runner");
    value_set_number(greeting, "serial", strtoll(runner->serial, NULL, 10));
    channel_send(runner->gate, greeting);
    r = sd_event_loop(runner->event);
    family_signal(SIGKILL);
    return r;
}
