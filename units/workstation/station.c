/* What a station does with its orders, and what it tells the daemon. */
#include "common/protocol/socket.h"
#include "units/workstation/session.h"

#define RECONNECT_INTERVAL (200 * MILLISECOND)
/* What a full-screen program leaves on if it is killed: attributes, no cursor, the mouse, bracketed paste, application
 * keys and the alternate screen. Its cursor may be anywhere, so what follows starts a line. */
#define RESET_MODES \
    "\033[0m\033[?25h\033[?1000l\033[?1002l\033[?1003l\033[?1006l\033[?2004l\033[?1l\033>\033[?1047l\r\n"

static const SessionOrder *find_order(const Station *station, int64_t serial) {
    for (size_t i = 0; i < station->orders.n_sessions; i++)
        if (station->orders.sessions[i].job.id.serial == serial)
            return &station->orders.sessions[i];
    return NULL;
}

void station_close(Station *station, int status, const char *reason) {
    if (station->is_closing)
        return;
    station->is_closing = station->needs_review = true;
    station->is_in_menu = false;
    station->exit_status = status;
    station->closing_reason = text_copy(reason);
    signon_withdraw(station);
    VECTOR_FOREACH (Session, session, &station->sessions)
        session_hang_up(session, reason);
}

void station_request_job(Station *station, const char *subsystem, Optional uid) {
    station->request.number++;
    station->request.uid = uid;
    record_set_text(&station->request.subsystem, subsystem);
    station->awaits_answer = true;
    if (!station->daemon)
        terminal_print(&station->terminal, "Waiting for sbsmgrd.\n");
}

void station_resume(Station *station) {
    station->wants_alternative = station->is_in_menu = false;
    station->needs_review = true;
    relay_ask_for_redraw(station);
}

static Session *other_session(const Station *station) {
    VECTOR_FOREACH (Session, session, &station->sessions)
        if (session != station->front)
            return session;
    return NULL;
}

void station_bring_to_front(Station *station, Session *session) {
    AUTO_FREE char *id = text_printable(session->order.name);
    terminal_print(&station->terminal, "\nBack in job %s.\n", id);
    station->front = session;
    station_resume(station);
}

void station_switch(Station *station) {
    if (!station->front || station->wants_alternative)
        return;
    buffer_clear(&station->keys);
    station->is_in_menu = false;
    station->needs_review = true;
    if (other_session(station))
        station_bring_to_front(station, other_session(station));
    else
        station->wants_alternative = true;
}

static int exit_status_of(const JobResult *result) {
    if (result->reason == END_SIGNALED)
        return 128 + (int) result->figures.signal.value;
    return result->reason == END_EXITED ? (int) result->figures.exit_code.value : EXIT_FAILURE;
}

void station_forget_result(Station *station, size_t index) {
    job_result_free(station->results.items[index]);
    vector_remove_at(&station->results, index);
}

void station_job_ended(Station *station, Session *session, JobResult result) {
    JobResult *kept = NEW(JobResult);
    *kept = result;
    vector_append(&station->results, kept);
    if (session != station->front)
        return;
    if (!station->wants_alternative) {
        pty_drain(station, &session->pty);
        buffer_clear(&station->keys);
    }
    if (session->supervisor.pid > 0 && (session->supervisor.end_reason != END_NONE || !result.figures.exit_code.is_set))
        relay_control(station, RESET_MODES);
    const char *detail = result.reason == END_EXITED ? NULL : result.detail;
    AUTO_FREE char *reason = detail ? text_printable(detail) : NULL;
    Session *other = other_session(station);
    station->front = NULL;
    station->wants_alternative = station->is_in_menu = false;

    if (session->order.ends_connection || (!other && station->orders.bypasses)) {
        station_close(station, exit_status_of(&result), reason);
    } else if (other && !station->is_closing) {
        if (reason)
            terminal_print(&station->terminal, "\n%s\n", reason);
        station_bring_to_front(station, other);
    } else {
        text_replace(&station->message, reason);
    }
}

static bool has_job(const Station *station, int64_t serial) {
    VECTOR_FOREACH (const JobResult, result, &station->results)
        if (result->id.serial == serial)
            return true;
    VECTOR_FOREACH (const Session, session, &station->sessions)
        if (session->order.job.id.serial == serial)
            return true;
    return false;
}

