/* The gate of a prestart job entry: it carries orders to the runners, and keeps their results for the daemon. */
#include <errno.h>

#include "common/base/file.h"
#include "common/protocol/monitor.h"
#include "units/prestart/roster.h"

#define RUNNER_PATIENCE (90 * SECOND)
/* Nothing shows whether a *SOCKET program has served. One that has lasted this long is taken to have. */
#define PROVEN_AFTER (5 * SECOND)
/* More than a socket holds. What a job left behind might otherwise keep us listening for ever. */
#define LAST_PACKETS 1000

static void close_wire(Worker *worker) {
    source_drop(&worker->wire_source);
    fd_close(&worker->wire);
    worker->is_asking = false;
    worker->n_accepts_left = 0;
}

static void worker_free(Worker *worker) {
    vector_remove(&worker->roster->workers, worker);
    close_wire(worker);
    channel_free(worker->runner);
    source_drop(&worker->start_timer);
    value_unref(worker->order);
    value_unref(worker->process);
    value_unref(worker->result);
    free(worker);
}

/* Returns whether there may be more. */
static bool hear_wire(Worker *worker) {
    AUTO_PACKET Packet packet = { .fd = -1 };
    int r = packet_receive(worker->wire, &packet);
    if (r >= 0) {
        roster_hear(worker, &packet);
    } else if (r != -EAGAIN) {
        close_wire(worker);
        worker->state = WORKER_LEAVING;
        roster_review(worker->roster);
    }
    return r >= 0;
}

static int on_wire(sd_event_source *source, int fd, uint32_t events, void *worker) {
    hear_wire(worker);
    return 0;
}

static void finish(Worker *worker, const Value *result) {
    Roster *roster = worker->roster;
    /* Its last words may still be on the way. */
    for (int i = 0; i < LAST_PACKETS && worker->wire >= 0 && hear_wire(worker); i++)
        continue;
    bool is_proven = roster->accept == ACCEPT_SOCKET && worker->available_since > 0 &&
                     clock_now(CLOCK_MONOTONIC) - worker->available_since >= PROVEN_AFTER;
    worker->result = value_copy(result);
    value_set_number(worker->result, "serial", worker->serial);
    value_set_number(worker->result, "enhanced_type", worker->enhanced_type);
    value_set_flag(worker->result, "has_served", worker->n_uses > 0 || is_proven);
    value_set_flag(worker->result, "was_retired", worker->was_retired);
    worker->state = WORKER_LEAVING;
    close_wire(worker);
    channel_free(TAKE(worker->runner));
    source_drop(&worker->start_timer);
    channel_send(roster->gate->daemon, value_ref(worker->result));
    roster_review(roster);
}

static void abandon(Worker *worker, EndReason reason, const char *detail) {
    AUTO_VALUE Value *result = channel_record("result");
    value_set_text(result, "reason", end_reason_to_text(reason));
    value_set_text(result, "detail", detail);
    finish(worker, result);
}

static int on_start_overdue(sd_event_source *source, uint64_t now, void *worker) {
    abandon(worker, END_NOT_STARTED, "Its runner did not start.");
    return 0;
}

static Worker *find_worker(const Roster *roster, int64_t serial) {
    VECTOR_FOREACH (Worker, worker, &roster->workers)
        if (worker->serial == serial)
            return worker;
    return NULL;
}

/* A job's order and its runner may come either way round. */
static Worker *get_worker(Roster *roster, const Value *record) {
    int64_t serial = value_get_number(record, "serial", 0);
    Worker *worker = find_worker(roster, serial);
    if (!worker) {
        worker = NEW(Worker);
        *worker = (Worker){ roster, serial, .enhanced_type = ENHANCED_PRESTART, .wire = -1 };
        timer_after(roster->gate->event, &worker->start_timer, RUNNER_PATIENCE, on_start_overdue, worker);
        vector_append(&roster->workers, worker);
    }
    return worker;
}

