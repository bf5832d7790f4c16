#include "units/workstation/session.h"

#include <errno.h>
#include <unistd.h>

#include "cgroups/fork.h"

/* For a hang-up that comes before the daemon has said. */
#define DEFAULT_GRACE (2 * SECOND)
#define MOVE_RETRY_DELAY (5 * SECOND)

static void request_review(void *session) {
    ((Session *) session)->station->needs_review = true;
}

Session *session_new(Station *station, const SessionOrder *order) {
    static const SupervisorRole role = { .is_interactive = true,
                                         .on_cleared = request_review,
                                         .on_change = request_review };
    Session *session = NEW(Session);
    *session = (Session){ .station = station, .order = session_order_copy(order), .pty = PTY_CLOSED };
    supervisor_init(&session->supervisor, &station->reaper, &role, session);
    vector_append(&station->sessions, session);
    return session;
}

static void scope_clear(SessionScope *scope) {
    keeper_free(TAKE(scope->keeper));
    free(TAKE(scope->slice));
}

void session_free(Session *session) {
    vector_remove(&session->station->sessions, session);
    pty_close(&session->pty);
    supervisor_clear(&session->supervisor);
    scope_clear(&session->scope);
    scope_clear(&session->next_scope);
    source_drop(&session->retry);
    session_order_clear(&session->order);
    free(session->detail);
    free(session);
}

static bool is_in_place(const Session *session) {
    return session->station->instance.mode == MODE_SANDBOX ||
           (session->scope.slice && text_equal(session->scope.slice, session->order.job.slice));
}

static bool is_ending(const Session *session) {
    return session->supervisor.end_reason != END_NONE || session->supervisor.status.is_set;
}

bool session_report(const Session *session, SessionReport *ret) {
    const Station *station = session->station;
    *ret = (SessionReport){ session->order.job.id, supervisor_process(&session->supervisor),
                            .is_suspended = session != station->front || station->wants_alternative };
    return is_in_place(session);
}

static void end(Session *session, EndReason reason, const char *detail, int64_t grace) {
    if (!is_ending(session)) {
        session->detail = text_copy(detail);
        request_review(session);
    }
    /* One that never had a shell cannot have signed off. */
    supervisor_end(&session->supervisor, session->supervisor.pid > 0 ? reason : END_CANCELLED, grace);
}

static int64_t grace_of(const Session *session) {
    return optional_or(session->station->orders.grace, DEFAULT_GRACE);
}

void session_hang_up(Session *session, const char *why) {
    end(session, END_CANCELLED, why, grace_of(session));
    pty_close(&session->pty);
}

void session_sign_off(Session *session) {
    end(session, END_EXITED, "It signed off.", grace_of(session));
}

static pid_t make_process(void *userdata, int start_report, int cgroup) {
    Session *session = userdata;
    const Launch *launch = session->order.job.launch;
    int r = launch ? pty_open(session->station, &session->pty) : -EINVAL;
    if (r < 0 || fchown(session->pty.slave, (uid_t) optional_or(launch->uid, getuid()), -1) < 0)
        return r < 0 ? r : -errno;
    pid_t pid = cgroup_fork(cgroup);
    if (pid == 0)
        shell_launch(session, start_report);
    return pid;
}

static int on_retry(sd_event_source *source, uint64_t now, void *session) {
    request_review(session);
    return 0;
}

static void fail_to_move(Session *session, const char *error) {
    Station *station = session->station;
    if (session->supervisor.pid == 0) {
        supervisor_fail(&session->supervisor, END_NOT_STARTED,
                        text_format("Cannot get a place in its pool: %s.", error));
        return;
    }
    terminal_print(&station->terminal, "\nCannot move the job to its new pool yet: %s.\n", error);
    timer_after(station->event, &session->retry, MOVE_RETRY_DELAY, on_retry, session);
}

static void on_keeper(void *userdata, const char *cgroup, const char *error) {
    Session *session = userdata;
    CLEANUP(scope_clear) SessionScope scope = TAKE_RECORD(session->next_scope);
    request_review(session);
    if (is_ending(session))
        return;
    if (!cgroup) {
        fail_to_move(session, error ? error : "Its keeper died");
        return;
    }
    int r = supervisor_enter_cgroup(&session->supervisor, cgroup, session->order.job.label);
    if (r < 0) {
        fail_to_move(session, strerror(-r));
        return;
    }
    /* The job now holds the scope up by itself, whatever becomes of the keeper. */
    keeper_stop_watching(scope.keeper);
    scope_clear(&session->scope);
    session->scope = TAKE_RECORD(scope);
}

static void seek_scope(Session *session) {
    const Station *station = session->station;
    SessionScope *next = &session->next_scope;
    if (is_in_place(session) || next->keeper || timer_is_armed(session->retry))
        return;
    int r = keeper_start(station->event, station->instance.mode, session->order.subsystem, session->order.job.slice,
                         on_keeper, session, &next->keeper);
    if (r < 0)
        fail_to_move(session, strerror(-r));
    else
        next->slice = text_copy(session->order.job.slice);
}

static void follow_order(Session *session) {
    const JobOrder *order = &session->order.job;
    Supervisor *supervisor = &session->supervisor;
    if (order->end_reason != END_NONE)
        end(session, session->order.signs_off ? END_EXITED : END_CANCELLED, session->order.detail, order->grace);
    if (is_ending(session))
        return;

    seek_scope(session);
    supervisor_adjust(supervisor, job_order_limits(order), job_order_freezes(order));
    if (supervisor->pid > 0 || is_ending(session) || supervisor_holds_back(supervisor) || !is_in_place(session))
        return;
    int r = supervisor_start(supervisor, make_process);
    if (r < 0)
        supervisor_fail_to(supervisor, "make its process", r);
}

void session_review(Session *session) {
    follow_order(session);
    if (session->supervisor.state != SUPERVISOR_IDLE || !is_ending(session))
        return;
    JobResult result = supervisor_result(&session->supervisor);
    result.id = session->order.job.id;
    if (!result.detail)
        result.detail = TAKE(session->detail);
    station_job_ended(session->station, session, result);
    request_review(session);
    session_free(session);
}
