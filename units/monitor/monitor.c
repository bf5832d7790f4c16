#include "units/monitor/monitor.h"

#include <inttypes.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/base/log.h"
#include "common/protocol/socket.h"
#include "units/monitor/caretaker.h"
#include "units/monitor/step.h"

/* A new daemon wakes us with SIGUSR1, so these tries are only a net. */
#define RECONNECT_FIRST (20 * MILLISECOND)
#define RECONNECT_LAST (10 * SECOND)
/* For the last results to be stored, after the last job has been killed. */
#define STOP_MARGIN (20 * SECOND)

static Value *hello(const Monitor *monitor) {
    Value *record = channel_record("hello"), *sites = value_new_list(), *steps = value_new_list(),
          *results = value_new_list();
    VECTOR_FOREACH (const Site, site, &monitor->sites)
        value_append(sites, site_record(site));
    VECTOR_FOREACH (const Step, step, &monitor->steps)
        if (!step->is_orphan)
            value_append(steps, step_record(step));
    VECTOR_FOREACH (const Value, result, &monitor->results)
        value_append(results, value_ref(result));
    value_set_number(record, "version", MONITOR_PROTOCOL_VERSION);
    value_set_text(record, "subsystem", monitor->subsystem);
    value_set_number(record, "pid", getpid());
    value_set_text(record, "token", monitor->token.text);
    value_set_text(record, "instance", monitor->state_id);
    value_set(record, "sites", sites);
    value_set(record, "steps", steps);
    value_set(record, "results", results);
    value_set_flag(record, "stopping", monitor->is_stopping);
    return record;
}

static void leave_farewell(const Monitor *monitor) {
    AUTO_VALUE Value *record = hello(monitor);
    AUTO_FREE char *path = text_format("%s/" FAREWELLS_FOLDER_NAME "/%s", monitor->state_folder, monitor->subsystem);
    int r = file_replace(path, value_serialize(record), 0600);
    if (r < 0)
        log_warning("Cannot leave %zu results in %s: %s.", monitor->results.count, path, strerror(-r));
}

/* With a daemon there, it is the daemon that says when to go. */
void monitor_exit_if_done(Monitor *monitor) {
    if (monitor->steps.count > 0 || !(monitor->is_refused || (monitor->is_stopping && !monitor->daemon)))
        return;
    if (!monitor->is_refused && monitor->state_folder)
        leave_farewell(monitor);
    sd_event_exit(monitor->event, monitor->is_refused);
}

void monitor_report_result(Monitor *monitor, Value *result) {
    vector_append(&monitor->results, result);
    steps_announce(monitor);
    channel_send(monitor->daemon, value_ref(result));
}

static Value *find_result(const Monitor *monitor, const Value *order) {
    VECTOR_FOREACH (Value, result, &monitor->results)
        if (value_equal(value_get(result, "serial"), value_get(order, "serial")) &&
            value_equal(value_get(result, "step"), value_get(order, "step")))
            return result;
    return NULL;
}

static void drop_results(Monitor *monitor) {
    VECTOR_FOREACH (Value, result, &monitor->results)
        value_unref(result);
    vector_clear(&monitor->results);
}

/* The state that our steps belong to is gone, and its job numbers will be used again. */
static void orphan_steps(Monitor *monitor) {
    drop_results(monitor);
    VECTOR_FOREACH (Step, step, &monitor->steps)
        step_orphan(step);
    steps_start_waiting(monitor);
}

static void on_welcome(Monitor *monitor, const Value *order) {
    if (monitor->state_id && !value_is(order, "instance", monitor->state_id))
        orphan_steps(monitor);
    text_replace(&monitor->state_id, value_get_text(order, "instance"));
    text_replace(&monitor->state_folder, value_get_text(order, "state_folder"));
    monitor->reconnect_delay = 0;
    caretaker_dismiss(monitor);
}

static void on_refuse(Monitor *monitor, const Value *order) {
    const char *reason = value_get_text(order, "reason");
    log_at(LOG_ERR, "%s", reason);
    sd_notifyf(false, "STATUS=%s", reason);
    monitor->is_refused = true;
    orphan_steps(monitor);
    monitor_exit_if_done(monitor);
}

