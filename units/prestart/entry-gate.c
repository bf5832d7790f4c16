/* The gate of a prestart job entry: it carries orders to the runners, and keeps their results for the daemon. */
#include <errno.h>
#include <signal.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/protocol/monitor.h"
#include "units/prestart/outcomes.h"
#include "units/prestart/strays.h"

#define RUNNER_PATIENCE (90 * SECOND)
/* Nothing shows whether a *SOCKET program has served. One that has lasted this long is taken to have. */
#define PROVEN_AFTER (5 * SECOND)
/* More than a socket holds. What a job left behind might otherwise keep us listening for ever. */
#define LAST_PACKETS 1000

static void close_wire(Worker *worker) {
    worker_end_transit(worker, false);
    source_drop(&worker->wire_source);
    fd_close(&worker->wire);
    worker->is_asking = false;
    worker->n_accepts_left = 0;
}

void worker_free(Worker *worker) {
    outcome_settle(worker, "Its job was lost.");
    vector_remove(&worker->set->workers, worker);
    close_wire(worker);
    channel_free(worker->runner);
    source_drop(&worker->start_timer);
    job_order_clear(&worker->order);
    job_process_clear(&worker->process);
    job_result_clear(&worker->result);
    if (worker->stray_log)
        unlink(worker->stray_log);
    free(worker->stray_log);
    free(worker->instance);
    free(worker->dismissal);
    free(worker);
}

/* A wire has an error if its far end was closed on packets that were not received. A request is the last of those. */
static bool was_left_unread(int wire) {
    int error = 0;
    getsockopt(wire, SOL_SOCKET, SO_ERROR, &error, &(socklen_t){ sizeof error });
    return error == ECONNRESET;
}

/* Returns whether there may be more. */
static bool hear_wire(Worker *worker) {
    AUTO_PACKET Packet packet = { .fd = -1 };
    if (worker->use.in_transit && was_left_unread(worker->wire))
        worker_end_transit(worker, true);
    int r = packet_receive(worker->wire, &packet);
    if (r >= 0) {
        worker_set_hear(worker, &packet);
    } else if (r != -EAGAIN) {
        close_wire(worker);
        worker->state = WORKER_LEAVING;
        worker_set_review(worker->set);
    }
    return r >= 0;
}

static int on_wire(sd_event_source *source, int fd, uint32_t events, void *worker) {
    hear_wire(worker);
    return 0;
}

static void report_result(const Worker *worker) {
    if (!worker_is_stray(worker))
        gate_tell_daemon(worker->set->gate, &(FromGate){ FROM_GATE_RESULT, .result = worker->result });
}

/* Those who wait for it alone are told, or they would wait until the program is repaired. A kill shows no such need. */
static void note_failed_start(Worker *worker) {
    WorkerSet *set = worker->set;
    backoff_note_failure(&set->backoff, set->clock(CLOCK_MONOTONIC));
    int64_t signal = optional_or(worker->result.figures.signal, 0);
    bool was_killed = worker->result.reason == END_SIGNALED && (signal == SIGKILL || signal == SIGTERM);
    if (worker->enhanced_type == ENHANCED_PRESTART && !was_killed && !worker_set_has_prospect(set))
        worker_set_reject_waiting(set, "The program did not start. 'sbsmgr prestart' says why.");
}

static void finish(Worker *worker, const JobResult *result) {
    WorkerSet *set = worker->set;
    /* Its last words may still be on the way. */
    for (int i = 0; i < LAST_PACKETS && worker->wire >= 0 && hear_wire(worker); i++)
        continue;
    bool is_proven = set->accept == ACCEPT_SOCKET && worker->available_since > 0 &&
                     clock_now(CLOCK_MONOTONIC) - worker->available_since >= PROVEN_AFTER;
    worker->result = job_result_copy(result);
    worker->result.reason = result->reason == END_NONE ? END_LOST : result->reason;
    worker->result.id.serial = worker->serial;
    worker->result.enhanced_type = optional_of(worker->enhanced_type);
    worker->result.has_served = worker->n_uses > 0 || is_proven;
    worker->result.was_retired = worker->was_retired;
    if (worker->was_retired && result->reason == END_EXITED && !result->detail)
        record_set_text(&worker->result.detail, worker->dismissal);
    worker->state = WORKER_LEAVING;
    close_wire(worker);
    channel_free(TAKE(worker->runner));
    source_drop(&worker->start_timer);
    outcome_settle_by_result(worker);
    if (worker->has_order && !worker->result.has_served && !worker->was_retired && result->reason != END_CANCELLED)
        note_failed_start(worker);
    report_result(worker);
    worker_set_review(set);
}

