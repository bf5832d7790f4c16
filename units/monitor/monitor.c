#include "units/monitor/monitor.h"

#include <inttypes.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/base/log.h"
#include "common/base/random.h"
#include "common/protocol/socket.h"
#include "units/monitor/offers.h"
#include "units/monitor/offline-turns.h"
#include "units/monitor/run.h"

/* A new daemon wakes us with SIGUSR1, so these tries are only a net. */
#define RECONNECT_FIRST (20 * MILLISECOND)
#define RECONNECT_LAST (10 * SECOND)
/* For the last results to be stored, after the last job has been killed. */
#define STOP_MARGIN (20 * SECOND)

static Value *encode_hello(const Monitor *monitor) {
    AUTO_FREE ScopeReport *scopes = NEW_ARRAY(ScopeReport, monitor->scopes.count);
    AUTO_FREE RunReport *runs = NEW_ARRAY(RunReport, monitor->runs.count);
    AUTO_FREE JobResult *results = NEW_ARRAY(JobResult, monitor->results.count);
    Hello hello = { .version = MONITOR_PROTOCOL_VERSION,
                    .pid = getpid(),
                    .subsystem = monitor->subsystem,
                    .token = monitor->token.text,
                    .state_id = monitor->state_id,
                    .scopes = scopes,
                    .runs = runs,
                    .results = results,
                    .steers_runs = true,
                    .keeps_leases = true,
                    .takes_offers = true,
                    .is_stopping = monitor->is_stopping };
    VECTOR_FOREACH (const Scope, scope, &monitor->scopes)
        scopes[hello.n_scopes++] = scope_report(scope);
    VECTOR_FOREACH (const Run, run, &monitor->runs)
        if (!run->is_disowned)
            runs[hello.n_runs++] = run_report(run);
    VECTOR_FOREACH (const JobResult, result, &monitor->results)
        results[hello.n_results++] = *result;
    return from_monitor_encode(&(FromMonitor){ FROM_MONITOR_HELLO, .hello = hello });
}

static void leave_exit_report(const Monitor *monitor) {
    AUTO_VALUE Value *record = encode_hello(monitor);
    AUTO_FREE char *path = text_format("%s/" EXIT_REPORTS_FOLDER_NAME "/%s", monitor->state_folder, monitor->subsystem);
    int r = file_replace(path, value_serialize(record), 0600);
    if (r < 0)
        log_warning("Cannot leave %zu results in %s: %s.", monitor->results.count, path, strerror(-r));
}

/* With a daemon there, it is the daemon that says when to go. */
void monitor_exit_if_done(Monitor *monitor) {
    if (monitor->runs.count > 0 || !(monitor->is_refused || (monitor->is_stopping && !monitor->daemon)))
        return;
    if (!monitor->is_refused && monitor->state_folder)
        leave_exit_report(monitor);
    sd_event_exit(monitor->event, monitor->is_refused);
}

void monitor_report_result(Monitor *monitor, JobResult *result) {
    JobResult *kept = NEW(JobResult);
    *kept = TAKE_RECORD(*result);
    vector_append(&monitor->results, kept);
    channel_send(monitor->daemon, from_monitor_encode(&(FromMonitor){ FROM_MONITOR_RESULT, .result = *kept }));
}

static JobResult *find_result(const Monitor *monitor, RunId id) {
    VECTOR_FOREACH (JobResult, result, &monitor->results)
        if (run_id_equal(result->id, id))
            return result;
    return NULL;
}

static void forget_result(Monitor *monitor, JobResult *result) {
    vector_remove(&monitor->results, result);
    job_result_free(result);
}

static void drop_results(Monitor *monitor) {
    while (monitor->results.count > 0)
        forget_result(monitor, monitor->results.items[0]);
    vector_clear(&monitor->results);
}

/* The state that our runs belong to is gone, and its job numbers will be used again. */
static void disown_runs(Monitor *monitor) {
    drop_results(monitor);
    VECTOR_FOREACH (Run, run, &monitor->runs)
        run_disown(run);
    runs_start_waiting(monitor);
}

static void on_welcome(Monitor *monitor, const Welcome *welcome) {
    if (monitor->state_id && !text_equal(welcome->state_id, monitor->state_id))
        disown_runs(monitor);
    text_replace(&monitor->state_id, welcome->state_id);
    text_replace(&monitor->state_folder, welcome->state_folder);
    monitor->reconnect_delay = 0;
    offline_turns_end(monitor);
}

static void on_refuse(Monitor *monitor, const char *reason) {
    log_at(LOG_ERR, "%s", reason);
    sd_notifyf(false, "STATUS=%s", reason);
    monitor->is_refused = true;
    disown_runs(monitor);
    monitor_exit_if_done(monitor);
}

