#include "units/prestart/outcomes.h"

#include "units/prestart/callers.h"

/* Time is counted in ticks, so a request costs no timer, and a job that was held or frozen is not taken to be slow. */
#define TICK (250 * MILLISECOND)
#define LONGEST_TICK SECOND
/* A client can cause failures, so only so many in a minute are logged. */
#define LOGGED_MISHAPS 20

static void tell_runner(const Worker *worker, const ToRunner *message) {
    channel_send(worker->runner, to_runner_encode(message));
}

void outcomes_report(WorkerSet *set) {
    if (!set->gate->daemon)
        return;
    VECTOR_FOREACH (Mishap, mishap, &set->mishaps) {
        gate_tell_daemon(set->gate, &(FromGate){ FROM_GATE_MISHAP, .mishap = *mishap });
        mishap_free(mishap);
    }
    vector_clear(&set->mishaps);
}

static void log_mishap(const Worker *worker, const char *reason) {
    WorkerSet *set = worker->set;
    int64_t minute = set->clock(CLOCK_MONOTONIC) / MINUTE;
    set->n_mishaps = minute == set->minute ? set->n_mishaps + 1 : 1;
    set->minute = minute;
    if (set->n_mishaps <= LOGGED_MISHAPS && set->mishaps.count < LOGGED_MISHAPS)
        vector_append(&set->mishaps, mishap_clone(&(Mishap){ worker->serial, reason }));
    outcomes_report(set);
}

void outcome_note_unread(Worker *worker, bool is_unread) {
    Use *use = &worker->use;
    Figures *figures = worker->set->figures;
    if (use->is_unread && !is_unread) {
        figures->waited += !use->has_waited;
        figures->wait_time += worker->set->clock(CLOCK_MONOTONIC) - use->began_at;
    }
    use->is_unread = is_unread && use->is_open;
}

/* `count` is the figure for a failure of that kind. */
static void settle(Worker *worker, const char *failure, int64_t *count) {
    if (!worker->use.is_open)
        return;
    outcome_note_unread(worker, false);
    worker->use.is_open = false;
    worker->set->used_at = worker->set->clock(CLOCK_MONOTONIC);
    callers_tell(worker, failure);
    if (failure) {
        ++*count;
        log_mishap(worker, failure);
    }
}

void outcome_settle(Worker *worker, const char *failure) {
    settle(worker, failure, &worker->set->figures->failed);
}

/* A program may serve one request and exit. */
void outcome_settle_by_result(Worker *worker) {
    AUTO_FREE char *failure = request_failure_text(&worker->result);
    outcome_settle(worker, failure);
}

void outcome_drop_silent(Worker *worker, int64_t use) {
    Label failure = label_format("Its client was silent for %s, which is IDLTIMEOUT.",
                                 duration_text(worker->set->gate->settings.idle_timeout).text);
    if (use == worker->n_uses)
        settle(worker, failure.text, &worker->set->figures->timed_out);
    tell_runner(worker, &(ToRunner){ TO_RUNNER_DROP });
}

static void time_out(Worker *worker) {
    Label failure = label_format("It took longer than %s, which is RQSTIMEOUT.",
                                 duration_text(worker->set->gate->settings.request_timeout).text);
    settle(worker, failure.text, &worker->set->figures->timed_out);
    worker_dismiss(worker, "A request had taken longer than RQSTIMEOUT.");
    tell_runner(worker, &(ToRunner){ TO_RUNNER_TIME_OUT });
    worker_set_review(worker->set);
}

static void charge(Worker *worker, int64_t now) {
    const GateSettings *settings = &worker->set->gate->settings;
    Use *use = &worker->use;
    use->spent += SMALLER(now - LARGER(use->began_at, worker->set->ticked_at), LONGEST_TICK);
    if (settings->request_timeout > 0 && use->spent >= settings->request_timeout)
        time_out(worker);
    else if (settings->idle_timeout > 0 && use->is_open && use->spent >= TICK)
        tell_runner(worker, &(ToRunner){ TO_RUNNER_PROBE, .probe = { worker->n_uses, settings->idle_timeout } });
}

/* A job whose client has been dropped still has to come back in time. */
static int on_tick(sd_event_source *source, uint64_t due, void *userdata) {
    WorkerSet *set = userdata;
    int64_t now = set->clock(CLOCK_MONOTONIC);
    bool is_busy = false;
    VECTOR_FOREACH (Worker, worker, &set->workers) {
        is_busy |= worker->state == WORKER_IN_USE;
        if (worker->state == WORKER_IN_USE && !job_order_freezes(&worker->order))
            charge(worker, now);
    }
    set->ticked_at = now;
    timer_after(set->gate->event, &set->tick_timer, is_busy ? TICK : NO_LIMIT, on_tick, set);
    return 0;
}

void outcome_await(Worker *worker, Optional tag) {
    WorkerSet *set = worker->set;
    outcome_settle(worker, NULL);
    worker->use = (Use){ .is_open = true, .began_at = set->clock(CLOCK_MONOTONIC) };
    callers_match(worker, tag);
    if (!set->tick_timer)
        timer_after(set->gate->event, &set->tick_timer, TICK, on_tick, set);
}