void worker_abandon(Worker *worker, EndReason reason, const char *detail) {
    finish(worker, &(JobResult){ .reason = reason, .detail = detail });
}

static int on_start_overdue(sd_event_source *source, uint64_t now, void *worker) {
    worker_abandon(worker, END_NOT_STARTED, "Its runner did not start.");
    return 0;
}

void worker_await_runner(Worker *worker) {
    timer_after(worker->set->gate->event, &worker->start_timer, RUNNER_PATIENCE, on_start_overdue, worker);
}

static Worker *find_worker(const WorkerSet *set, int64_t serial) {
    VECTOR_FOREACH (Worker, worker, &set->workers)
        if (worker->serial == serial || (serial < 0 && worker->stray_serial == serial))
            return worker;
    return NULL;
}

Worker *worker_new(WorkerSet *set, int64_t serial) {
    Worker *worker = NEW(Worker);
    *worker = (Worker){ set, serial, .enhanced_type = ENHANCED_PRESTART, .wire = -1 };
    vector_append(&set->workers, worker);
    return worker;
}

/* A job's order and its runner may come either way round. */
static Worker *get_worker(WorkerSet *set, int64_t serial) {
    Worker *worker = find_worker(set, serial);
    if (!worker && (worker = stray_find_early(set, serial)))
        worker->serial = serial;
    if (!worker) {
        worker = worker_new(set, serial);
        worker_await_runner(worker);
    }
    return worker;
}

static void pass_order(Worker *worker) {
    worker->is_cancelled |= worker->order.end_reason != END_NONE;
    if (worker->has_order && worker->runner) {
        source_drop(&worker->start_timer);
        channel_send(worker->runner, to_runner_encode(&(ToRunner){ TO_RUNNER_ORDER, .order = worker->order }));
        /* It is large, and needed only once. */
        launch_free(TAKE(worker->order.launch));
    } else if (worker->is_cancelled && !worker_has_ended(worker)) {
        worker_abandon(worker, END_CANCELLED, NULL);
    }
}

static void on_runner_record(Channel *channel, const Value *record, void *userdata) {
    Worker *worker = userdata;
    CLEANUP(to_gate_clear) ToGate message = to_gate_decode(record);
    if (!record) {
        worker_abandon(worker, END_LOST, "Its runner died.");
    } else if (message.kind == TO_GATE_RESULT) {
        finish(worker, &message.result);
    } else if (message.kind == TO_GATE_PROCESS) {
        worker_set_report_within(worker->set, REPORT_INTERVAL);
        job_process_clear(&worker->process);
        worker->process = TAKE_RECORD(message.process);
    } else if (message.kind == TO_GATE_STOPPING) {
        worker_dismiss(worker, UNIT_STOPPED);
        worker_set_review(worker->set);
    } else if (message.kind == TO_GATE_SILENT) {
        outcome_drop_silent(worker, message.probe.use);
    }
}

static GreetingVerdict on_runner(Gate *gate, Channel *channel, const RunnerGreeting *greeting) {
    WorkerSet *set = gate->worker_set;
    /* The daemon of an older gate knows no strays. */
    bool has_strays = gate->description.revision > 0;
    Worker *worker = stray_meet_foreseen(set, greeting->instance);
    if (!worker)
        worker = has_strays ? find_worker(set, greeting->serial) : get_worker(set, greeting->serial);
    if (!worker || worker->runner || worker_has_ended(worker)) {
        if (!has_strays)
            return GREETING_REJECTED;
        worker = stray_new(set);
    }
    text_replace(&worker->instance, greeting->instance);
    channel_redirect(worker->runner = channel, on_runner_record, worker);
    pass_order(worker);
    worker_set_review(set);
    return GREETING_ACCEPTED;
}