/* It may take the order over. */
static void on_order(Monitor *monitor, JobOrder *order, bool may_start) {
    Run *run = run_find(monitor, order->id);
    if (run)
        run_adjust(run, order);
    else if (may_start && monitor->state_folder && order->slice && !find_result(monitor, order->id))
        run_start(monitor, order);
}

static void on_signal(const Monitor *monitor, const RunSignal *signal) {
    const Run *run = run_find(monitor, signal->id);
    if (run && signal->number > 0 && signal->number < NSIG)
        supervisor_signal(&run->supervisor, (int) signal->number);
}

static void obey(Monitor *monitor, ToMonitor *message) {
    switch (message->kind) {
    case TO_MONITOR_WELCOME:
        on_welcome(monitor, &message->welcome);
        break;
    case TO_MONITOR_REFUSE:
        on_refuse(monitor, message->refusal.reason ? message->refusal.reason : "The daemon gives no reason.");
        break;
    case TO_MONITOR_SETTINGS:
        monitor->stop_delay = delay_bounded(optional_or(message->settings.stop_delay, monitor->stop_delay));
        monitor->grace = delay_bounded(optional_or(message->settings.grace, monitor->grace));
        break;
    case TO_MONITOR_SCOPES:
        scopes_update(monitor, message->scopes.slices);
        break;
    case TO_MONITOR_START:
    case TO_MONITOR_ADJUST:
        on_order(monitor, &message->order, message->kind == TO_MONITOR_START);
        break;
    case TO_MONITOR_FORGET:
        forget_result(monitor, find_result(monitor, message->forget));
        break;
    case TO_MONITOR_STATUS:
        sd_notifyf(false, "STATUS=%s%s", message->status.text ? message->status.text : "",
                   message->status.is_ready && !monitor->is_stopping ? "\nREADY=1" : "");
        break;
    case TO_MONITOR_SIGNAL:
        on_signal(monitor, &message->signal);
        break;
    case TO_MONITOR_OFFERS:
        offers_receive(monitor, &message->offers);
        break;
    case TO_MONITOR_EXIT:
        sd_event_exit(monitor->event, 0);
        break;
    default:
        break;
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
        CLEANUP(to_monitor_clear) ToMonitor message = to_monitor_decode(record);
        obey(monitor, &message);
        return;
    }
    channel_free(TAKE(monitor->daemon));
    offers_drop(monitor);
    offline_turns_begin(monitor);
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
    channel_send(monitor->daemon, encode_hello(monitor));
}

static int on_stop_overdue(sd_event_source *source, uint64_t now, void *userdata) {
    Monitor *monitor = userdata;
    leave_exit_report(monitor);
    return sd_event_exit(monitor->event, 0);
}

/* The daemon has the same deadline. This is for when it is away, or does not answer. */
static int on_stop_delay(sd_event_source *source, uint64_t now, void *userdata) {
    Monitor *monitor = userdata;
    timer_after(monitor->event, &monitor->stop_timer, monitor->grace + STOP_MARGIN / 2, on_stop_overdue, monitor);
    AUTO_VECTOR Vector runs = vector_copy(&monitor->runs);
    VECTOR_FOREACH (Run, run, &runs)
        run_end(run, END_CANCELLED, monitor->grace);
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
    channel_send(monitor->daemon, from_monitor_encode(&(FromMonitor){ FROM_MONITOR_STOPPING }));
    monitor_exit_if_done(monitor);
}

static void on_spawner_exit(void *monitor, int status) {
    spawner_stop(&((Monitor *) monitor)->spawner);
}

int monitor_start(Monitor *monitor) {
    monitor->token = random_id();
    monitor->reaper = (Reaper){ .helper = &monitor->spawner.pid, .on_helper_exit = on_spawner_exit, .owner = monitor };
    int r = sd_event_new(&monitor->event);
    return r < 0 ? r : reaper_start(&monitor->reaper, monitor->event, monitor->instance.mode);
}

void monitor_clear(Monitor *monitor) {
    while (monitor->runs.count > 0)
        run_free(monitor->runs.items[0]);
    while (monitor->scopes.count > 0)
        scope_free(monitor->scopes.items[0]);
    vector_clear(&monitor->runs);
    vector_clear(&monitor->scopes);
    drop_results(monitor);
    offers_drop(monitor);
    offer_counter_unmap(&monitor->offer_counter);
    channel_free(monitor->daemon);
    source_drop(&monitor->reconnect);
    source_drop(&monitor->offline_timer);
    source_drop(&monitor->start_retry);
    source_drop(&monitor->announcement);
    source_drop(&monitor->stop_timer);
    spawner_stop(&monitor->spawner);
    user_spawners_clear(&monitor->user_spawners);
    reaper_clear(&monitor->reaper);
    instance_clear(&monitor->instance);
    sd_event_unref(monitor->event);
    free(monitor->subsystem);
    free(monitor->state_id);
    free(monitor->state_folder);
}
