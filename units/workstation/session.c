#include "units/workstation/session.h"

#include <errno.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cgroups/fork.h"
#include "cgroups/usage.h"
#include "common/base/file.h"
#include "common/base/process.h"
#include "units/launch/outcome.h"

/* For what the shell leaves behind: time for an editor to save its buffers. */
#define LEFTOVER_GRACE (2 * SECOND)
#define LEFTOVER_POLL (20 * MILLISECOND)
#define MOVE_RETRY_DELAY (5 * SECOND)

Session *session_new(Station *station, const Value *order) {
    Session *session = NEW(Session);
    *session = (Session){ station,
                          value_get_number(order, "serial", 0),
                          value_ref(order),
                          PTY_CLOSED,
                          .start_report = -1,
                          .kill_time = NO_LIMIT };
    vector_append(&station->sessions, session);
    return session;
}

void session_free(Session *session) {
    vector_remove(&session->station->sessions, session);
    pty_close(&session->pty);
    fd_close(&session->start_report);
    berth_free(session->berth);
    berth_free(session->next);
    source_drop(&session->timer);
    source_drop(&session->retry);
    value_unref(session->order);
    value_unref(session->result);
    free(session->detail);
    free(session);
}

static bool is_berthed(const Session *session) {
    return session->station->instance.mode == MODE_SANDBOX ||
           (session->berth && value_is(session->order, "slice", session->berth->slice));
}

Value *session_record(const Session *session) {
    if (!is_berthed(session))
        return NULL;
    Value *record = value_new_record();
    value_set_number(record, "serial", session->serial);
    value_set(record, "step", value_ref(value_get(session->order, "step")));
    value_set_number(record, "pid", session->pid);
    value_set_text(record, "cgroup", session->berth ? session->berth->path : NULL);
    value_set_flag(record, "is_suspended", session != session->station->front || session->station->wants_alternative);
    return record;
}

static void conclude(Session *session, EndReason reason, const char *detail) {
    session->result = value_new_record();
    value_set_number(session->result, "serial", session->serial);
    value_set_text(session->result, "reason", end_reason_to_text(reason));
    value_set_text(session->result, "detail", detail);
    session->station->needs_review = true;
}

/* Without cgroups, a shell's descendants come to us when it exits: they are the children that we did not start. */
static Pids find_strays(const Station *station) {
    AUTO_PIDS Pids children = { 0 };
    Pids strays = { 0 };
    process_children(getpid(), &children);
    for (size_t i = 0; i < children.count; i++) {
        bool is_known = children.items[i] == station->signon.pid;
        VECTOR_FOREACH (const Session, session, &station->sessions)
            is_known |= children.items[i] == session->pid && !session->result;
        if (!is_known)
            pids_add(&strays, children.items[i]);
    }
    return strays;
}

static void send_signal(const Session *session, int signal) {
    if (session->pid == 0)
        return;
    if (session->berth) {
        job_cgroup_signal(session->berth->cgroup, signal);
    } else if (!session->result) {
        process_signal_tree(session->pid, signal);
    } else {
        AUTO_PIDS Pids strays = find_strays(session->station);
        for (size_t i = 0; i < strays.count; i++)
            process_signal_tree(strays.items[i], signal);
    }
}

static bool has_leftovers(const Session *session) {
    if (session->pid == 0 || session->berth)
        return session->pid > 0 && !berth_is_empty(session->berth);
    AUTO_PIDS Pids strays = find_strays(session->station);
    return strays.count > 0;
}

static void set_frozen(Session *session, bool is_frozen) {
    if (session->is_frozen == is_frozen)
        return;
    session->is_frozen = is_frozen;
    if (session->berth)
        job_cgroup_freeze(session->berth->cgroup, is_frozen);
    else
        send_signal(session, is_frozen ? SIGSTOP : SIGCONT);
}

/* A shell ignores SIGTERM, and a stopped job hears nothing until it is continued. */
static void ask_to_end(Session *session) {
    send_signal(session, SIGHUP);
    send_signal(session, SIGTERM);
    send_signal(session, SIGCONT);
    set_frozen(session, false);
}

static void end(Session *session, EndReason reason, const char *detail, int64_t grace) {
    int64_t kill_time = clock_now(CLOCK_MONOTONIC) + grace;
    session->kill_time = SMALLER(session->kill_time, kill_time);
    if (session->end_reason != END_NONE || session->result)
        return;
    session->end_reason = reason;
    session->detail = text_copy(detail);
    session->station->needs_review = true;
    ask_to_end(session);
}

void session_hang_up(Session *session, const char *why) {
    end(session, END_CANCELLED, why, value_get_number(session->station->orders, "grace", LEFTOVER_GRACE));
    pty_close(&session->pty);
}

void session_sign_off(Session *session) {
    end(session, END_EXITED, "It signed off.", value_get_number(session->station->orders, "grace", LEFTOVER_GRACE));
}

