#include "units/prestart/worker-set.h"

#include <inttypes.h>
#include <linux/sockios.h>
#include <poll.h>
#include <sys/ioctl.h>

#include "common/base/file.h"
#include "common/protocol/prestart-address.h"
#include "units/prestart/hangup.h"
#include "units/prestart/outcomes.h"
#include "units/prestart/strays.h"

/* At one go, so that any language can count them. */
#define MOST_ACCEPTS 1000000
#define TRANSIT_INTERVAL (2 * MILLISECOND)
/* The daemon need not compete for a CPU with the request that has waited for the job. */
#define READINESS_REPORT_DELAY (15 * MILLISECOND)
#define UNREACHABLE "Its program no longer took requests."

typedef struct WaitingRequest {
    int connection;
    char *parameters;
    int64_t since; /* 0 while a job is on its way to it */
} WaitingRequest;

/* Only the daemon can replace a job, so without it none is spent. */
static int64_t uses_left(const Worker *worker) {
    const WorkerSet *set = worker->set;
    return set->gate->daemon ? set->max_use - worker->n_uses : NO_LIMIT;
}

static bool must_leave(const Worker *worker) {
    return worker->is_cancelled || worker->dismissal || worker->was_retired || worker->set->is_closing ||
           uses_left(worker) <= 0;
}

const char *worker_set_closing_reason(const WorkerSet *set) {
    return set->gate->settings.is_closing ? set->gate->settings.closing_reason : SOCKET_STOPPED;
}

static const char *reason_to_leave(const Worker *worker) {
    if (worker->set->is_closing)
        return worker_set_closing_reason(worker->set);
    return uses_left(worker) <= 0 ? "It had served MAXUSE requests." : NULL;
}

void worker_dismiss(Worker *worker, const char *reason) {
    if (!worker->dismissal)
        worker->dismissal = text_copy(reason);
}

/* Only the daemon can end a trial. */
static bool is_on_trial(const Worker *worker) {
    const Gate *gate = worker->set->gate;
    return gate->settings.trial_from > 0 && worker->serial >= gate->settings.trial_from && gate->daemon;
}

static bool is_listening(const Worker *worker) {
    return worker->n_accepts_left > 0;
}

static bool is_available(const Worker *worker) {
    return worker->state == WORKER_AVAILABLE && !job_order_freezes(&worker->order) && !must_leave(worker) &&
           !is_on_trial(worker);
}

static int64_t count_available(const WorkerSet *set) {
    int64_t count = 0;
    VECTOR_FOREACH (const Worker, worker, &set->workers)
        count += is_available(worker);
    return count;
}

/* The *STDIO copy that has waited longest is surest to be warm. The *API job that served last is in the caches. */
static bool is_warmer(const Worker *worker, const Worker *other) {
    return (worker->available_since < other->available_since) != (worker->set->accept == ACCEPT_API);
}

/* The best of those that wait to be told something. */
static Worker *first_follower(const WorkerSet *set) {
    Worker *first = NULL;
    VECTOR_FOREACH (Worker, worker, &set->workers)
        if (!is_listening(worker) && (!first || is_warmer(worker, first)) && is_available(worker))
            first = worker;
    return first;
}

static Worker *leader(const WorkerSet *set) {
    VECTOR_FOREACH (Worker, worker, &set->workers)
        if (is_available(worker) && is_listening(worker))
            return worker;
    return NULL;
}

static void recall(Worker *worker) {
    if (!is_listening(worker) || worker->is_recalled)
        return;
    packet_send(worker->wire, PACKET_RECALL, NULL, -1);
    worker->is_recalled = true;
}

static void begin_use(Worker *worker, bool is_communications, Optional tag) {
    worker->state = WORKER_IN_USE;
    worker->is_asking = false;
    worker->n_uses++;
    if (is_communications)
        worker->enhanced_type = ENHANCED_COMMUNICATIONS;
    worker->set->figures->accepted++;
    outcome_await(worker, tag);
}

static void retire_if_due(Worker *worker) {
    if (job_order_freezes(&worker->order) || must_leave(worker) || worker->n_accepts_left > uses_left(worker))
        recall(worker);
    if (!must_leave(worker) || is_listening(worker) || worker->state == WORKER_IN_USE || worker_has_ended(worker))
        return;
    if (worker->is_asking)
        packet_send(worker->wire, PACKET_END, NULL, -1);
    if (!worker->was_retired && worker->runner) {
        Retirement retirement = { worker->set->gate->settings.grace, worker->is_asking };
        worker_dismiss(worker, reason_to_leave(worker));
        channel_send(worker->runner, to_runner_encode(&(ToRunner){ TO_RUNNER_RETIRE, .retirement = retirement }));
        worker->was_retired = true;
    }
    worker->is_asking = false;
    worker->state = WORKER_LEAVING;
}

