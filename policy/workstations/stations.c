/* The daemon's side of the station protocol: starting stations, hearing them, and noticing that one has gone. */

#include "common/model/system-value.h"
#include "common/protocol/lock.h"
#include "common/protocol/station.h"
#include "policy/core/history.h"
#include "policy/workstations/display.h"
#include "units/unit-name.h"

/* Also the least time between two stations of a terminal that keeps hanging up. */
#define START_PATIENCE SECOND
#define START_TRIES 30
#define RETURN_PATIENCE (250 * MILLISECOND)

static bool is_alive(const Display *display) {
    AUTO_FREE char *name = station_name(display->name);
    return instance_lock_holder(&display->manager->instance, name) > 0;
}

static void vary_off(Display *display, const char *failure) {
    const Object *device = display_device(display);
    if (device && value_get_flag(device->state, "varied_on"))
        display_vary(display->manager, device, false, failure);
}

static void handle_exit(Display *display) {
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
    manager_want_transaction(display->manager);
}

void station_look_after(Display *display) {
    if (display->channel)
        return;
    if (display->token) {
        if (!is_alive(display))
            handle_exit(display);
    } else if (!display->allocation.is_on) {
        display_free(display);
    } else if (display->n_starts >= START_TRIES && !timer_is_armed(display->timer)) {
        vary_off(display, "Its station did not start. journalctl -u 'sbsmgr-station@*' may say why.");
    }
}

static Job *find_job(const Display *display, int64_t serial) {
    VECTOR_FOREACH (Job, job, &display->jobs)
        if (job->activity && job->row.serial == serial)
            return job;
    return NULL;
}

static void take_session(const Display *display, const SessionReport *session) {
    Job *job = find_job(display, session->id.serial);
    if (!job || session->id.run != job_details(job)->run.number)
        return;
    job_take_process(job, &session->process);
    job->activity->waits_as = session->is_suspended ? "SRQ" : NULL;
}

static void take_result(const Display *display, const JobResult *result) {
    Job *job = find_job(display, result->id.serial);
    if (!job)
        return;
    interactive_count_keeper(job, -1);
    job_finish(job, result);
}

static void take_request(Display *display, const SignonRequest *request) {
    if (!request || request->number <= display->n_answered)
        return;
    AUTO_REPORT Report report = { 0 };
    display->n_answered = request->number;
    free(TAKE(display->refusal));
    if (interactive_sign_on(display, request, &report) >= 0)
        return;
    display->refusal = text_format("%s: %s", report.messages->id, report.messages->text);
    history_add(display->manager, LOG_NOTICE, report.messages->id, request->subsystem,
                "A sign-on at %s was refused. %s", display->name, report.messages->text);
}

static void take_report(Display *display, const StationReport *report) {
    display->awaits_line = report->awaits_line;
    for (size_t i = 0; i < report->n_sessions; i++)
        take_session(display, &report->sessions[i]);
    for (size_t i = 0; i < report->n_results; i++)
        take_result(display, &report->results[i]);
    if (report->failure)
        vary_off(display, report->failure);
    take_request(display, report->request);
}

static void on_record(Channel *channel, const Value *record, void *userdata) {
    Display *display = userdata;
    CLEANUP(from_station_clear) FromStation message = from_station_decode(record);
    display_changed(display);
    if (!record)
        channel_free(TAKE(display->channel));
    else if (message.kind == FROM_STATION_REPORT)
        take_report(display, &message.report);
}

static Display *admit(Manager *manager, const StationReport *report) {
    Display *display = display_find(manager, report->device);
    const char *token = report->token;
    if (!display || !token)
        return NULL;
    if (text_equal(display->token, token))
        return display;
    /* Only one can hold the lock, so the one that we knew is gone. */
    if (display->token) {
        handle_exit(display);
        return NULL;
    }
    if (report->has_served)
        return NULL;
    display->token = text_copy(token);
    display->n_starts = 0;
    return display;
}

static void send_orders(Channel *channel, const StationOrders *orders) {
    channel_send(channel, to_station_encode(&(ToStation){ TO_STATION_ORDERS, *orders }));
}

static GreetingVerdict on_greeting(Channel *channel, const Value *record, void *manager) {
    CLEANUP(from_station_clear) FromStation message = from_station_decode(record);
    Display *display = admit(manager, &message.report);
    if (!display) {
        send_orders(channel, &(StationOrders){ .dismissal = "The daemon does not have this device as varied on." });
        return GREETING_PENDING;
    }
    channel_free(display->channel);
    channel_redirect(display->channel = channel, on_record, display);
    on_record(channel, record, display);
    return GREETING_ACCEPTED;
}

int stations_listen(Manager *manager) {
    AUTO_FREE char *path = instance_path(&manager->instance, STATIONS_SOCKET_NAME);
    return channel_server_new(manager->event, path, on_greeting, manager, &workstations_of(manager)->server);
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

static void add_device_orders(const Display *display, const Object *device, StationOrders *orders) {
    const Subsystem *subsystem = display_subsystem(display);
    Value *environment = terminal_environment(device);
    if (display->connection) {
        value_merge(environment, display->connection->environment);
        orders->bypasses = display->connection->bypasses;
    }
    orders->environment = environment;
    orders->terminal = text_copy(display_terminal(device));
    if (!subsystem) {
        orders->vacancy = explain_vacancy(display, device);
        return;
    }
    orders->subsystem = text_copy(subsystem->id.name);
    orders->display = text_copy(value_get_text(workstations_of(display->manager)->signon_records, subsystem->id.name));
}

static StationOrders make_orders(const Display *display) {
    SessionOrder *sessions = NEW_ARRAY(SessionOrder, display->jobs.count);
    StationOrders orders = { .n_answered = display->n_answered,
                             .refusal = text_copy(display->refusal),
                             .n_switches = display->n_switches,
                             .grace = optional_of(immediate_end_grace(&display->manager->catalog)),
                             .sessions = sessions };
    VECTOR_FOREACH (const Job, job, &display->jobs)
        sessions[orders.n_sessions++] = interactive_order(job);
    if (display->allocation.is_on)
        add_device_orders(display, display_device(display), &orders);
    else
        orders.dismissal = text_format("Device %s was varied off.", display->name);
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
    if (display->channel && display->needs_orders) {
        CLEANUP(station_orders_clear) StationOrders orders = make_orders(display);
        send_orders(display->channel, &orders);
    }
    display->needs_orders = false;
    if (display->channel || timer_is_armed(display->timer))
        return;
    timer_after(display->manager->event, &display->timer, display->token ? RETURN_PATIENCE : START_PATIENCE,
                timer_only_wakes, NULL);
    display->n_starts += !display->token;
    if (!display->token && !is_alive(display))
        start_station(display);
}
