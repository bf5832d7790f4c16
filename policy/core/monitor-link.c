/* The links module: sees that each subsystem has a monitor for as long as it should. */
#include "policy/core/monitor-link.h"

#include <errno.h>
#include <inttypes.h>
#include <signal.h>

#include "common/base/file.h"
#include "common/base/state.h"
#include "common/model/system-value.h"
#include "common/protocol/channel-server.h"
#include "common/protocol/lock.h"
#include "policy/core/history.h"
#include "policy/core/module.h"
#include "policy/core/queue.h"

#define FIRST_WAIT (5 * MILLISECOND)
#define LONGEST_WAIT SECOND
/* How long a monitor that was asked for gets to appear before it is asked for again, and how often that is done. */
#define START_PATIENCE (2 * SECOND)
#define START_TRIES 45
/* At boot it waits for the network, which may take minutes to come up or be given up. */
#define BOOT_START_TRIES 450
#define START_ERRORS 3
/* A monitor that dies young this many times in a row is not started again. */
#define YOUNG (10 * SECOND)
#define DEATHS_LIMIT 10
#define STATUS_INTERVAL SECOND

typedef struct Links {
    ChannelServer *server;
    sd_event_source *status_timer;
    bool is_status_due;

    Value *failures; /* by subsystem name */
} Links;

extern const Module monitor_links_module;

static Links *links_of(const Manager *manager) {
    return manager_state(manager, &monitor_links_module);
}

/* One that has died may be found so when its successor says hello, before its own connection is seen to close. */
#define IF_REPLACED (STATE_BIT(LINK_GREETED) | STATE_BIT(LINK_NONE))
/* clang-format off */
static const StateRow states[] = {
    [LINK_NONE] = { "none", STATE_BIT(LINK_REQUESTED) | STATE_BIT(LINK_GREETED) },
    [LINK_REQUESTED] = { "requested", STATE_BIT(LINK_GREETED) | STATE_BIT(LINK_NONE) },
    [LINK_GREETED] = { "greeted", STATE_BIT(LINK_SERVING) | STATE_BIT(LINK_AWAY) | IF_REPLACED },
    [LINK_SERVING] = { "serving", STATE_BIT(LINK_DISMISSED) | STATE_BIT(LINK_AWAY) | IF_REPLACED },
    [LINK_AWAY] = { "away", STATE_BIT(LINK_GREETED) | STATE_BIT(LINK_NONE) },
    [LINK_DISMISSED] = { "dismissed", STATE_BIT(LINK_EXITING) | IF_REPLACED },
    [LINK_EXITING] = { "exiting", STATE_BIT(LINK_GREETED) | STATE_BIT(LINK_NONE) },
};
/* clang-format on */

static void set_state(Subsystem *subsystem, LinkState state) {
    state_check_change(states, "Monitor", subsystem->id.name, subsystem->monitor.state, state);
    subsystem->monitor.state = state;
}

void link_restore(Subsystem *subsystem, const char *token) {
    subsystem->monitor.token = text_copy(token);
    subsystem->monitor.state = token ? LINK_AWAY : LINK_NONE;
}

static void disconnect(MonitorLink *link) {
    channel_free(TAKE(link->channel));
    for (size_t i = 0; i < COUNT_OF(link->told); i++)
        value_replace(&link->told[i], NULL);
}

void link_clear(MonitorLink *link) {
    disconnect(link);
    host_call_cancel(&link->start);
    source_drop(&link->timer);
    value_unref(link->to_forget);

    free(link->token);
    free(link->error);
}

static void send_message(Channel *channel, const ToMonitor *message) {
    channel_send(channel, to_monitor_encode(message));
}

void link_tell(Subsystem *subsystem, const ToMonitor *message) {
    MonitorLink *link = &subsystem->monitor;
    AUTO_VALUE Value *record = to_monitor_encode(message);
    if (link->channel && !value_equal(link->told[message->kind], record)) {
        value_replace(&link->told[message->kind], value_ref(record));
        channel_send(link->channel, TAKE(record));
    }
}

const char *links_last_failure(const Manager *manager, const char *name) {
    const char *failure = value_get_text(links_of(manager)->failures, name);
    return failure ? failure : "It was ended first.";
}