static void waiting_request_free(WaitingRequest *request) {
    fd_close(&request->connection);
    free(request->parameters);
    free(request);
}

static WaitingRequest *take_first_waiting(WorkerSet *set) {
    WaitingRequest *request = set->waiting.items[0];
    vector_remove_at(&set->waiting, 0);
    return request;
}

static void reject(WorkerSet *set, int connection, const char *reason) {
    set->figures->rejected++;
    hang_up_refusing(set->gate->event, connection, reason);
}

void worker_set_reject_waiting(WorkerSet *set, const char *reason) {
    while (set->waiting.count > 0) {
        WaitingRequest *request = take_first_waiting(set);
        reject(set, fd_take(&request->connection), reason);
        waiting_request_free(request);
    }
}

void worker_end_transit(Worker *worker, bool is_unreceived) {
    WaitingRequest *request = TAKE(worker->use.in_transit);
    if (request && is_unreceived && worker->use.is_open) {
        vector_insert(&worker->set->waiting, 0, request);
        request->since = 0; /* its wait has been counted */
        worker->use.is_open = false;
        worker->n_uses--;
        worker->set->figures->accepted--;
    } else if (request) {
        waiting_request_free(request);
    }
}

/* Our copy of a connection keeps the client from seeing the end of its answer, so it goes as soon as it can. The wire
 * of a job that has died looks empty too. */
static int on_transit_due(sd_event_source *source, uint64_t now, void *userdata) {
    WorkerSet *set = userdata;
    int64_t wait = NO_LIMIT;
    VECTOR_FOREACH (Worker, worker, &set->workers) {
        int n_unread = 0;
        if (!worker->use.in_transit)
            continue;
        if (ioctl(worker->wire, SIOCOUTQ, &n_unread) < 0 || n_unread == 0) {
            if (poll(&(struct pollfd){ worker->wire, 0 }, 1, 0) == 0)
                worker_end_transit(worker, false);
        } else {
            wait = SMALLER(wait, LARGER(((int64_t) now - worker->use.began_at) / 4, TRANSIT_INTERVAL));
        }
    }
    timer_after(set->gate->event, &set->transit_timer, wait, on_transit_due, set);
    return 0;
}

static void hand_over(Worker *worker, int64_t now) {
    WorkerSet *set = worker->set;
    WaitingRequest *request = set->waiting.items[0];
    if (packet_send(worker->wire, PACKET_REQUEST, request->parameters, request->connection) < 0) {
        worker_dismiss(worker, UNREACHABLE);
        retire_if_due(worker);
        return;
    }
    begin_use(worker, request->parameters,
              optional_of(set->callers.count > 0 && !request->parameters ? address_peer_tag(request->connection) : 0));
    worker->use.in_transit = take_first_waiting(set);
    worker->use.has_waited = request->since > 0;
    set->figures->waited += request->since > 0;
    set->figures->wait_time += request->since > 0 ? now - request->since : 0;
    timer_after(set->gate->event, &set->transit_timer, TRANSIT_INTERVAL, on_transit_due, set);
}

/* WAIT(*NO) is about jobs that are busy, so a request may wait for the job that it starts. */
static bool is_waking(const WorkerSet *set) {
    VECTOR_FOREACH (const Worker, worker, &set->workers)
        if (worker->state != WORKER_STARTING && worker->state != WORKER_LEAVING && !is_on_trial(worker))
            return false;
    return set->gate->settings.starts_on_demand;
}

static void serve_waiting(WorkerSet *set, int64_t now) {
    for (Worker *worker; set->waiting.count > 0 && (worker = first_follower(set));)
        hand_over(worker, now);
    if (set->waiting.count > 0 && !leader(set) && (set->is_closing || !(set->waits || is_waking(set))))
        worker_set_reject_waiting(set, set->is_closing ? "The prestart job entry is ending."
                                                       : "No prestart job is available, and the entry has WAIT(*NO).");
    /* Or newer requests would be accepted past those that wait. */
    if (set->waiting.count > 0)
        VECTOR_FOREACH (Worker, worker, &set->workers)
            recall(worker);
}

