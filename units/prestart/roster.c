#include "units/prestart/roster.h"

#include <inttypes.h>

#include "common/base/file.h"
#include "units/prestart/hangup.h"

/* At one go, so that any language can count them. */
#define MOST_ACCEPTS 1000000

typedef struct WaitingRequest {
    int connection;
    char *parameters;
    int64_t since; /* 0 while a job is on its way to it */
} WaitingRequest;

/* Only the daemon can replace a job, so without it none is spent. */
static int64_t uses_left(const Worker *worker) {
    const Roster *roster = worker->roster;
    return roster->gate->daemon ? roster->max_use - worker->n_uses : NO_LIMIT;
}

static bool must_leave(const Worker *worker) {
    return worker->is_cancelled || worker->is_surplus || worker->was_retired || worker->roster->is_closing ||
           uses_left(worker) <= 0;
}

static bool is_listening(const Worker *worker) {
    return worker->n_accepts_left > 0;
}

static bool is_available(const Worker *worker) {
    return worker->state == WORKER_AVAILABLE && !worker->is_frozen && !must_leave(worker);
}

static int64_t count_available(const Roster *roster) {
    int64_t count = 0;
    VECTOR_FOREACH (const Worker, worker, &roster->workers)
        count += is_available(worker);
    return count;
}

/* The *STDIO copy that has waited longest is surest to be warm. The *API job that served last is in the caches. */
static bool is_warmer(const Worker *worker, const Worker *other) {
    return (worker->available_since < other->available_since) != (worker->roster->accept == ACCEPT_API);
}

/* The best of those that wait to be told something. */
static Worker *first_follower(const Roster *roster) {
    Worker *first = NULL;
    VECTOR_FOREACH (Worker, worker, &roster->workers)
        if (!is_listening(worker) && (!first || is_warmer(worker, first)) && is_available(worker))
            first = worker;
    return first;
}

