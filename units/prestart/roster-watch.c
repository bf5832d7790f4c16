/* What wakes a roster, and what it tells the daemon. */
#include <errno.h>
#include <poll.h>
#include <sys/mman.h>
#include <sys/socket.h>

#include "cgroups/backlog.h"
#include "common/base/file.h"
#include "common/protocol/listener.h"
#include "units/prestart/roster.h"

#define REPORT_INTERVAL (100 * MILLISECOND)
#define BACKLOG_INTERVAL (25 * MILLISECOND)

static int on_connection(sd_event_source *source, int listener, uint32_t events, void *roster) {
    if (roster_find_acceptor(roster)) {
        listener_resume(source);
        return 0;
    }
    int connection = listener_accept(source, 0);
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
    value_set_number(record, "waiting", roster_count_waiting(roster));
    int64_t spare = roster_count_spare(roster);
    value_set_number(record, "spare", spare);
    value_set_number(record, "least_spare", SMALLER(roster->least_spare, spare));
    channel_send(roster->gate->daemon, record);
    roster->least_spare = NO_LIMIT;
    roster->is_report_urgent = false;
    source_drop(&roster->report_timer);
}

static int on_report_due(sd_event_source *source, uint64_t now, void *roster) {
    roster_thin_leaders(roster);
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
    *roster = (Roster){ gate, accept_from_text(value_get_text(gate->description, "accept")), clock_now,
                        .least_spare = NO_LIMIT };
    roster_take_settings(roster, gate->settings);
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