/* Returns whether there is a leader now. */
static bool appoint_leader(WorkerSet *set) {
    for (Worker *worker; !leader(set) && (worker = first_follower(set));) {
        int64_t count = worker->keeps_socket ? SMALLER(uses_left(worker), MOST_ACCEPTS) : 1;
        Label text = label_format("%" PRId64, count);
        if (packet_send(worker->wire, PACKET_LISTEN, worker->keeps_socket ? text.text : NULL, set->gate->listener) >= 0)
            worker->n_accepts_left = count;
        worker->is_asking = worker->is_recalled = false;
        if (!is_listening(worker))
            worker_dismiss(worker, UNREACHABLE);
        retire_if_due(worker);
    }
    return leader(set);
}

static bool expects_leader_back(const WorkerSet *set) {
    VECTOR_FOREACH (const Worker, worker, &set->workers)
        if (worker->state == WORKER_IN_USE && is_listening(worker) && !worker->is_recalled)
            return true;
    return false;
}

bool worker_set_has_prospect(const WorkerSet *set) {
    VECTOR_FOREACH (const Worker, worker, &set->workers)
        if (worker->runner && worker->state != WORKER_LEAVING && !must_leave(worker))
            return true;
    return false;
}

/* With no runner left, a connection must stay in the backlog for systemd to see. */
static bool is_left_to_systemd(const WorkerSet *set) {
    VECTOR_FOREACH (const Worker, worker, &set->workers)
        if (worker->runner)
            return false;
    return !set->is_closing && gate_is_activated(&set->gate->description, set->gate->instance.mode);
}

bool worker_set_awaits_activation(const WorkerSet *set) {
    VECTOR_FOREACH (const Worker, worker, &set->workers)
        if (!worker_has_ended(worker))
            return false;
    return !set->has_foreseen && set->gate->daemon && set->gate->settings.starts_on_demand && is_left_to_systemd(set);
}

static void see_that_someone_listens(WorkerSet *set) {
    if (!set->listen_source)
        return;
    if (!expects_leader_back(set))
        appoint_leader(set);
    /* WAIT(*NO) is about jobs that are busy. What comes before the first is ready waits in the backlog. */
    bool has_begun = set->is_closing || set->figures->accepted > 0 || (set->waits && set->gate->has_settings) ||
                     set->gate->settings.starts_on_demand;
    VECTOR_FOREACH (const Worker, worker, &set->workers)
        has_begun |= worker->state != WORKER_STARTING;
    bool is_ours = has_begun && !leader(set) && set->waiting.count < set->gate->most_held && !is_left_to_systemd(set);
    /* This changes twice for each request, and costs less than to turn the source off and on. */
    sd_event_source_set_io_events(set->listen_source,
                                  EPOLLRDHUP | (is_ours || worker_set_awaits_activation(set) ? EPOLLIN : 0));
}

int64_t worker_set_count_waiting(const WorkerSet *set) {
    return (int64_t) set->waiting.count + (set->backlog > 0 && !is_left_to_systemd(set) ? set->backlog : 0);
}

/* Until a request has to wait, a job that is warming up or being replaced is counted, or each recycling would look
 * like a rise in load. */
int64_t worker_set_count_spare(const WorkerSet *set) {
    int64_t count = -worker_set_count_waiting(set);
    if (count < 0 && !leader(set))
        return count;
    VECTOR_FOREACH (const Worker, worker, &set->workers)
        count += !worker_has_ended(worker) && worker->state != WORKER_IN_USE && !worker->order.is_held &&
                 !worker_is_stray(worker);
    return count;
}

static void take_figures(WorkerSet *set, int64_t now) {
    int64_t n_jobs = 0, n_in_use = 0, n_unread = 0;
    bool is_growing = false;
    VECTOR_FOREACH (const Worker, worker, &set->workers) {
        bool is_job = !worker_has_ended(worker) && (worker->has_order || !worker_is_stray(worker));
        n_jobs += is_job;
        n_unread += worker->use.is_unread;
        n_in_use += worker->state == WORKER_IN_USE;
        is_growing |= is_job && worker->state == WORKER_STARTING;
    }
    Figures *figures = set->figures;
    bool has_begun_waiting = figures->waiting.current == 0 && worker_set_count_waiting(set) > 0;
    figures->available = count_available(set);
    gauge_set(&figures->jobs, n_jobs, now);
    gauge_set(&figures->in_use, n_in_use, now);
    gauge_set(&figures->waiting, n_unread + (leader(set) ? 0 : worker_set_count_waiting(set)), now);
    if (n_in_use > 0 || figures->waiting.current > 0)
        set->used_at = now;
    /* A shortage from before the last jobs were ready is no reason to start more. */
    int64_t spare = worker_set_count_spare(set);
    set->least_spare = is_growing ? NO_LIMIT : SMALLER(set->least_spare, spare);
    worker_set_report_within(set, has_begun_waiting && set->may_grow && !is_growing ? 0 : REPORT_INTERVAL);
}