static void note_failure(Subsystem *subsystem, const char *failure) {
    value_set_text(links_of(subsystem->manager)->failures, subsystem->id.name, failure);
}

static bool read_exit_report(Subsystem *subsystem) {
    AUTO_FREE char *path = text_format("%s/" EXIT_REPORTS_FOLDER_NAME "/%s", subsystem->manager->state_folder,
                                       subsystem->id.name),
                   *text = NULL;
    AUTO_VALUE Value *record = NULL;
    if (!subsystem->monitor.token || file_read(AT_FDCWD, path, &text) < 0 ||
        value_parse(text, strlen(text), &record) < 0)
        return false;
    CLEANUP(hello_clear) Hello hello = hello_decode(record);
    if (!text_equal(hello.token, subsystem->monitor.token))
        return false;
    link_take_hello(subsystem, &hello);
    return true;
}

/* Returns whether the subsystem is still there. */
static bool handle_exit(Subsystem *subsystem) {
    MonitorLink *link = &subsystem->monitor;
    bool was_dismissed = link->state == LINK_DISMISSED || link->state == LINK_EXITING;
    bool has_died = !read_exit_report(subsystem) && !was_dismissed;
    disconnect(link);
    set_state(subsystem, LINK_NONE);
    link_lose_jobs(subsystem);
    link->n_deaths = clock_now(CLOCK_MONOTONIC) - link->born_at < YOUNG ? link->n_deaths + 1 : 1;
    if (has_died && subsystem->status != SUBSYSTEM_ENDING) {
        history_add(subsystem->manager, LOG_ERR, "SBS2110", subsystem->id.name, "The monitor of %s died. %s",
                    subsystem->id.name,
                    link->n_deaths < DEATHS_LIMIT ? "Another is being started." : "It keeps doing so.");
        if (link->n_deaths >= DEATHS_LIMIT)
            subsystem_end(subsystem, 0, "the daemon");
    }
    if (!subsystem_is_drained(subsystem))
        return true;
    subsystem_remove(subsystem, NULL);
    return false;
}

static int admit(Manager *manager, const Hello *hello, Subsystem **ret, Report *report) {
    const char *name = hello->subsystem, *token = hello->token;
    if (!name || !token || !name_is_valid(name))
        return report_error(report, -EPROTO, "SBS2111", "The monitor's greeting makes no sense.");
    if (hello->version > MONITOR_PROTOCOL_VERSION)
        return report_error(report, -EPROTO, "SBS2111", "The daemon is older than this monitor. Restart sbsmgrd.");

    Subsystem *subsystem = subsystem_find(manager, name);
    bool is_of_other_state = hello->state_id && !text_equal(hello->state_id, manager->state_id);
    if (subsystem && subsystem->monitor.token && (!text_equal(subsystem->monitor.token, token) || is_of_other_state) &&
        !handle_exit(subsystem))
        subsystem = NULL;
    if (!subsystem) {
        if (hello->state_id)
            return report_error(report, -ESTALE, "SBS2111", "The daemon's state does not have %s as active.", name);
        const Object *description;
        int r = subsystem_find_description(manager, name, &description, report);
        if (r < 0 || (r = subsystem_start(manager, description, "systemd", report)) < 0)
            return r;
    }
    *ret = subsystem_find(manager, name);
    return 0;
}

static void on_record(Channel *channel, const Value *record, void *userdata) {
    Subsystem *subsystem = userdata;
    if (record) {
        CLEANUP(from_monitor_clear) FromMonitor message = from_monitor_decode(record);
        link_take_message(subsystem, &message);
        return;
    }
    disconnect(&subsystem->monitor);
    set_state(subsystem, subsystem->monitor.state == LINK_DISMISSED ? LINK_EXITING : LINK_AWAY);
    subsystem_changed(subsystem);
}

