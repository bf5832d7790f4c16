/* What a station does with its orders, and what it tells the daemon. */
#include "common/protocol/socket.h"
#include "units/workstation/session.h"

#define RECONNECT_INTERVAL (200 * MILLISECOND)
/* What a full-screen program leaves on if it is killed: attributes, no cursor, the mouse, bracketed paste, application
 * keys and the alternate screen. Its cursor may be anywhere, so what follows starts a line. */
#define RESET_MODES \
    "\033[0m\033[?25h\033[?1000l\033[?1002l\033[?1003l\033[?1006l\033[?2004l\033[?1l\033>\033[?1047l\r\n"

static const Value *find_serial(const Value *records, int64_t serial) {
    VALUE_FOREACH (record, records)
        if (value_get_number(record, "serial", 0) == serial)
            return record;
    return NULL;
}

void station_close(Station *station, int status, const char *reason) {
    if (station->is_closing)
        return;
    station->is_closing = station->needs_review = true;
    station->is_in_menu = false;
    station->exit_status = status;
    station->farewell = text_copy(reason);
    signon_withdraw(station);
    VECTOR_FOREACH (Session, session, &station->sessions)
        session_hang_up(session, reason);
}

void station_request_job(Station *station, const char *subsystem, const Value *uid) {
    value_replace(&station->request, value_new_record());
    value_set_number(station->request, "number", ++station->n_requests);
    value_set_text(station->request, "subsystem", subsystem);
    value_set(station->request, "uid", value_ref(uid));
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
    AUTO_FREE char *id = text_printable(value_get_text(session->order, "id"));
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

static int exit_status_of(const Value *result) {
    if (value_is(result, "reason", end_reason_to_text(END_SIGNALED)))
        return 128 + (int) value_get_number(result, "signal", 0);
    return value_is(result, "reason", end_reason_to_text(END_EXITED)) ? (int) value_get_number(result, "exit_code", 0)
                                                                      : EXIT_FAILURE;
}

void station_job_ended(Station *station, Session *session, Value *result) {
    value_append(station->results, result);
    if (session != station->front)
        return;
    if (!station->wants_alternative) {
        pty_drain(station, &session->pty);
        buffer_clear(&station->keys);
    }
    if (session->pid > 0 && (session->end_reason != END_NONE || !value_get(result, "exit_code")))
        relay_control(station, RESET_MODES);
    const char *detail =
        value_is(result, "reason", end_reason_to_text(END_EXITED)) ? NULL : value_get_text(result, "detail");
    AUTO_FREE char *reason = detail ? text_printable(detail) : NULL;
    Session *other = other_session(station);
    station->front = NULL;
    station->wants_alternative = station->is_in_menu = false;

    if (value_get_flag(session->order, "ends_connection") || (!other && value_get_flag(station->orders, "bypasses"))) {
        station_close(station, exit_status_of(result), reason);
    } else if (other && !station->is_closing) {
        if (reason)
            terminal_print(&station->terminal, "\n%s\n", reason);
        station_bring_to_front(station, other);
    } else {
        text_replace(&station->message, reason);
    }
}

static void take_jobs(Station *station, const Value *jobs) {
    Value *results = value_new_list();
    VALUE_FOREACH (result, station->results)
        if (find_serial(jobs, value_get_number(result, "serial", 0)))
            value_append(results, value_ref(result));
    value_replace(&station->results, results);

    VECTOR_FOREACH (Session, session, &station->sessions) {
        const Value *order = find_serial(jobs, session->serial);
        if (order)
            value_replace(&session->order, value_ref(order));
        else
            session_hang_up(session, "The daemon no longer has it as active.");
    }
    VALUE_FOREACH (order, jobs) {
        int64_t serial = value_get_number(order, "serial", 0);
        bool is_known = find_serial(results, serial);
        VECTOR_FOREACH (const Session, session, &station->sessions)
            is_known |= session->serial == serial;
        if (is_known)
            continue;
        station->front = session_new(station, order);
        station->wants_alternative = false;
        if (station->is_closing)
            session_hang_up(station->front, station->farewell);
    }
}

static void take_answer(Station *station, const char *refusal) {
    value_replace(&station->request, NULL);
    if (!refusal)
        return;
    buffer_clear(&station->keys);
    if (!value_get_flag(station->orders, "bypasses")) {
        text_replace(&station->message, refusal);
    } else if (station->front) {
        terminal_print(&station->terminal, "\n%s\n", refusal);
        station_resume(station);
    } else {
        station_close(station, EXIT_FAILURE, refusal);
    }
}

static void take_orders(Station *station, const Value *orders) {
    AUTO_VALUE Value *before = station->orders;
    station->orders = value_ref(orders);
    if (value_get_text(orders, "dismissal")) {
        value_replace(&station->request, NULL);
        station_close(station, EXIT_FAILURE, value_get_text(orders, "dismissal"));
    }
    if (!before && !station->is_closing)
        relay_open(station, value_get_text(orders, "terminal"));
    take_jobs(station, value_get(orders, "jobs"));
    if (station->request && value_get_number(orders, "answered", 0) >= station->n_requests)
        take_answer(station, value_get_text(orders, "refusal"));
    if (value_get_number(orders, "switches", 0) > value_get_number(before, "switches", 0))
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
    } else if (value_is(record, "is", "orders")) {
        take_orders(station, record);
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
    AUTO_VALUE Value *state = channel_record("state");
    Value *jobs = value_new_list();
    VECTOR_FOREACH (const Session, session, &station->sessions) {
        Value *record = session_record(session);
        if (record)
            value_append(jobs, record);
    }
    value_set_text(state, "device", station->device);
    value_set_text(state, "token", station->token.text);
    value_set_flag(state, "has_served", station->orders);
    value_set_flag(state, "awaits_line", station->listen_source);
    value_set(state, "request", value_ref(station->request));
    value_set(state, "jobs", jobs);
    value_set(state, "results", value_copy(station->results));
    value_set_text(state, "failure", station->failure);
    if (!value_equal(state, station->told))
        channel_send(station->daemon, value_ref(state));
    value_replace(&station->told, TAKE(state));
}

bool station_review(Station *station) {
    while (station->needs_review) {
        station->needs_review = false;
        for (size_t i = station->sessions.count; i-- > 0;)
            session_review(station->sessions.items[i]);
        /* Until the daemon has stored a job's end, it has not said who has the device next. */
        bool is_free = station->sessions.count == 0 && value_count(station->results) == 0;
        if (!station->is_closing && station->terminal.fd >= 0 && !station->request &&
            (is_free || station->wants_alternative))
            signon_offer(station);
        else
            signon_withdraw(station);
        tell(station);
    }
    bool awaits_daemon = value_count(station->results) > 0 || station->request;
    return !station->is_closing || station->sessions.count > 0 || (awaits_daemon && !station->is_stopping);
}