static void on_caller(Gate *gate, int *wire, uid_t uid, Packet *packet) {
    if (packet->kind == PACKET_REQUEST && packet->fd >= 0) {
        worker_set_take_request(gate->worker_set, fd_take(&packet->fd), packet->text);
        return;
    }
    if (packet->kind == PACKET_LISTEN && packet->fd >= 0 && gate->listener < 0) {
        worker_set_listen(gate->worker_set, fd_take(&packet->fd));
        return;
    }
    int64_t serial;
    Worker *worker = packet->kind == PACKET_JOB && text_to_number(packet->text, &serial) >= 0
                         ? find_worker(gate->worker_set, serial)
                         : NULL;
    if (!worker || !worker->runner || worker->wire >= 0 ||
        sd_event_add_io(gate->event, &worker->wire_source, *wire, EPOLLIN, on_wire, worker) < 0)
        return;
    worker->wire = fd_take(wire);
    if (gate->listener < 0 && packet->fd >= 0)
        worker_set_listen(gate->worker_set, fd_take(&packet->fd));
    if (gate->worker_set->accept == ACCEPT_SOCKET)
        packet_send(worker->wire, PACKET_LISTEN, NULL, gate->listener);
}

void worker_take_order(Worker *worker, JobOrder *order) {
    if (!order->launch)
        order->launch = TAKE(worker->order.launch);
    job_order_clear(&worker->order);
    worker->order = TAKE_RECORD(*order);
    worker->has_order = true;
    pass_order(worker);
}

/* Nobody is left to give them their turns, and requests must be served. */
static void thaw_ineligible(WorkerSet *set) {
    VECTOR_FOREACH (Worker, worker, &set->workers)
        if (worker->order.is_ineligible) {
            worker->order.is_ineligible = false;
            pass_order(worker);
        }
}

static void adopt(WorkerSet *set, const Adoption *adoption) {
    Worker *stray = find_worker(set, adoption->stray);
    if (!stray || !worker_is_stray(stray)) {
        worker_abandon(get_worker(set, adoption->serial), END_CANCELLED, UNIT_STOPPED);
        return;
    }
    stray_adopt(stray, adoption);
    if (worker_has_ended(stray))
        report_result(stray);
}

static void take_standby(WorkerSet *set, JobOrder *order) {
    job_order_clear(&set->standby);
    set->standby = TAKE_RECORD(*order);
}

static void on_daemon(Gate *gate, ToGate *message) {
    WorkerSet *set = gate->worker_set;
    if (!message)
        thaw_ineligible(set);
    else if (message->kind == TO_GATE_SETTINGS)
        worker_set_take_settings(set, &gate->settings);
    else if (message->kind == TO_GATE_ORDER)
        worker_take_order(get_worker(set, message->order.id.serial), &message->order);
    else if (message->kind == TO_GATE_FORGET && find_worker(set, message->id.serial))
        worker_free(find_worker(set, message->id.serial));
    else if (message->kind == TO_GATE_ADOPT)
        adopt(set, &message->adoption);
    else if (message->kind == TO_GATE_STANDBY)
        take_standby(set, &message->order);
    else if (message->kind == TO_GATE_TRIM)
        worker_set_trim(set, message->trim.count);
    else if (message->kind == TO_GATE_RESET)
        figures_reset(set->figures, clock_now(CLOCK_MONOTONIC));
    worker_set_review(set);
}

static void on_greeting(Gate *gate) {
    outcomes_report(gate->worker_set);
    VECTOR_FOREACH (const Worker, worker, &gate->worker_set->workers)
        if (worker_has_ended(worker))
            report_result(worker);
    worker_set_report(gate->worker_set);
}

/* Requests in progress finish first. */
static void on_stop(Gate *gate) {
    worker_set_take_settings(gate->worker_set, &gate->settings);
    worker_set_report(gate->worker_set);
    worker_set_review(gate->worker_set);
}

const GateRole entry_role = { 0600, worker_set_open, on_daemon, on_greeting, on_runner, NULL, on_caller, on_stop };