void worker_set_take_settings(WorkerSet *set, const GateSettings *settings) {
    set->max_use = optional_or(settings->max_use, NO_LIMIT);
    set->waits = !text_equal(settings->waits, "*NO");
    set->may_grow = settings->may_grow;
    set->is_closing = settings->is_closing || set->gate->is_stopped;
    VECTOR_FOREACH (Worker, worker, &set->workers)
        if (dismissal_covers(&settings->dismissal, worker->serial))
            worker_dismiss(worker, settings->dismissal.reason);
}

void worker_set_review(WorkerSet *set) {
    int64_t now = set->clock(CLOCK_MONOTONIC);
    VECTOR_FOREACH (Worker, worker, &set->workers)
        retire_if_due(worker);
    if (set->accept != ACCEPT_SOCKET) {
        serve_waiting(set, now);
        see_that_someone_listens(set);
    }
    take_figures(set, now);
    strays_review(set);
}

void worker_set_take_request(WorkerSet *set, int connection, const char *parameters) {
    if (set->accept == ACCEPT_SOCKET || set->waiting.count >= set->gate->most_held) {
        reject(set, connection,
               set->accept == ACCEPT_SOCKET ? "The program takes requests only on its own socket."
                                            : "Too many requests are waiting.");
        return;
    }
    WaitingRequest *request = NEW(WaitingRequest);
    bool must_wait = count_available(set) <= (int64_t) set->waiting.count;
    *request = (WaitingRequest){ connection, text_copy(parameters), must_wait ? set->clock(CLOCK_MONOTONIC) : 0 };
    vector_append(&set->waiting, request);
    worker_set_review(set);
}

bool worker_set_find_acceptor(WorkerSet *set) {
    bool has_one = appoint_leader(set);
    worker_set_review(set);
    return has_one;
}

static void become_available(Worker *worker) {
    outcome_settle(worker, NULL);
    if (worker->state == WORKER_STARTING) {
        worker->enhanced_type = ENHANCED_BATCH;
        worker_set_report_within(worker->set, READINESS_REPORT_DELAY);
    }
    worker->state = WORKER_AVAILABLE;
    worker->available_since = worker->set->clock(CLOCK_MONOTONIC);
}

void worker_set_hear(Worker *worker, const Packet *packet) {
    bool is_runner = worker->set->accept == ACCEPT_STDIO;
    worker_end_transit(worker, false);
    if (packet->kind == PACKET_TOOK && is_listening(worker)) {
        Optional tag = { 0 };
        tag.is_set = text_to_number(packet->text, &tag.value) >= 0;
        worker->n_accepts_left--;
        begin_use(worker, false, tag);
    } else if (is_runner && (packet->kind == PACKET_UNREAD || packet->kind == PACKET_READ)) {
        outcome_note_unread(worker, packet->kind == PACKET_UNREAD);
    } else if (packet->kind == PACKET_AGAIN && is_listening(worker)) {
        become_available(worker);
    } else if (packet->kind == PACKET_DONE && worker->state == WORKER_IN_USE) {
        outcome_settle(worker, is_runner && packet->has_text ? packet->text : NULL);
        worker->state = WORKER_WARMING;
    } else if (packet->kind == PACKET_NEXT) {
        become_available(worker);
        worker->is_asking = true;
        worker->keeps_socket = text_equal(packet->text, "keep");
        worker->n_accepts_left = 0;
    }
    worker_set_review(worker->set);
}

void worker_set_thin_leaders(WorkerSet *set) {
    bool has_one = false;
    VECTOR_FOREACH (Worker, worker, &set->workers) {
        if (!is_available(worker) || !is_listening(worker) || worker->is_recalled)
            continue;
        if (has_one)
            recall(worker);
        has_one = true;
    }
}

void worker_set_trim(WorkerSet *set, int64_t count) {
    for (Worker *worker; count > 0 && ((worker = first_follower(set)) || (worker = leader(set))); count--)
        worker_dismiss(worker, NOT_NEEDED);
}