static void take_jobs(Station *station) {
    for (size_t i = station->results.count; i-- > 0;)
        if (!find_order(station, ((const JobResult *) station->results.items[i])->id.serial))
            station_forget_result(station, i);

    VECTOR_FOREACH (Session, session, &station->sessions) {
        const SessionOrder *order = find_order(station, session->order.job.id.serial);
        if (order) {
            session_order_clear(&session->order);
            session->order = session_order_copy(order);
        } else {
            session_hang_up(session, "The daemon no longer has it as active.");
        }
    }

    for (size_t i = 0; i < station->orders.n_sessions; i++) {
        const SessionOrder *order = &station->orders.sessions[i];
        if (has_job(station, order->job.id.serial))
            continue;
        station->front = session_new(station, order);
        station->wants_alternative = false;
        if (station->is_closing)
            session_hang_up(station->front, station->closing_reason);
    }
}

static void take_answer(Station *station, const char *refusal) {
    station->awaits_answer = false;
    if (!refusal)
        return;
    buffer_clear(&station->keys);
    if (!station->orders.bypasses) {
        text_replace(&station->message, refusal);
    } else if (station->front) {
        terminal_print(&station->terminal, "\n%s\n", refusal);
        station_resume(station);
    } else {
        station_close(station, EXIT_FAILURE, refusal);
    }
}

static void take_orders(Station *station, StationOrders *given) {
    CLEANUP(station_orders_clear) StationOrders before = station->orders;
    const StationOrders *orders = &station->orders;
    bool is_first = !station->has_orders;
    station->orders = TAKE_RECORD(*given);
    station->has_orders = true;

    if (orders->dismissal) {
        station->awaits_answer = false;
        station_close(station, EXIT_FAILURE, orders->dismissal);
    }
    if (is_first && !station->is_closing)
        relay_open(station, orders->terminal);
    take_jobs(station);
    if (station->awaits_answer && orders->n_answered >= station->request.number)
        take_answer(station, orders->refusal);
    if (orders->n_switches > before.n_switches)
        station_switch(station);
}

static int on_reconnect(sd_event_source *source, uint64_t now, void *station) {
    station_connect(station);
    return 0;
}

static void on_daemon(Channel *channel, const Value *record, void *userdata) {
    Station *station = userdata;
    station->needs_review = true;
    if (!record) {
        channel_free(TAKE(station->daemon));
        timer_after(station->event, &station->reconnect, RECONNECT_INTERVAL, on_reconnect, station);
    } else {
        CLEANUP(to_station_clear) ToStation message = to_station_decode(record);
        if (message.kind == TO_STATION_ORDERS)
            take_orders(station, &message.orders);
    }
}

void station_connect(Station *station) {
    AUTO_FREE char *path = instance_path(&station->instance, STATIONS_SOCKET_NAME);
    int fd = socket_connect(path, false);
    if (fd < 0 || channel_new(station->event, fd, on_daemon, station, &station->daemon) < 0) {
        timer_after(station->event, &station->reconnect, RECONNECT_INTERVAL, on_reconnect, station);
        return;
    }
    value_replace(&station->told, NULL);
    station->needs_review = true;
}

static void tell(Station *station) {
    AUTO_FREE SessionReport *sessions = NEW_ARRAY(SessionReport, station->sessions.count);
    AUTO_FREE JobResult *results = NEW_ARRAY(JobResult, station->results.count);
    StationReport report = { .device = station->device,
                             .token = station->token.text,
                             .has_served = station->has_orders,
                             .awaits_line = station->listen_source != NULL,
                             .request = station->awaits_answer ? &station->request : NULL,
                             .sessions = sessions,
                             .results = results,
                             .failure = station->failure };
    VECTOR_FOREACH (const Session, session, &station->sessions)
        if (session_report(session, &sessions[report.n_sessions]))
            report.n_sessions++;
    VECTOR_FOREACH (const JobResult, result, &station->results)
        results[report.n_results++] = *result;

    Value *record = from_station_encode(&(FromStation){ FROM_STATION_REPORT, report });
    if (!value_equal(record, station->told))
        channel_send(station->daemon, value_ref(record));
    value_replace(&station->told, record);
}

bool station_review(Station *station) {
    while (station->needs_review) {
        station->needs_review = false;
        for (size_t i = station->sessions.count; i-- > 0;)
            session_review(station->sessions.items[i]);
        /* Until the daemon has stored a job's end, it has not said who has the device next. */
        bool is_free = station->sessions.count == 0 && station->results.count == 0;
        if (!station->is_closing && station->terminal.fd >= 0 && !station->awaits_answer &&
            (is_free || station->wants_alternative))
            signon_offer(station);
        else
            signon_withdraw(station);
        tell(station);
    }
    bool awaits_daemon = station->results.count > 0 || station->awaits_answer;
    return !station->is_closing || station->sessions.count > 0 || (awaits_daemon && !station->is_stopping);
}