static void attach(Subsystem *subsystem, Channel *channel, const Hello *hello) {
    MonitorLink *link = &subsystem->monitor;
    if (!link->token) {
        link->token = text_copy(hello->token);
        link->born_at = clock_now(CLOCK_MONOTONIC);
    }
    disconnect(link);
    channel_redirect(link->channel = channel, on_record, subsystem);
    set_state(subsystem, LINK_GREETED);
    link->pid = (pid_t) hello->pid;
    link->steers_runs = hello->steers_runs;
    link->keeps_leases = hello->keeps_leases;
    link->takes_offers = hello->takes_offers;
    link->n_requests = link->n_probes = link->n_errors = 0;
    source_drop(&link->timer);
    link_take_hello(subsystem, hello);
    subsystem_changed(subsystem);
}

static GreetingVerdict on_greeting(Channel *channel, const Value *record, void *manager) {
    CLEANUP(from_monitor_clear) FromMonitor message = from_monitor_decode(record);
    AUTO_REPORT Report report = { 0 };
    Subsystem *subsystem = NULL;
    if (message.kind != FROM_MONITOR_HELLO)
        return GREETING_PENDING;
    /* A refused monitor keeps its connection until it exits. */
    if (admit(manager, &message.hello, &subsystem, &report) < 0) {
        send_message(channel, &(ToMonitor){ TO_MONITOR_REFUSE, .refusal = { report.messages[report.count - 1].text } });
        return GREETING_PENDING;
    }
    attach(subsystem, channel, &message.hello);
    return GREETING_ACCEPTED;
}

static void give_up(Subsystem *subsystem) {
    MonitorLink *link = &subsystem->monitor;
    AUTO_FREE char *failure =
        link->error ? text_format("systemd says: %s", link->error) : text_copy("Its monitor did not start.");
    note_failure(subsystem, failure);
    history_add(subsystem->manager, LOG_ERR, "SBS2112", subsystem->id.name, "Subsystem %s cannot run. %s",
                subsystem->id.name, failure);
    if (link->state == LINK_REQUESTED)
        set_state(subsystem, LINK_NONE);
    link->n_errors = link->n_requests = 0;
    subsystem_end(subsystem, 0, "the daemon");
}

static void look_after(Subsystem *subsystem) {
    MonitorLink *link = &subsystem->monitor;
    /* An active subsystem is worth waiting out a restart of the bus for. */
    if ((link->n_errors >= START_ERRORS && subsystem->status != SUBSYSTEM_ACTIVE) ||
        link->n_requests >
            (subsystem->is_part_of_boot && subsystem->status == SUBSYSTEM_STARTING ? BOOT_START_TRIES : START_TRIES))
        give_up(subsystem);
    if (link->channel || timer_is_armed(link->timer) ||
        instance_lock_holder(&subsystem->manager->instance, subsystem->id.name) > 0)
        return;
    if (link->token)
        handle_exit(subsystem);
    else if (link->state == LINK_NONE && subsystem_is_drained(subsystem))
        subsystem_remove(subsystem, NULL);
}

static void reconcile(Manager *manager) {
    for (size_t i = manager->subsystems.count; i-- > 0;)
        look_after(manager->subsystems.items[i]);
}

void links_read_exit_reports(Manager *manager) {
    VECTOR_FOREACH (Subsystem, subsystem, &manager->subsystems)
        read_exit_report(subsystem);
}

static void on_start_answer(void *userdata, const char *error) {
    Subsystem *subsystem = userdata;
    MonitorLink *link = &subsystem->monitor;
    if (!error || link->channel)
        return;
    text_replace(&link->error, error);
    if (++link->n_errors < START_ERRORS)
        timer_after(subsystem->manager->event, &link->timer, START_PATIENCE / 10, timer_only_wakes, NULL);
}

static void request_monitor(Subsystem *subsystem) {
    Manager *manager = subsystem->manager;
    MonitorLink *link = &subsystem->monitor;
    if (link->state == LINK_NONE)
        set_state(subsystem, LINK_REQUESTED);
    link->n_requests++;
    link->n_probes = 0;
    link->start.done = on_start_answer;
    link->start.userdata = subsystem;
    timer_after(manager->event, &link->timer, START_PATIENCE, timer_only_wakes, NULL);
    int r = host_start_monitor(&manager->host, &link->start, subsystem->id.name);
    if (r < 0)
        on_start_answer(subsystem, strerror(-r));
}