static Worker *leader(const Roster *roster) {
    VECTOR_FOREACH (Worker, worker, &roster->workers)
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

static void begin_use(Worker *worker, bool is_communications) {
    worker->state = WORKER_IN_USE;
    worker->is_asking = false;
    worker->n_uses++;
    if (is_communications)
        worker->enhanced_type = ENHANCED_COMMUNICATIONS;
    worker->roster->figures->accepted++;
}

static void retire_if_due(Worker *worker) {
    if (worker->is_frozen || must_leave(worker) || worker->n_accepts_left > uses_left(worker))
        recall(worker);
    if (!must_leave(worker) || is_listening(worker) || worker->state == WORKER_IN_USE || worker->result)
        return;
    if (worker->is_asking)
        packet_send(worker->wire, PACKET_END, NULL, -1);
    if (!worker->was_retired && worker->runner) {
        Value *record = channel_record("retire");
        value_set_flag(record, "was_asked", worker->is_asking);
        value_set(record, "grace", value_ref(value_get(worker->roster->gate->settings, "grace")));
        channel_send(worker->runner, record);
        worker->was_retired = true;
    }
    worker->is_asking = false;
    worker->state = WORKER_LEAVING;
}

static void drop_first_waiting(Roster *roster) {
    WaitingRequest *request = roster->waiting.items[0];
    vector_remove_at(&roster->waiting, 0);
    fd_close(&request->connection);
    free(request->parameters);
    free(request);
}

static void reject(Roster *roster, int connection, const char *reason) {
    roster->figures->rejected++;
    hang_up_refusing(roster->gate->event, connection, reason);
}

static void serve_waiting(Roster *roster, int64_t now) {
    for (Worker *worker; roster->waiting.count > 0 && (worker = first_follower(roster));) {
        const WaitingRequest *request = roster->waiting.items[0];
        if (packet_send(worker->wire, PACKET_REQUEST, request->parameters, request->connection) < 0) {
            worker->is_surplus = true;
            retire_if_due(worker);
            continue;
        }
        begin_use(worker, request->parameters);
        roster->figures->waited += request->since > 0;
        roster->figures->wait_time += request->since > 0 ? now - request->since : 0;
        drop_first_waiting(roster);
    }
    bool may_wait = leader(roster) || (!roster->is_closing && roster->waits);
    while (!may_wait && roster->waiting.count > 0) {
        reject(roster, fd_take(&((WaitingRequest *) roster->waiting.items[0])->connection),
               roster->is_closing ? "The prestart job entry is ending."
                                  : "No prestart job is available, and the entry has WAIT(*NO).");
        drop_first_waiting(roster);
    }
    /* Or newer requests would be accepted past those that wait. */
    if (roster->waiting.count > 0)
        VECTOR_FOREACH (Worker, worker, &roster->workers)
            recall(worker);
}

/* Returns whether there is a leader now. */
static bool appoint_leader(Roster *roster) {
    for (Worker *worker; !leader(roster) && (worker = first_follower(roster));) {
        int64_t count = worker->keeps_socket ? SMALLER(uses_left(worker), MOST_ACCEPTS) : 1;
        Label text = label_format("%" PRId64, count);
        if (packet_send(worker->wire, PACKET_LISTEN, worker->keeps_socket ? text.text : NULL, roster->gate->listener) >=
            0)
            worker->n_accepts_left = count;
        worker->is_asking = worker->is_recalled = false;
        worker->is_surplus = !is_listening(worker);
        retire_if_due(worker);
    }
    return leader(roster);
}

static bool expects_leader_back(const Roster *roster) {
    VECTOR_FOREACH (const Worker, worker, &roster->workers)
        if (worker->state == WORKER_IN_USE && is_listening(worker) && !worker->is_recalled)
            return true;
    return false;
}

static void see_that_someone_listens(Roster *roster) {
    if (!expects_leader_back(roster))
        appoint_leader(roster);
    /* WAIT(*NO) is about jobs that are busy. What comes before the first is ready waits in the backlog. */
    bool has_begun = roster->is_closing || roster->figures->accepted > 0 || (roster->waits && roster->gate->settings);
    VECTOR_FOREACH (const Worker, worker, &roster->workers)
        has_begun |= worker->state != WORKER_STARTING;
    bool is_ours = has_begun && !leader(roster) && roster->waiting.count < roster->gate->most_held;
    sd_event_source_set_enabled(roster->listen_source, is_ours ? SD_EVENT_ON : SD_EVENT_OFF);
}

int64_t roster_count_waiting(const Roster *roster) {
    return (int64_t) roster->waiting.count + roster->backlog;
}

/* Until a request has to wait, a job that is warming up or being replaced is counted, or each recycling would look
 * like a rise in load. */
int64_t roster_count_spare(const Roster *roster) {
    int64_t count = -roster_count_waiting(roster);
    if (count < 0 && !leader(roster))
        return count;
    VECTOR_FOREACH (const Worker, worker, &roster->workers)
        count += !worker->result && worker->state != WORKER_IN_USE &&
                 !(worker->is_frozen && value_get_flag(worker->order, "held"));
    return count;
}

static void take_figures(Roster *roster, int64_t now) {
    int64_t n_jobs = 0, n_in_use = 0;
    bool is_growing = false;
    VECTOR_FOREACH (const Worker, worker, &roster->workers) {
        n_jobs += !worker->result;
        n_in_use += worker->state == WORKER_IN_USE;
        is_growing |= worker->state == WORKER_STARTING;
    }
    Figures *figures = roster->figures;
    bool has_begun_waiting = figures->waiting.current == 0 && roster_count_waiting(roster) > 0;
    figures->available = count_available(roster);
    gauge_set(&figures->jobs, n_jobs, now);
    gauge_set(&figures->in_use, n_in_use, now);
    gauge_set(&figures->waiting, leader(roster) ? 0 : roster_count_waiting(roster), now);
    /* A shortage from before the last jobs were ready is no reason to start more. */
    int64_t spare = roster_count_spare(roster);
    roster->least_spare = is_growing ? NO_LIMIT : SMALLER(roster->least_spare, spare);
    roster_report_later(roster, has_begun_waiting && roster->may_grow);
}

void roster_take_settings(Roster *roster, const Value *settings) {
    roster->max_use = value_get_number(settings, "max_use", NO_LIMIT);
    roster->waits = !value_is(settings, "waits", "*NO");
    roster->may_grow = value_get_flag(settings, "may_grow");
    roster->is_closing = value_get_flag(settings, "closing");
}

void roster_review(Roster *roster) {
    int64_t now = roster->clock(CLOCK_MONOTONIC);
    VECTOR_FOREACH (Worker, worker, &roster->workers)
        retire_if_due(worker);
    if (roster->accept != ACCEPT_SOCKET) {
        serve_waiting(roster, now);
        see_that_someone_listens(roster);
    }
    take_figures(roster, now);
}

void roster_take_request(Roster *roster, int connection, const char *parameters) {
    if (roster->accept == ACCEPT_SOCKET || roster->waiting.count >= roster->gate->most_held) {
        reject(roster, connection,
               roster->accept == ACCEPT_SOCKET ? "The program takes requests only on its own socket."
                                               : "Too many requests are waiting.");
        return;
    }
    WaitingRequest *request = NEW(WaitingRequest);
    bool must_wait = count_available(roster) <= (int64_t) roster->waiting.count;
    *request = (WaitingRequest){ connection, text_copy(parameters), must_wait ? roster->clock(CLOCK_MONOTONIC) : 0 };
    vector_append(&roster->waiting, request);
    roster_review(roster);
}

bool roster_find_acceptor(Roster *roster) {
    bool has_one = appoint_leader(roster);
    roster_review(roster);
    return has_one;
}

static void become_available(Worker *worker) {
    if (worker->state == WORKER_STARTING) {
        worker->enhanced_type = ENHANCED_BATCH;
        roster_report_later(worker->roster, true);
    }
    worker->state = WORKER_AVAILABLE;
    worker->available_since = worker->roster->clock(CLOCK_MONOTONIC);
}

void roster_hear(Worker *worker, const Packet *packet) {
    if (packet->kind == PACKET_TOOK && is_listening(worker)) {
        worker->n_accepts_left--;
        begin_use(worker, false);
    } else if (packet->kind == PACKET_AGAIN && is_listening(worker)) {
        become_available(worker);
    } else if (packet->kind == PACKET_DONE && worker->state == WORKER_IN_USE) {
        worker->state = WORKER_WARMING;
    } else if (packet->kind == PACKET_NEXT) {
        become_available(worker);
        worker->is_asking = true;
        worker->keeps_socket = text_equal(packet->text, "keep");
        worker->n_accepts_left = 0;
    }
    roster_review(worker->roster);
}

void roster_thin_leaders(Roster *roster) {
    bool has_one = false;
    VECTOR_FOREACH (Worker, worker, &roster->workers) {
        if (!is_available(worker) || !is_listening(worker) || worker->is_recalled)
            continue;
        if (has_one)
            recall(worker);
        has_one = true;
    }
}

void roster_trim(Roster *roster, int64_t count) {
    for (Worker *worker; count > 0 && (worker = first_follower(roster)); count--)
        worker->is_surplus = true;
}
