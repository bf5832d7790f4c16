/* The daemon's side of the station protocol: starting stations, hearing them, and noticing that one has gone. */
#include <sys/socket.h>

#include "common/base/file.h"
#include "common/model/system-value.h"
#include "common/protocol/listener.h"
#include "common/protocol/socket.h"
#include "common/protocol/station.h"
#include "policy/history.h"
#include "policy/workstations/display.h"
#include "units/unit-name.h"

/* Also the least time between two stations of a terminal that keeps hanging up. */
#define START_PATIENCE SECOND
#define START_TRIES 30
#define RETURN_PATIENCE (250 * MILLISECOND)

static bool is_alive(const Display *display) {
    AUTO_FREE char *name = station_name(display->name);
    return monitor_lock_holder(&display->manager->instance, name) > 0;
}

static void vary_off(Display *display, const char *failure) {
    const Object *device = display_device(display);
    if (device && value_get_flag(device->state, "varied_on"))
        display_vary(display->manager, device, false, failure);
}

static void mourn(Display *display) {
    VECTOR_FOREACH (Job, job, &display->jobs) {
        interactive_count_keeper(job, -1);
        if (job->activity)
            job_abort(job, END_LOST, "The station of device %s died while it was active.", display->name);
    }
    if (display->connection)
        vary_off(display, NULL);
    channel_free(TAKE(display->channel));
    free(TAKE(display->token));
    free(TAKE(display->refusal));
    display->n_answered = display->n_switches = 0;
    display_changed(display);
    manager_want_turn(display->manager);
}

void station_look_after(Display *display) {
    if (display->channel)
        return;
    if (display->token) {
        if (!is_alive(display))
            mourn(display);
    } else if (!display->allocation.is_on) {
        display_free(display);
    } else if (display->n_starts >= START_TRIES && !timer_is_armed(display->timer)) {
        vary_off(display, "Its station did not start. journalctl -u 'sbsmgr-station@*' may say why.");
    }
}

static Job *find_job(const Display *display, const Value *record) {
    VECTOR_FOREACH (Job, job, &display->jobs)
        if (job->activity && job->row.serial == value_get_number(record, "serial", 0))
            return job;
    return NULL;
}

static void take_job(const Display *display, const Value *record) {
    Job *job = find_job(display, record);
    if (!job || !value_equal(value_get(record, "step"), value_get(job->row.details, "step")))
        return;
    job->activity->pid = (pid_t) value_get_number(record, "pid", 0);
    text_replace(&job->activity->cgroup, value_get_text(record, "cgroup"));
    job->activity->waits_as = value_get_flag(record, "is_suspended") ? "SRQ" : NULL;
}

static void take_result(const Display *display, const Value *result) {
    Job *job = find_job(display, result);
    if (!job)
        return;
    interactive_count_keeper(job, -1);
    job_finish(job, result);
}

static void take_request(Display *display, const Value *request) {
    int64_t number = value_get_number(request, "number", 0);
    if (number <= display->n_answered)
        return;
    AUTO_REPORT Report report = { 0 };
    display->n_answered = number;
    free(TAKE(display->refusal));
    if (interactive_sign_on(display, request, &report) >= 0)
        return;
    display->refusal = text_format("%s: %s", report.messages->id, report.messages->text);
    history_add(display->manager, LOG_NOTICE, report.messages->id, value_get_text(request, "subsystem"),
                "A sign-on at %s was refused. %s", display->name, report.messages->text);
}

static void on_record(Channel *channel, const Value *record, void *userdata) {
    Display *display = userdata;
    display_changed(display);
    if (!record)
        channel_free(TAKE(display->channel));
    if (!value_is(record, "is", "state"))
        return;
    display->awaits_line = value_get_flag(record, "awaits_line");
    VALUE_FOREACH (job, value_get(record, "jobs"))
        take_job(display, job);
    VALUE_FOREACH (result, value_get(record, "results"))
        take_result(display, result);
    if (value_get_text(record, "failure"))
        vary_off(display, value_get_text(record, "failure"));
    take_request(display, value_get(record, "request"));
}

static Display *admit(Manager *manager, const Value *state) {
    Display *display = display_find(manager, value_get_text(state, "device"));
    const char *token = value_get_text(state, "token");
    if (!display || !token)
        return NULL;
    if (text_equal(display->token, token))
        return display;
    /* Only one can hold the lock, so the one that we knew is gone. */
    if (display->token) {
        mourn(display);
        return NULL;
    }
    if (value_get_flag(state, "has_served"))
        return NULL;
    display->token = text_copy(token);
    display->n_starts = 0;
    return display;
}

static void on_stranger(Channel *channel, const Value *record, void *userdata) {
    Manager *manager = userdata;
    Display *display = admit(manager, record);
    if (record && !display) {
        Value *orders = channel_record("orders");
        value_set_text(orders, "dismissal", "The daemon does not have this device as varied on.");
        channel_send(channel, orders);
        return;
    }
    vector_remove(&manager->workstations->strangers, channel);
    if (!display) {
        channel_free(channel);
        return;
    }
    channel_free(display->channel);
    channel_redirect(display->channel = channel, on_record, display);
    on_record(channel, record, display);
}