static void obey(Monitor *monitor, const char *kind, const Value *order) {
    if (text_equal(kind, "start") || text_equal(kind, "adjust")) {
        Step *step = step_find(monitor, order);
        if (step)
            step_adjust(step, order);
        else if (text_equal(kind, "start") && monitor->state_folder && value_get_text(order, "slice") &&
                 !find_result(monitor, order))
            step_start(monitor, order);
    } else if (text_equal(kind, "forget")) {
        Value *result = find_result(monitor, order);
        vector_remove(&monitor->results, result);
        value_unref(result);
    } else if (text_equal(kind, "status")) {
        sd_notifyf(false, "STATUS=%s%s", value_get_text(order, "text"),
                   value_get_flag(order, "ready") && !monitor->is_stopping ? "\nREADY=1" : "");
    } else if (text_equal(kind, "sites")) {
        sites_update(monitor, value_get(order, "sites"));
    } else if (text_equal(kind, "settings")) {
        monitor->stop_delay = delay_bounded(value_get_number(order, "stop_delay", monitor->stop_delay));
        monitor->grace = delay_bounded(value_get_number(order, "grace", monitor->grace));
    } else if (text_equal(kind, "welcome")) {
        on_welcome(monitor, order);
    } else if (text_equal(kind, "refuse")) {
        on_refuse(monitor, order);
    } else if (text_equal(kind, "exit")) {
        sd_event_exit(monitor->event, 0);
    }
}

static int on_reconnect(sd_event_source *source, uint64_t now, void *monitor) {
    monitor_connect(monitor);
    return 0;
}

static void connect_later(Monitor *monitor) {
    monitor->reconnect_delay = SMALLER(LARGER(2 * monitor->reconnect_delay, RECONNECT_FIRST), RECONNECT_LAST);
    timer_after(monitor->event, &monitor->reconnect, monitor->reconnect_delay, on_reconnect, monitor);
}

static void on_record(Channel *channel, const Value *record, void *userdata) {
    Monitor *monitor = userdata;
    if (record) {
        obey(monitor, value_get_text(record, "is"), record);
        return;
    }
    channel_free(TAKE(monitor->daemon));
    caretaker_engage(monitor);
    connect_later(monitor);
    monitor_exit_if_done(monitor);
}

void monitor_connect(Monitor *monitor) {
    if (monitor->daemon || monitor->is_refused)
        return;
    AUTO_FREE char *path = instance_path(&monitor->instance, MONITOR_SOCKET_NAME);
    int fd = socket_connect(path, false);
    if (fd < 0 || channel_new(monitor->event, fd, on_record, monitor, &monitor->daemon) < 0) {
        connect_later(monitor);
        return;
    }
    source_drop(&monitor->reconnect);
    channel_send(monitor->daemon, hello(monitor));
}

static int on_stop_overdue(sd_event_source *source, uint64_t now, void *userdata) {
    Monitor *monitor = userdata;
    leave_farewell(monitor);
    return sd_event_exit(monitor->event, 0);
}

/* The daemon has the same deadline. This is for when it is away, or does not answer. */
static int on_stop_delay(sd_event_source *source, uint64_t now, void *userdata) {
    Monitor *monitor = userdata;
    timer_after(monitor->event, &monitor->stop_timer, monitor->grace + STOP_MARGIN / 2, on_stop_overdue, monitor);
    AUTO_VECTOR Vector steps = vector_copy(&monitor->steps);
    VECTOR_FOREACH (Step, step, &steps)
        step_end(step, END_CANCELLED, monitor->grace);
    return 0;
}

void monitor_stop(Monitor *monitor) {
    if (monitor->is_stopping)
        return;
    monitor->is_stopping = true;
    sd_notifyf(false, "STOPPING=1\nEXTEND_TIMEOUT_USEC=%" PRId64, monitor->stop_delay + monitor->grace + STOP_MARGIN);
    if (!monitor->state_folder) {
        sd_event_exit(monitor->event, 0);
        return;
    }
    timer_after(monitor->event, &monitor->stop_timer, monitor->stop_delay + SECOND, on_stop_delay, monitor);
    channel_send(monitor->daemon, channel_record("stopping"));
    monitor_exit_if_done(monitor);
}

void monitor_clear(Monitor *monitor) {
    while (monitor->steps.count > 0)
        step_free(monitor->steps.items[0]);
    while (monitor->sites.count > 0)
        site_free(monitor->sites.items[0]);
    vector_clear(&monitor->steps);
    vector_clear(&monitor->sites);
    drop_results(monitor);
    channel_free(monitor->daemon);
    source_drop(&monitor->reconnect);
    source_drop(&monitor->caretaker);
    source_drop(&monitor->start_retry);
    source_drop(&monitor->announcement);
    source_drop(&monitor->stop_timer);
    spawner_stop(&monitor->spawner);
    taskstats_close(monitor->taskstats);
    instance_clear(&monitor->instance);
    sd_event_unref(monitor->event);
    free(monitor->subsystem);
    free(monitor->state_id);
    free(monitor->state_folder);
}
