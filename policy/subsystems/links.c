/* The links module: sees that each subsystem has a monitor for as long as it should. */
#include "policy/subsystems/links.h"

#include <errno.h>
#include <inttypes.h>
#include <signal.h>
#include <sys/socket.h>

#include "common/base/file.h"
#include "common/model/system-value.h"
#include "common/protocol/listener.h"
#include "common/protocol/socket.h"
#include "policy/history.h"
#include "policy/module.h"
#include "policy/subsystems/queue.h"

#define FIRST_WAIT (5 * MILLISECOND)
#define LONGEST_WAIT SECOND
/* How long a monitor that was asked for gets to appear before it is asked for again, and how often that is done. */
#define START_PATIENCE (2 * SECOND)
#define START_TRIES 45
#define START_ERRORS 3
/* A monitor that dies young this many times in a row is not started again. */
#define YOUNG (10 * SECOND)
#define DEATHS_LIMIT 10
#define STATUS_INTERVAL SECOND

struct Links {
    int listener;
    sd_event_source *listen_source, *status_timer;
    bool is_status_due;
    Vector strangers; /* channels that belong to no subsystem */
    Value *failures;  /* by subsystem name */
};

void link_clear(MonitorLink *link) {
    channel_free(link->channel);
    host_call_cancel(&link->start);
    source_drop(&link->timer);
    value_unref(link->to_forget);
    value_unref(link->told);
    free(link->token);
    free(link->error);
}

void link_tell(Subsystem *subsystem, Value *record) {
    MonitorLink *link = &subsystem->monitor;
    if (link->channel && !value_equal(value_get(link->told, value_get_text(record, "is")), record)) {
        value_set(link->told, value_get_text(record, "is"), value_ref(record));
        channel_send(link->channel, value_ref(record));
    }
    value_unref(record);
}

const char *links_last_failure(const Manager *manager, const char *name) {
    const char *failure = value_get_text(manager->links->failures, name);
    return failure ? failure : "It was ended first.";
}

static void note_failure(Subsystem *subsystem, const char *failure) {
    value_set_text(subsystem->manager->links->failures, subsystem->id.name, failure);
}

static bool read_farewell(Subsystem *subsystem) {
    AUTO_FREE char *path = text_format("%s/" FAREWELLS_FOLDER_NAME "/%s", subsystem->manager->state_folder,
                                       subsystem->id.name),
                   *text = NULL;
    AUTO_VALUE Value *hello = NULL;
    if (!subsystem->monitor.token || file_read(AT_FDCWD, path, &text) < 0 ||
        value_parse(text, strlen(text), &hello) < 0 || !value_is(hello, "token", subsystem->monitor.token))
        return false;
    link_take_hello(subsystem, hello);
    return true;
}