static int on_connection(sd_event_source *source, int listener, uint32_t events, void *userdata) {
    Manager *manager = userdata;
    Channel *channel;
    int fd = listener_accept(source, SOCK_NONBLOCK);
    if (fd >= 0 && channel_new(manager->event, fd, on_stranger, manager, &channel) >= 0)
        vector_append(&manager->workstations->strangers, channel);
    return 0;
}

int stations_listen(Manager *manager) {
    struct Workstations *workstations = manager->workstations;
    AUTO_FREE char *path = instance_path(&manager->instance, STATIONS_SOCKET_NAME);
    int fd = workstations->listener = socket_listen(path, 0600);
    return fd < 0 ? fd
                  : sd_event_add_io(manager->event, &workstations->listen_source, fd, EPOLLIN, on_connection, manager);
}

void stations_close(Manager *manager) {
    struct Workstations *workstations = manager->workstations;
    source_drop(&workstations->listen_source);
    fd_close(&workstations->listener);
    VECTOR_FOREACH (Channel, channel, &workstations->strangers)
        channel_free(channel);
    vector_clear(&workstations->strangers);
}

static char *explain_vacancy(const Display *display, const Object *device) {
    const Catalog *catalog = &display->manager->catalog;
    CATALOG_FOREACH (entry, catalog, &workstation_entry_type, NULL)
        if (entry == devices_entry(catalog, &entry->id, device) && object_is(entry, "AT", "*SIGNON"))
            return text_format("No active subsystem wants device %s. sbsmgr cl 'STRSBS %s' would start one that does.",
                               display->name, QUALIFIED(&entry->id));
    return text_format("No subsystem wants device %s. ADDWSE would give one an entry for it.", display->name);
}

static Value *terminal_environment(const Object *device) {
    const char *number = text_after(display_terminal(device), "/dev/tty");
    bool is_console = number && *number >= '0' && *number <= '9';
    Value *environment = value_new_record();
    value_set_text(environment, "TERM",
                   !object_is(device, "TERM", "*CALC") ? object_text(device, "TERM")
                   : is_console                        ? "linux"
                                                       : "vt220");
    return environment;
}

static void add_device_orders(const Display *display, const Object *device, Value *orders) {
    const Subsystem *subsystem = display_subsystem(display);
    Value *environment = terminal_environment(device);
    value_merge(environment, value_get(display->connection, "environment"));
    value_set(orders, "environment", environment);
    value_set_text(orders, "terminal", display_terminal(device));
    value_set_flag(orders, "bypasses", value_get_flag(display->connection, "bypasses"));
    if (!subsystem) {
        value_set(orders, "vacancy", value_take_text(explain_vacancy(display, device)));
        return;
    }
    value_set_text(orders, "subsystem", subsystem->id.name);
    value_set_text(orders, "display",
                   value_get_text(display->manager->workstations->signon_records, subsystem->id.name));
}

static Value *make_orders(const Display *display) {
    Value *orders = channel_record("orders"), *jobs = value_new_list();
    VECTOR_FOREACH (const Job, job, &display->jobs)
        value_append(jobs, interactive_orders(job));
    value_set(orders, "jobs", jobs);
    value_set_number(orders, "answered", display->n_answered);
    value_set_text(orders, "refusal", display->refusal);
    value_set_number(orders, "switches", display->n_switches);
    value_set_number(orders, "grace", immediate_end_grace(&display->manager->catalog));
    if (display->allocation.is_on)
        add_device_orders(display, display_device(display), orders);
    else
        value_set_text(orders, "dismissal", label_format("Device %s was varied off.", display->name).text);
    return orders;
}

/* One that does not come is asked for again, so a failure here needs no answer. */
static void start_station(const Display *display) {
    Host *host = &display->manager->host;
    AUTO_FREE char *program = program_path("sbsmgr-station"), *instance = unit_escape(display->name);
    if (host->mode == MODE_SANDBOX)
        host_spawn_detached((char *[]){ program, "sandbox", instance, NULL }, (int[]){ -1, -1, 2 }, 3);
    else
        host_call(
            host, NULL, "StartUnit", "ss",
            VALUE_LIST(value_take_text(text_format("sbsmgr-station@%s.service", instance)), value_new_text("fail")));
}

void station_publish(Display *display) {
    if (display->channel && display->needs_orders)
        channel_send(display->channel, make_orders(display));
    display->needs_orders = false;
    if (display->channel || timer_is_armed(display->timer))
        return;
    timer_after(display->manager->event, &display->timer, display->token ? RETURN_PATIENCE : START_PATIENCE,
                manager_on_wake, NULL);
    display->n_starts += !display->token;
    if (!display->token && !is_alive(display))
        start_station(display);
}
