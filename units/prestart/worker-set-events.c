/* What wakes a set of workers, and what it tells the daemon. */
#include <errno.h>
#include <poll.h>
#include <sys/mman.h>
#include <sys/socket.h>

#include "common/base/file.h"
#include "common/protocol/listener.h"
#include "netlink/backlog.h"
#include "units/prestart/callers.h"
#include "units/prestart/strays.h"

#define BACKLOG_INTERVAL (25 * MILLISECOND)

/* Once any job has called shutdown() on the socket that they share, it is always ready and never gives a connection. */
static bool notice_shutdown(WorkerSet *set, uint32_t events) {
    if (!(events & (EPOLLHUP | EPOLLRDHUP)))
        return false;
    source_drop(&set->listen_source);
    set->is_shut_down = true;
    worker_set_report(set);
    return true;
}

static int on_connection(sd_event_source *source, int listener, uint32_t events, void *set) {
    if (notice_shutdown(set, events) || stray_foresee(set))
        return 0;
    if (worker_set_find_acceptor(set)) {
        listener_resume(source);
        return 0;
    }
    int connection = listener_accept(source, 0);
    if (connection >= 0)
        worker_set_take_request(set, connection, NULL);
    return 0;
}

static int on_backlog_due(sd_event_source *source, uint64_t now, void *userdata) {
    WorkerSet *set = userdata;
    int listener = set->gate->listener;
    int64_t length = backlog_length(listener);
    /* A kernel without socket diagnostics still tells whether there is any. */
    set->backlog = length >= 0 ? length : poll(&(struct pollfd){ listener, POLLIN }, 1, 0) > 0;
    if (set->backlog > 0)
        timer_after(set->gate->event, &set->backlog_timer, BACKLOG_INTERVAL, on_backlog_due, set);
    worker_set_review(set);
    return 0;
}

/* A connection that is still there a moment later is waiting. */
static int on_arrival(sd_event_source *source, int listener, uint32_t events, void *userdata) {
    WorkerSet *set = userdata;
    if (notice_shutdown(set, events))
        return 0;
    set->used_at = clock_now(CLOCK_MONOTONIC);
    stray_foresee(set);
    if (!timer_is_armed(set->backlog_timer))
        timer_after(set->gate->event, &set->backlog_timer, BACKLOG_INTERVAL, on_backlog_due, set);
    return 0;
}

void worker_set_report(WorkerSet *set) {
    AUTO_FREE WorkerReport *workers = NEW_ARRAY(WorkerReport, set->workers.count);
    int64_t spare = worker_set_count_spare(set);
    GateReport report = { .workers = workers,
                          .n_waiting = worker_set_count_waiting(set),
                          .spare = optional_of(spare),
                          .least_spare = optional_of(SMALLER(set->least_spare, spare)),
                          .used_at = set->used_at,
                          .is_stopped = set->gate->is_stopped,
                          .is_shut_down = set->is_shut_down };
    VECTOR_FOREACH (const Worker, worker, &set->workers)
        workers[report.n_workers++] =
            (WorkerReport){ .serial = worker->serial,
                            .process = worker->process,
                            .state = optional_of(worker->state),
                            .enhanced_type = optional_of(worker->enhanced_type),
                            .has_runner = worker->runner || worker->is_foreseen || worker_has_ended(worker),
                            .instance = worker->instance,
                            .has_order = worker->has_order };
    gate_tell_daemon(set->gate, &(FromGate){ FROM_GATE_REPORT, .report = report });

    set->least_spare = NO_LIMIT;
    source_drop(&set->report_timer);
}

static int on_report_due(sd_event_source *source, uint64_t now, void *set) {
    worker_set_thin_leaders(set);
    worker_set_report(set);
    return 0;
}

void worker_set_report_within(WorkerSet *set, int64_t delay) {
    int64_t due_at = clock_now(CLOCK_MONOTONIC) + delay;
    if (!set->gate->daemon || (set->report_timer && set->report_due_at <= due_at))
        return;
    set->report_due_at = due_at;
    timer_set(set->gate->event, &set->report_timer, CLOCK_MONOTONIC, due_at, on_report_due, set);
}

static int map_figures(WorkerSet *set) {
    AUTO_FREE char *path = gate_path(&set->gate->instance, set->gate->id, "figures");
    AUTO_CLOSE int fd = open(path, O_RDWR | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    Figures figures = { 0 };
    figures_reset(&figures, clock_now(CLOCK_MONOTONIC));
    int r = fd < 0 ? -errno : fd_write_all(fd, &figures, sizeof figures);
    if (r < 0)
        return r;
    set->figures = mmap(NULL, sizeof figures, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    return set->figures == MAP_FAILED ? -errno : 0;
}

int worker_set_listen(WorkerSet *set, int listener) {
    bool is_theirs = set->accept == ACCEPT_SOCKET;
    set->gate->listener = listener;
    if (fcntl(listener, F_SETFL, is_theirs ? 0 : O_NONBLOCK) < 0)
        return -errno;
    int r =
        sd_event_add_io(set->gate->event, &set->listen_source, listener,
                        EPOLLIN | EPOLLRDHUP | (is_theirs ? EPOLLET : 0), is_theirs ? on_arrival : on_connection, set);
    if (r < 0)
        return r;
    /* A job that has just said that it is free is heard before a request is found to have none. */
    sd_event_source_set_priority(set->listen_source, SD_EVENT_PRIORITY_IDLE);
    worker_set_review(set);
    return 0;
}

int worker_set_open(Gate *gate) {
    WorkerSet *set = gate->worker_set = NEW(WorkerSet);
    *set = (WorkerSet){ gate, accept_from_text(gate->description.accept), clock_now, .least_spare = NO_LIMIT };
    worker_set_take_settings(set, &gate->settings);
    int r = map_figures(set);
    if (r < 0 || (gate->description.revision > 0 && set->accept != ACCEPT_SOCKET && (r = callers_open(set)) < 0))
        return r;
    return gate->listener >= 0 ? worker_set_listen(set, gate->listener) : 0;
}