void session_exited(Session *session, int status) {
    AUTO_FREE char *failure = outcome_start_failure(session->start_report);
    bool is_out_of_memory = WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL && session->berth &&
                            usage_memory_kill(session->berth->cgroup) != MEMORY_KILL_NONE;
    if (failure) {
        conclude(session, END_NOT_STARTED, failure);
    } else {
        conclude(session, outcome_reason(status, session->end_reason, is_out_of_memory), session->detail);
        outcome_set_status(session->result, session->end_reason == END_EXITED ? 0 : status);
    }
    session->kill_time = SMALLER(session->kill_time, clock_now(CLOCK_MONOTONIC) + LEFTOVER_GRACE);
    ask_to_end(session);
}

static int spawn(Session *session) {
    int ends[2], r = pty_open(session->station, &session->pty);
    uid_t uid = (uid_t) value_get_number(value_get(session->order, "launch"), "uid", getuid());
    if (r < 0 || fchown(session->pty.slave, uid, -1) < 0 || pipe2(ends, O_CLOEXEC | O_NONBLOCK) < 0)
        return r < 0 ? r : -errno;
    AUTO_CLOSE int start_report = ends[1];
    session->start_report = ends[0];
    pid_t pid = cgroup_fork(session->berth ? session->berth->cgroup : -1);
    if (pid == 0)
        shell_launch(session, start_report);
    if (pid < 0)
        return pid;
    session->pid = pid;
    return 0;
}

static int on_wake(sd_event_source *source, uint64_t now, void *station) {
    ((Station *) station)->needs_review = true;
    return 0;
}

static void on_berth(void *userdata, const char *error) {
    Session *session = userdata;
    Station *station = session->station;
    CLEANUP(berth_freep) Berth *berth = TAKE(session->next);
    station->needs_review = true;
    if (session->result)
        return;
    if (error && session->pid == 0) {
        AUTO_FREE char *detail = text_format("Cannot get a place in its pool: %s.", error);
        conclude(session, END_NOT_STARTED, detail);
    } else if (error) {
        terminal_print(&station->terminal, "\nCannot move the job to its new pool yet: %s.\n", error);
        timer_after(station->event, &session->retry, MOVE_RETRY_DELAY, on_wake, station);
    } else {
        if (session->berth) {
            berth_move(session->berth, berth);
            session->earlier_cpu_time += LARGER(usage_cpu_time(session->berth->cgroup), 0);
        }
        berth_free(session->berth);
        session->berth = TAKE(berth);
        session->is_frozen = false;
    }
}

static void seek_berth(Session *session) {
    if (is_berthed(session) || session->next || timer_is_armed(session->retry))
        return;
    int r = berth_new(session->station, session->order, &session->next);
    if (r < 0) {
        on_berth(session, strerror(-r));
        return;
    }
    session->next->done = on_berth;
    session->next->userdata = session;
}

static void follow_order(Session *session) {
    const Value *order = session->order;
    if (value_get(order, "end_reason"))
        end(session, value_get_flag(order, "signs_off") ? END_EXITED : END_CANCELLED, value_get_text(order, "detail"),
            value_get_number(order, "grace", 0));
    if (session->end_reason != END_NONE) {
        if (session->pid == 0)
            conclude(session, END_CANCELLED, session->detail);
        return;
    }
    seek_berth(session);
    if (session->berth) {
        JobLimits limits = { value_get_number(order, "weight", session->berth->limits.weight),
                             value_get_number(order, "memory_limit_kb", NO_LIMIT),
                             value_get_number(order, "task_limit", NO_LIMIT) };
        job_cgroup_set_limits(session->berth->cgroup, &session->berth->limits, &limits);
        session->berth->limits = limits;
    }
    bool must_wait = value_get_flag(order, "held") || value_get_flag(order, "ineligible");
    int r = session->pid == 0 && !session->result && !must_wait && is_berthed(session) ? spawn(session) : 0;
    if (r < 0)
        conclude(session, END_NOT_STARTED, label_format("Cannot make its process: %s.", strerror(-r)).text);
    if (session->pid > 0)
        set_frozen(session, must_wait);
}

void session_review(Session *session) {
    Station *station = session->station;
    if (!session->result)
        follow_order(session);
    if (session->result && !has_leftovers(session)) {
        if (session->berth) {
            usage_describe(session->berth->cgroup, session->result);
            value_set_number(session->result, "cpu_ms",
                             value_get_number(session->result, "cpu_ms", 0) + session->earlier_cpu_time / MILLISECOND);
        }
        station_job_ended(station, session, TAKE(session->result));
        session_free(session);
        return;
    }
    int64_t now = clock_now(CLOCK_MONOTONIC);
    if (now >= session->kill_time)
        send_signal(session, SIGKILL);
    timer_set(station->event, &session->timer, CLOCK_MONOTONIC,
              session->result || now >= session->kill_time ? now + LEFTOVER_POLL : session->kill_time, on_wake,
              station);
}