/* Returns whether the subsystem is still there. */
static bool mourn(Subsystem *subsystem) {
    MonitorLink *link = &subsystem->monitor;
    bool has_died = !read_farewell(subsystem) && !link->is_dismissed;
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

static int admit(Manager *manager, const Value *hello, Subsystem **ret, Report *report) {
    const char *name = value_get_text(hello, "subsystem"), *token = value_get_text(hello, "token");
    if (!name || !token || !name_is_valid(name))
        return report_error(report, -EPROTO, "SBS2111", "The monitor's greeting makes no sense.");
    if (value_get_number(hello, "version", 0) > MONITOR_PROTOCOL_VERSION)
        return report_error(report, -EPROTO, "SBS2111", "The daemon is older than this monitor. Restart sbsmgrd.");

    Subsystem *subsystem = subsystem_find(manager, name);
    bool is_of_other_state = value_get(hello, "instance") && !value_is(hello, "instance", manager->state_id);
    if (subsystem && subsystem->monitor.token && (!text_equal(subsystem->monitor.token, token) || is_of_other_state) &&
        !mourn(subsystem))
        subsystem = NULL;
    if (!subsystem) {
        if (value_get(hello, "instance"))
            return report_error(report, -ESTALE, "SBS2111", "The daemon's state does not have %s as active.", name);
        const Object *description;
        int r = subsystem_find_description(manager, name, &description, report);
        if (r < 0 || (r = subsystem_start(manager, description, "systemd", report)) < 0)
            return r;
    }
    *ret = subsystem_find(manager, name);
    return 0;
}

static void attach(Subsystem *subsystem, Channel *channel, const Value *hello) {
    MonitorLink *link = &subsystem->monitor;
    if (!link->token) {
        link->token = text_copy(value_get_text(hello, "token"));
        link->born_at = clock_now(CLOCK_MONOTONIC);
    }
    channel_free(link->channel);
    channel_redirect(link->channel = channel, link_on_record, subsystem);
    link->pid = (pid_t) value_get_number(hello, "pid", 0);
    link->is_welcomed = link->is_dismissed = link->is_expected = false;
    link->n_waits = link->n_errors = 0;
    value_replace(&link->told, value_new_record());
    source_drop(&link->timer);
    link_take_hello(subsystem, hello);
    subsystem_changed(subsystem);
}

static void on_stranger(Channel *channel, const Value *record, void *userdata) {
    Manager *manager = userdata;
    AUTO_REPORT Report report = { 0 };
    Subsystem *subsystem = NULL;
    if (record && !value_is(record, "is", "hello"))
        return;
    /* A refused monitor keeps its connection until it exits. */
    if (record && admit(manager, record, &subsystem, &report) < 0) {
        Value *refusal = channel_record("refuse");
        value_set_text(refusal, "reason", report.messages[report.count - 1].text);
        channel_send(channel, refusal);
        return;
    }
    vector_remove(&manager->links->strangers, channel);
    if (subsystem)
        attach(subsystem, channel, record);
    else
        channel_free(channel);
}

static int on_connection(sd_event_source *source, int listener, uint32_t events, void *userdata) {
    Manager *manager = userdata;
    Channel *channel;
    int fd = listener_accept(source, SOCK_NONBLOCK);
    if (fd >= 0 && channel_new(manager->event, fd, on_stranger, manager, &channel) >= 0)
        vector_append(&manager->links->strangers, channel);
    return 0;
}

static void give_up(Subsystem *subsystem) {
    MonitorLink *link = &subsystem->monitor;
    AUTO_FREE char *failure =
        link->error ? text_format("systemd says: %s", link->error) : text_copy("Its monitor did not start.");
    note_failure(subsystem, failure);
    history_add(subsystem->manager, LOG_ERR, "SBS2112", subsystem->id.name, "Subsystem %s cannot run. %s",
                subsystem->id.name, failure);
    link->is_expected = false;
    link->n_errors = link->n_waits = 0;
    subsystem_end(subsystem, 0, "the daemon");
}

static void look_after(Subsystem *subsystem) {
    MonitorLink *link = &subsystem->monitor;
    /* An active subsystem is worth waiting out a restart of the bus for. */
    if ((link->n_errors >= START_ERRORS && subsystem->status != SUBSYSTEM_ACTIVE) ||
        (link->is_expected && link->n_waits >= START_TRIES))
        give_up(subsystem);
    if (link->channel || timer_is_armed(link->timer) ||
        monitor_lock_holder(&subsystem->manager->instance, subsystem->id.name) > 0)
        return;
    if (link->token)
        mourn(subsystem);
    else if (!link->is_expected && subsystem_is_drained(subsystem))
        subsystem_remove(subsystem, NULL);
}

static void reconcile(Manager *manager) {
    for (size_t i = manager->subsystems.count; i-- > 0;)
        look_after(manager->subsystems.items[i]);
}

void links_read_farewells(Manager *manager) {
    VECTOR_FOREACH (Subsystem, subsystem, &manager->subsystems)
        read_farewell(subsystem);
}

static void on_start_answer(void *userdata, const char *error) {
    Subsystem *subsystem = userdata;
    MonitorLink *link = &subsystem->monitor;
    if (!error || link->channel)
        return;
    text_replace(&link->error, error);
    if (++link->n_errors < START_ERRORS)
        timer_after(subsystem->manager->event, &link->timer, START_PATIENCE / 10, manager_on_wake, NULL);
}

static void seek_monitor(Subsystem *subsystem) {
    Manager *manager = subsystem->manager;
    MonitorLink *link = &subsystem->monitor;
    if (timer_is_armed(link->timer))
        return;
    pid_t holder = monitor_lock_holder(&manager->instance, subsystem->id.name);
    if (holder > 0 || link->token || (subsystem->status == SUBSYSTEM_ENDING && !link->is_expected)) {
        /* It is on its way here or on its way out. */
        if (holder > 0)
            kill(holder, SIGUSR1);
        timer_after(manager->event, &link->timer, SMALLER(FIRST_WAIT << SMALLER(link->n_waits, 10U), LONGEST_WAIT),
                    manager_on_wake, NULL);
        link->n_waits += !link->is_expected || link->n_waits < 10;
        return;
    }
    link->n_waits = link->is_expected ? link->n_waits + 1 : 0;
    link->is_expected = true;
    link->start.done = on_start_answer;
    link->start.userdata = subsystem;
    timer_after(manager->event, &link->timer, START_PATIENCE, manager_on_wake, NULL);
    int r = host_start_monitor(&manager->host, &link->start, subsystem->id.name);
    if (r < 0)
        on_start_answer(subsystem, strerror(-r));
}

static void welcome(Subsystem *subsystem) {
    Value *record = channel_record("welcome");
    value_set_text(record, "instance", subsystem->manager->state_id);
    value_set_text(record, "state_folder", subsystem->manager->state_folder);
    channel_send(subsystem->monitor.channel, record);
    subsystem->monitor.is_welcomed = true;
}

static void tell_settings(Subsystem *subsystem) {
    const Catalog *catalog = &subsystem->manager->catalog;
    Value *record = channel_record("settings");
    value_set_number(record, "stop_delay", system_value_number(catalog, "QSTOPDLY", 0) * SECOND);
    value_set_number(record, "grace", immediate_end_grace(catalog));
    link_tell(subsystem, record);
}

static void tell_status(Subsystem *subsystem) {
    Value *record = channel_record("status");
    value_set_text(record, "text",
                   label_format("%s: %" PRId64 " jobs active, %" PRId64 " waiting", subsystem_status_text(subsystem),
                                subsystem->gate.n_active, queues_count_waiting(subsystem))
                       .text);
    value_set_flag(record, "ready", subsystem->status != SUBSYSTEM_STARTING);
    link_tell(subsystem, record);
}

static int on_status_due(sd_event_source *source, uint64_t now, void *links) {
    ((struct Links *) links)->is_status_due = true;
    return 0;
}

static void publish(Manager *manager) {
    struct Links *links = manager->links;
    bool has_changed = manager->definitions_changed || manager->subsystems_changed;
    VECTOR_FOREACH (Subsystem, subsystem, &manager->subsystems) {
        MonitorLink *link = &subsystem->monitor;
        if (!link->channel) {
            seek_monitor(subsystem);
            continue;
        }
        if (!link->is_welcomed)
            welcome(subsystem);
        VALUE_FOREACH (forget, link->to_forget)
            channel_send_soon(link->channel, value_ref(forget));
        value_replace(&link->to_forget, NULL);
        if (has_changed)
            tell_settings(subsystem);
        if (has_changed || links->is_status_due)
            tell_status(subsystem);
        if (!link->is_dismissed && (link->is_dismissed = subsystem_is_drained(subsystem)))
            channel_send(link->channel, channel_record("exit"));
    }
    /* Each new status line wakes systemd and all who watch it, so counts are told at most once a second. */
    links->is_status_due = false;
    if (manager->host.cgroup_root && manager->jobs->changed.count > 0 && !timer_is_armed(links->status_timer))
        timer_after(manager->event, &links->status_timer, STATUS_INTERVAL, on_status_due, links);
}

static int load(Manager *manager) {
    struct Links *links = manager->links = NEW(struct Links);
    *links = (struct Links){ .listener = -1, .failures = value_new_record() };
    /* While nothing can be stored, monitors keep their results and look after their own jobs. */
    if (manager->store_failure)
        return 0;
    AUTO_FREE char *path = instance_path(&manager->instance, MONITOR_SOCKET_NAME);
    int r = links->listener = socket_listen(path, 0600);
    return r < 0 ? r
                 : sd_event_add_io(manager->event, &links->listen_source, links->listener, EPOLLIN, on_connection,
                                   manager);
}

static void unload(Manager *manager) {
    struct Links *links = TAKE(manager->links);
    if (!links)
        return;
    VECTOR_FOREACH (Channel, channel, &links->strangers)
        channel_free(channel);
    vector_clear(&links->strangers);
    source_drop(&links->listen_source);
    source_drop(&links->status_timer);
    fd_close(&links->listener);
    value_unref(links->failures);
    free(links);
}

const Module links_module = { .load = load, .unload = unload, .reconcile = reconcile, .publish = publish };