static void pass_order(Worker *worker) {
    worker->is_frozen = value_get_flag(worker->order, "held") || value_get_flag(worker->order, "ineligible");
    worker->is_cancelled |= value_get_text(worker->order, "end_reason") != NULL;
    if (worker->order && worker->runner) {
        source_drop(&worker->start_timer);
        channel_send(worker->runner, value_ref(worker->order));
        value_unset(worker->order, "launch");
    } else if (worker->is_cancelled && !worker->result) {
        abandon(worker, END_CANCELLED, NULL);
    }
}

static void on_runner_record(Channel *channel, const Value *record, void *userdata) {
    Worker *worker = userdata;
    if (!record) {
        abandon(worker, END_LOST, "Its runner died.");
    } else if (value_is(record, "is", "result")) {
        finish(worker, record);
    } else if (value_is(record, "is", "process")) {
        roster_report_later(worker->roster, !worker->process);
        value_replace(&worker->process, value_ref(record));
    }
}

static void on_runner(GateProcess *gate, Channel *channel, const Value *record) {
    Worker *worker = value_is(record, "is", "runner") ? get_worker(gate->roster, record) : NULL;
    if (!worker || worker->runner || worker->result) {
        channel_free(channel);
        return;
    }
    channel_redirect(worker->runner = channel, on_runner_record, worker);
    pass_order(worker);
    roster_review(gate->roster);
}

static void on_caller(GateProcess *gate, int *wire, uid_t uid, Packet *packet) {
    if (packet->kind == PACKET_REQUEST && packet->fd >= 0) {
        roster_take_request(gate->roster, fd_take(&packet->fd), packet->text);
        return;
    }
    int64_t serial;
    Worker *worker = packet->kind == PACKET_JOB && text_to_number(packet->text, &serial) >= 0
                         ? find_worker(gate->roster, serial)
                         : NULL;
    if (!worker || !worker->runner || worker->wire >= 0 ||
        sd_event_add_io(gate->event, &worker->wire_source, *wire, EPOLLIN, on_wire, worker) < 0)
        return;
    worker->wire = fd_take(wire);
    if (gate->roster->accept == ACCEPT_SOCKET)
        packet_send(worker->wire, PACKET_LISTEN, NULL, gate->listener);
}

static void take_order(Worker *worker, const Value *record) {
    Value *order = value_copy(record);
    if (!value_get(order, "launch"))
        value_set(order, "launch", value_ref(value_get(worker->order, "launch")));
    value_replace(&worker->order, order);
    pass_order(worker);
}

/* Nobody is left to give them their turns, and requests must be served. */
static void thaw_ineligible(Roster *roster) {
    VECTOR_FOREACH (Worker, worker, &roster->workers)
        if (value_get_flag(worker->order, "ineligible")) {
            value_unset(worker->order, "ineligible");
            pass_order(worker);
        }
}

static void on_daemon(GateProcess *gate, const Value *record) {
    Roster *roster = gate->roster;
    Worker *named = find_worker(roster, value_get_number(record, "serial", 0));
    if (!record)
        thaw_ineligible(roster);
    else if (value_is(record, "is", "settings"))
        roster_take_settings(roster, record);
    else if (value_is(record, "is", "job"))
        take_order(get_worker(roster, record), record);
    else if (value_is(record, "is", "forget") && named)
        worker_free(named);
    else if (value_is(record, "is", "trim"))
        roster_trim(roster, value_get_number(record, "count", 0));
    else if (value_is(record, "is", "reset"))
        figures_reset(roster->figures, clock_now(CLOCK_MONOTONIC));
    roster_review(roster);
}

static void on_greeting(GateProcess *gate) {
    VECTOR_FOREACH (const Worker, worker, &gate->roster->workers)
        if (worker->result)
            channel_send(gate->daemon, value_ref(worker->result));
    roster_report(gate->roster);
}

const GateRole entry_role = { 0600, roster_open, on_daemon, on_greeting, on_runner, .on_caller = on_caller };
