#include "units/prestart/roster.h"

#include <errno.h>
#include <poll.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#include "cgroups/backlog.h"
#include "common/base/file.h"
#include "units/prestart/hangup.h"

#define REPORT_INTERVAL (100 * MILLISECOND)
#define BACKLOG_INTERVAL (25 * MILLISECOND)

typedef struct WaitingRequest {
    int connection;
    char *parameters;
    int64_t since; /* 0 while a job is on its way to it */
} WaitingRequest;

static bool is_closing(const Roster *roster) {
    return value_get_flag(roster->gate->settings, "closing");
}

/* Only the daemon can replace a job, so without it none is spent. */
static bool must_leave(const Worker *worker) {
    const GateProcess *gate = worker->roster->gate;
    return worker->is_cancelled || worker->is_surplus || worker->was_retired || is_closing(worker->roster) ||
           (gate->daemon && worker->n_uses >= value_get_number(gate->settings, "max_use", NO_LIMIT));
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

/* A *STDIO copy that has waited longest is surest to be warm. Of *API jobs, the last to serve is still in the caches.
 */
static bool is_warmer(const Worker *worker, const Worker *other) {
    return (worker->available_since < other->available_since) != (worker->roster->accept == ACCEPT_API);
}

/* The best of those that wait to be told something. */
static Worker *first_follower(const Roster *roster) {
    Worker *first = NULL;
    VECTOR_FOREACH (Worker, worker, &roster->workers)
        if (!worker->is_listening && (!first || is_warmer(worker, first)) && is_available(worker))
            first = worker;
    return first;
}

static Worker *leader(const Roster *roster) {
    VECTOR_FOREACH (Worker, worker, &roster->workers)
        if (is_available(worker) && worker->is_listening)
            return worker;
    return NULL;
}

static void recall(Worker *worker) {
    if (!worker->is_recalled)
        packet_send(worker->wire, PACKET_RECALL, NULL, -1);
    worker->is_recalled = true;
}

static void begin_use(Worker *worker, bool is_communications) {
    worker->state = WORKER_IN_USE;
    worker->is_asking = worker->is_listening = worker->is_recalled = false;
    worker->n_uses++;
    if (is_communications)
        worker->enhanced_type = ENHANCED_COMMUNICATIONS;
    worker->roster->figures->accepted++;
}

static void retire_if_due(Worker *worker) {
    if (worker->is_listening && !is_available(worker))
        recall(worker);
    if (!must_leave(worker) || worker->is_listening || worker->state == WORKER_IN_USE || worker->result)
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
    if (roster->waiting.count > 0 && leader(roster)) {
        recall(leader(roster));
        return;
    }
    bool may_wait = !is_closing(roster) && !value_is(roster->gate->settings, "waits", "*NO");
    while (!may_wait && roster->waiting.count > 0) {
        reject(roster, fd_take(&((WaitingRequest *) roster->waiting.items[0])->connection),
               is_closing(roster) ? "The prestart job entry is ending."
                                  : "No prestart job is available, and the entry has WAIT(*NO).");
        drop_first_waiting(roster);
    }
}

static void see_that_someone_listens(Roster *roster) {
    for (Worker *worker; !leader(roster) && (worker = first_follower(roster));) {
        worker->is_listening = packet_send(worker->wire, PACKET_LISTEN, NULL, roster->gate->listener) >= 0;
        worker->is_asking = false;
        worker->is_surplus = !worker->is_listening;
        retire_if_due(worker);
    }
    /* WAIT(*NO) is about jobs that are busy. What comes before the first is ready waits in the backlog. */
    bool has_begun =
        is_closing(roster) || roster->figures->accepted > 0 || value_is(roster->gate->settings, "waits", "*YES");
    VECTOR_FOREACH (const Worker, worker, &roster->workers)
        has_begun |= worker->state != WORKER_STARTING;
    bool is_ours = has_begun && !leader(roster) && roster->waiting.count < roster->gate->most_held;
    sd_event_source_set_enabled(roster->listen_source, is_ours ? SD_EVENT_ON : SD_EVENT_OFF);
}

static int64_t count_waiting(const Roster *roster) {
    return (int64_t) roster->waiting.count + roster->backlog;
}

/* Until a request has to wait, a job that is warming up or being replaced is counted, or each recycling would look
 * like a rise in load. */
static int64_t count_spare(const Roster *roster) {
    int64_t count = -count_waiting(roster);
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
    bool has_begun_waiting = figures->waiting.current == 0 && count_waiting(roster) > 0;
    figures->available = count_available(roster);
    gauge_set(&figures->jobs, n_jobs, now);
    gauge_set(&figures->in_use, n_in_use, now);
    gauge_set(&figures->waiting, leader(roster) ? 0 : count_waiting(roster), now);
    /* A shortage from before the last jobs were ready is no reason to start more. */
    int64_t spare = count_spare(roster);
    roster->least_spare = is_growing ? NO_LIMIT : SMALLER(roster->least_spare, spare);
    roster_report_later(roster, has_begun_waiting && value_get_flag(roster->gate->settings, "may_grow"));
}

void roster_review(Roster *roster) {
    int64_t now = clock_now(CLOCK_MONOTONIC);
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
    *request = (WaitingRequest){ connection, text_copy(parameters), must_wait ? clock_now(CLOCK_MONOTONIC) : 0 };
    vector_append(&roster->waiting, request);
    roster_review(roster);
}

void roster_hear(Worker *worker, PacketKind kind) {
    if (kind == PACKET_TOOK && worker->is_listening) {
        begin_use(worker, false);
    } else if (kind == PACKET_DONE && worker->state == WORKER_IN_USE) {
        worker->state = WORKER_WARMING;
    } else if (kind == PACKET_NEXT) {
        if (worker->state == WORKER_STARTING) {
            worker->enhanced_type = ENHANCED_BATCH;
            roster_report_later(worker->roster, true);
        }
        worker->state = WORKER_AVAILABLE;
        worker->available_since = clock_now(CLOCK_MONOTONIC);
        worker->is_asking = true;
        worker->is_listening = worker->is_recalled = false;
    }
    roster_review(worker->roster);
}

void roster_trim(Roster *roster, int64_t count) {
    for (Worker *worker; count > 0 && (worker = first_follower(roster)); count--)
        worker->is_surplus = true;
}

static int on_connection(sd_event_source *source, int listener, uint32_t events, void *roster) {
    int connection = accept4(listener, NULL, NULL, SOCK_CLOEXEC);
    if (connection >= 0)
        roster_take_request(roster, connection, NULL);
    return 0;
}

static int on_backlog_due(sd_event_source *source, uint64_t now, void *userdata) {
    Roster *roster = userdata;
    int listener = roster->gate->listener;
    int64_t length = backlog_length(listener);
    /* A kernel without socket diagnostics still tells whether there is any. */
    roster->backlog = length >= 0 ? length : poll(&(struct pollfd){ listener, POLLIN }, 1, 0) > 0;
    if (roster->backlog > 0)
        timer_after(roster->gate->event, &roster->backlog_timer, BACKLOG_INTERVAL, on_backlog_due, roster);
    roster_review(roster);
    return 0;
}

/* A connection that is still there a moment later is waiting. */
static int on_arrival(sd_event_source *source, int listener, uint32_t events, void *userdata) {
    Roster *roster = userdata;
    if (!timer_is_armed(roster->backlog_timer))
        timer_after(roster->gate->event, &roster->backlog_timer, BACKLOG_INTERVAL, on_backlog_due, roster);
    return 0;
}

void roster_report(Roster *roster) {
    Value *record = channel_record("state"), *jobs = value_new_list();
    VECTOR_FOREACH (const Worker, worker, &roster->workers) {
        Value *job = value_new_record();
        value_merge(job, worker->process);
        value_set_number(job, "serial", worker->serial);
        value_set_number(job, "state", worker->state);
        value_set_number(job, "enhanced_type", worker->enhanced_type);
        value_set_flag(job, "has_runner", worker->runner || worker->result);
        value_append(jobs, job);
    }
    value_set(record, "jobs", jobs);
    value_set_number(record, "waiting", count_waiting(roster));
    int64_t spare = count_spare(roster);
    value_set_number(record, "spare", spare);
    value_set_number(record, "least_spare", SMALLER(roster->least_spare, spare));
    channel_send(roster->gate->daemon, record);
    roster->least_spare = NO_LIMIT;
    roster->is_report_urgent = false;
    source_drop(&roster->report_timer);
}

static int on_report_due(sd_event_source *source, uint64_t now, void *roster) {
    roster_report(roster);
    return 0;
}

void roster_report_later(Roster *roster, bool is_urgent) {
    if (!roster->gate->daemon || (roster->report_timer && (roster->is_report_urgent || !is_urgent)))
        return;
    roster->is_report_urgent = is_urgent;
    timer_after(roster->gate->event, &roster->report_timer, is_urgent ? 0 : REPORT_INTERVAL, on_report_due, roster);
}

static int map_figures(Roster *roster) {
    AUTO_FREE char *path = gate_path(&roster->gate->instance, roster->gate->id, "figures");
    AUTO_CLOSE int fd = open(path, O_RDWR | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    Figures figures = { 0 };
    figures_reset(&figures, clock_now(CLOCK_MONOTONIC));
    int r = fd < 0 ? -errno : fd_write_all(fd, &figures, sizeof figures);
    if (r < 0)
        return r;
    roster->figures = mmap(NULL, sizeof figures, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    return roster->figures == MAP_FAILED ? -errno : 0;
}

int roster_open(GateProcess *gate) {
    Roster *roster = gate->roster = NEW(Roster);
    *roster = (Roster){ gate, accept_from_text(value_get_text(gate->description, "accept")), .least_spare = NO_LIMIT };
    bool is_theirs = roster->accept == ACCEPT_SOCKET;
    int r = map_figures(roster);
    if (r < 0 || fcntl(gate->listener, F_SETFL, is_theirs ? 0 : O_NONBLOCK) < 0)
        return r < 0 ? r : -errno;
    r = sd_event_add_io(gate->event, &roster->listen_source, gate->listener, is_theirs ? EPOLLIN | EPOLLET : EPOLLIN,
                        is_theirs ? on_arrival : on_connection, roster);
    if (r < 0)
        return r;
    /* A job that has just said that it is free is heard before a request is found to have none. */
    sd_event_source_set_priority(roster->listen_source, SD_EVENT_PRIORITY_IDLE);
    roster_review(roster);
    return 0;
}