static void seek_monitor(Subsystem *subsystem) {
    Manager *manager = subsystem->manager;
    MonitorLink *link = &subsystem->monitor;
    if (timer_is_armed(link->timer))
        return;
    pid_t holder = instance_lock_holder(&manager->instance, subsystem->id.name);
    bool wants_one =
        link->state == LINK_REQUESTED || (link->state == LINK_NONE && subsystem->status != SUBSYSTEM_ENDING);
    if (holder == 0 && wants_one) {
        request_monitor(subsystem);
        return;
    }

    /* It is on its way here or on its way out. */
    if (holder > 0)
        kill(holder, SIGUSR1);
    int64_t wait = FIRST_WAIT << link->n_probes;
    if (wait < LONGEST_WAIT)
        link->n_probes++;
    timer_after(manager->event, &link->timer, SMALLER(wait, LONGEST_WAIT), timer_only_wakes, NULL);
}

static void welcome(Subsystem *subsystem) {
    const Manager *manager = subsystem->manager;
    send_message(subsystem->monitor.channel,
                 &(ToMonitor){ TO_MONITOR_WELCOME,
                               .welcome = { .state_id = manager->state_id, .state_folder = manager->state_folder } });
    set_state(subsystem, LINK_SERVING);
}

static void tell_settings(Subsystem *subsystem) {
    const Catalog *catalog = &subsystem->manager->catalog;
    MonitorSettings settings = { .stop_delay = optional_of(system_value_number(catalog, "QSTOPDLY", 0) * SECOND),
                                 .grace = optional_of(immediate_end_grace(catalog)) };
    link_tell(subsystem, &(ToMonitor){ TO_MONITOR_SETTINGS, .settings = settings });
}

static void tell_status(Subsystem *subsystem) {
    Label text = label_format("%s: %" PRId64 " jobs active, %" PRId64 " waiting", subsystem_status_text(subsystem),
                              subsystem->capacity.n_active, queues_count_waiting(subsystem));
    link_tell(subsystem, &(ToMonitor){ TO_MONITOR_STATUS,
                                       .status = { text.text, .is_ready = subsystem->status != SUBSYSTEM_STARTING } });
}

static int on_status_due(sd_event_source *source, uint64_t now, void *links) {
    ((Links *) links)->is_status_due = true;
    return 0;
}

static void publish(Manager *manager) {
    Links *links = links_of(manager);
    bool has_changed = manager->definitions_changed || manager->subsystems_changed;
    VECTOR_FOREACH (Subsystem, subsystem, &manager->subsystems) {
        MonitorLink *link = &subsystem->monitor;
        if (!link->channel) {
            seek_monitor(subsystem);
            continue;
        }
        if (link->state == LINK_GREETED)
            welcome(subsystem);
        VALUE_FOREACH (forget, link->to_forget)
            channel_send_soon(link->channel, value_ref(forget));
        value_replace(&link->to_forget, NULL);
        if (has_changed)
            tell_settings(subsystem);
        if (has_changed || links->is_status_due)
            tell_status(subsystem);
        if (link->state == LINK_SERVING && subsystem_is_drained(subsystem)) {
            set_state(subsystem, LINK_DISMISSED);
            send_message(link->channel, &(ToMonitor){ TO_MONITOR_EXIT });
        }
    }
    /* Each new status line wakes systemd and all who watch it, so counts are told at most once a second. */
    links->is_status_due = false;
    if (manager->host.cgroup_root && jobs_changed(manager)->count > 0 && !timer_is_armed(links->status_timer))
        timer_after(manager->event, &links->status_timer, STATUS_INTERVAL, on_status_due, links);
}

static int load(Manager *manager) {
    Links *links = links_of(manager);
    links->failures = value_new_record();
    /* While nothing can be stored, monitors keep their results and look after their own jobs. */
    if (manager->store_failure)
        return 0;
    AUTO_FREE char *path = instance_path(&manager->instance, MONITOR_SOCKET_NAME);
    return channel_server_new(manager->event, path, on_greeting, manager, &links->server);
}

static void unload(Manager *manager) {
    Links *links = links_of(manager);
    channel_server_free(links->server);
    source_drop(&links->status_timer);
    value_unref(links->failures);
}

const Module monitor_links_module = {
    .state_size = sizeof(Links), .load = load, .unload = unload, .reconcile = reconcile, .publish = publish
};
