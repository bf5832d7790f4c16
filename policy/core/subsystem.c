/* The subsystems module: their life from STRSBS to the end, and their place in the store. */
#include "policy/core/subsystem.h"

#include <errno.h>
#include <unistd.h>

#include "common/base/state.h"
#include "common/model/library-list.h"
#include "common/model/program.h"
#include "common/model/routing.h"
#include "common/model/system-value.h"
#include "common/model/tables/types.h"
#include "policy/core/history.h"
#include "policy/core/libraries.h"
#include "policy/core/module.h"
#include "policy/core/monitor-link.h"
#include "policy/core/offers.h"
#include "policy/core/pool.h"
#include "policy/core/queue.h"
#include "policy/core/steady-clock.h"

#define SUBSYSTEMS_NOTE "subsystems"

/* clang-format off */
static const StateRow statuses[] = {
    [SUBSYSTEM_INACTIVE] = { "inactive", STATE_BIT(SUBSYSTEM_STARTING) },
    /* Any may be found inactive after a boot. */
    [SUBSYSTEM_STARTING] = { "starting",
                             STATE_BIT(SUBSYSTEM_ACTIVE) | STATE_BIT(SUBSYSTEM_ENDING) | STATE_BIT(SUBSYSTEM_INACTIVE) },
    [SUBSYSTEM_ACTIVE] = { "active", STATE_BIT(SUBSYSTEM_ENDING) | STATE_BIT(SUBSYSTEM_INACTIVE) },
    /* An end may be brought forward. */
    [SUBSYSTEM_ENDING] = { "ending", STATE_BIT(SUBSYSTEM_ENDING) | STATE_BIT(SUBSYSTEM_INACTIVE) },
};
/* clang-format on */

const char *subsystem_status_text(const Subsystem *subsystem) {
    return statuses[subsystem ? subsystem->status : SUBSYSTEM_INACTIVE].name;
}

static SubsystemStatus stored_status(const char *name) {
    if (text_equal(name, statuses[SUBSYSTEM_STARTING].name))
        return SUBSYSTEM_STARTING;
    return text_equal(name, statuses[SUBSYSTEM_ACTIVE].name) ? SUBSYSTEM_ACTIVE : SUBSYSTEM_ENDING;
}

Subsystem *subsystem_find(const Manager *manager, const char *name) {
    VECTOR_FOREACH (Subsystem, subsystem, &manager->subsystems)
        if (text_equal(subsystem->id.name, name))
            return subsystem;
    return NULL;
}

Subsystem *subsystem_running_as(const Manager *manager, const QualifiedName *id) {
    Subsystem *subsystem = subsystem_find(manager, id->name);
    return subsystem && qualified_name_compare(&subsystem->id, id) == 0 ? subsystem : NULL;
}

const Object *subsystem_description(const Subsystem *subsystem) {
    return catalog_get(&subsystem->manager->catalog, &subsystem_type, &subsystem->id);
}

Capacity *subsystem_route(Subsystem *subsystem, int64_t sequence) {
    if (sequence == 0)
        return NULL;
    VECTOR_FOREACH (Route, route, &subsystem->routes)
        if (route->sequence == sequence)
            return &route->capacity;
    Route *route = NEW(Route);
    *route = (Route){ sequence, .capacity.limit = NO_LIMIT };
    vector_append(&subsystem->routes, route);
    return &route->capacity;
}

void subsystem_changed(Subsystem *subsystem) {
    subsystem->manager->subsystems_changed = true;
    manager_want_transaction(subsystem->manager);
}

static void set_status(Subsystem *subsystem, SubsystemStatus status) {
    state_check_change(statuses, "Subsystem", subsystem->id.name, subsystem->status, status);
    subsystem->status = status;
    subsystem_changed(subsystem);
}

/* Routes are never freed while the subsystem lives, so a lane or a job may always point to one. */
static void read_limits(Subsystem *subsystem) {
    AUTO_BUFFER Buffer signature = { 0 };
    subsystem->capacity.limit = object_number(subsystem_description(subsystem), "MAXJOBS");
    CATALOG_FOREACH (entry, &subsystem->manager->catalog, &routing_entry_type, &subsystem->id) {
        subsystem_route(subsystem, object_number(entry, "SEQNBR"))->limit = object_number(entry, "MAXACT");
        buffer_printf(&signature, "%s%s", entry->key, value_serialize(object_value(entry, "CMPVAL")));
    }
    if (text_equal(subsystem->routing_signature, buffer_text(&signature)))
        return;
    text_replace(&subsystem->routing_signature, buffer_text(&signature));
    queue_place_all(subsystem->own_queue);
    VECTOR_FOREACH (Queue, queue, &subsystem->queues)
        queue_place_all(queue);
}

static Subsystem *subsystem_new(Manager *manager, const QualifiedName *id) {
    Subsystem *subsystem = NEW(Subsystem);
    *subsystem = (Subsystem){ manager, *id, .end_deadline = NO_LIMIT };
    subsystem->own_queue = queue_new(manager, &(QualifiedName){ "", "" });
    subsystem->own_queue->subsystem = subsystem;
    vector_append(&manager->subsystems, subsystem);
    read_limits(subsystem);
    return subsystem;
}

static void subsystem_free(Subsystem *subsystem) {
    vector_remove(&subsystem->manager->subsystems, subsystem);
    link_clear(&subsystem->monitor);
    offers_free(subsystem);
    pool_slices_free(subsystem);
    queue_free(subsystem->own_queue);
    VECTOR_FOREACH (Route, route, &subsystem->routes)
        free(route);
    vector_clear(&subsystem->routes);
    vector_clear(&subsystem->queues);
    vector_clear(&subsystem->jobs);
    source_drop(&subsystem->end_timer);
    value_unref(subsystem->started_with);
    free(subsystem->routing_signature);
    free(subsystem->startup_program);
    free(subsystem);
}

int subsystem_find_description(const Manager *manager, const char *name, const Object **ret, Report *report) {
    if (object_find(&manager->catalog, &(LibraryList){ 0 }, &subsystem_type, name, ret, NULL) >= 0)
        return 0;
    AUTO_BUFFER Buffer names = { 0 };
    size_t count = 0;
    CATALOG_FOREACH (description, &manager->catalog, &subsystem_type, NULL)
        if (text_equal(description->id.name, name)) {
            buffer_join(&names, " or ", object_name(description).text);
            *ret = description;
            count++;
        }
    if (count > 1)
        return report_error(report, -ENOTUNIQ, "CPF1013",
                            "Several libraries have a subsystem %s. Type sbsmgr cl 'STRSBS ...' with %s.", name,
                            buffer_text(&names));
    return count == 1 ? 0
                      : report_error(report, -ENOENT, "CPF1013",
                                     "There is no subsystem description %s. 'sbsmgr subsystems' lists them.", name);
}

static void log_phase(Subsystem *subsystem, StartPhase phase, const char *text) {
    history_add(subsystem->manager, LOG_INFO,
                phase == START_REQUEST ? "CPF0902"
                : phase == START_READY ? "CPF1103"
                                       : "SBS2100",
                subsystem->id.name, "Subsystem %s, step %d of 8: %s", subsystem->id.name, phase, text);
}

static void enter_phase(Subsystem *subsystem, StartPhase phase) {
    static const char *const titles[] = {
        [START_POOLS] = "pools allocated",
        [START_PRESTART] = "prestart jobs started",
        [START_AUTOSTART] = "autostart jobs started",
        [START_DISPLAYS] = "display stations allocated",
        [START_QUEUES] = "job queues allocated",
        [START_COMMUNICATIONS] = "communications devices allocated",
    };
    AUTO_BUFFER Buffer summary = { 0 };
    MODULES_FOREACH (module, subsystem->manager)
        if (module->start)
            module->start(subsystem, phase, &summary);
    AUTO_FREE char *text = text_format("%s: %s.", titles[phase], summary.length > 0 ? buffer_text(&summary) : "none");
    log_phase(subsystem, phase, text);
}

int subsystem_start(Manager *manager, const Object *description, const char *who, Report *report) {
    const Subsystem *running = subsystem_find(manager, description->id.name);
    if (running)
        return report_error(report, -EBUSY, "CPF1010", "Subsystem %s is %s already.", running->id.name,
                            subsystem_status_text(running));
    const char *group = subsystem_asp_group(manager, description);
    int r = group ? asp_group_check(manager, group, report) : 0;
    if (r < 0)
        return r;

    Subsystem *subsystem = subsystem_new(manager, &description->id);
    subsystem->started_with = value_copy(description->attributes);
    set_status(subsystem, SUBSYSTEM_STARTING);
    AUTO_FREE char *request = text_format("start requested by %s.", who);
    log_phase(subsystem, START_REQUEST, request);
    size_t first_warning = report->count;
    routing_advise(&manager->catalog, description, report);
    history_add_warnings(manager, subsystem->id.name, report, first_warning);
    pools_review(manager, report);
    enter_phase(subsystem, START_POOLS);
    if (value_get_flag(description->state, "was_ended"))
        manager_set_object_state(manager, description, "was_ended", NULL);
    return 0;
}

static void finish_start(Subsystem *subsystem) {
    set_status(subsystem, SUBSYSTEM_ACTIVE);
    for (StartPhase phase = START_PRESTART; phase < START_READY; phase++)
        enter_phase(subsystem, phase);
    log_phase(subsystem, START_READY, "ready for work.");
}

void subsystem_end(Subsystem *subsystem, int64_t delay, const char *who) {
    int64_t deadline = delay == NO_LIMIT ? NO_LIMIT : steady_now(subsystem->manager) + delay;
    if (subsystem->status == SUBSYSTEM_ENDING && deadline >= subsystem->end_deadline)
        return;
    set_status(subsystem, SUBSYSTEM_ENDING);
    subsystem->end_deadline = deadline;
    subsystem->is_stopped_by_host = false;
    history_add(subsystem->manager, LOG_INFO, "CPF0943", subsystem->id.name,
                "Subsystem %s is ending, at the request of %s: %s%s.", subsystem->id.name, who,
                delay == 0          ? "at once"
                : delay == NO_LIMIT ? "when its jobs have"
                                    : "within ",
                delay == 0 || delay == NO_LIMIT ? "" : duration_text(delay).text);
}

void subsystem_stop_for_host(Subsystem *subsystem) {
    int64_t before = subsystem->end_deadline;
    subsystem_end(subsystem, system_value_number(&subsystem->manager->catalog, "QSTOPDLY", 0) * SECOND, "systemd");
    subsystem->is_stopped_by_host |= subsystem->end_deadline < before;
}

static void end_own_queue(Subsystem *subsystem) {
    for (Job *job; (job = TAILQ_FIRST(&subsystem->own_queue->jobs));)
        job_abort(job, END_NOT_STARTED, "Subsystem %s ended first.", subsystem->id.name);
}

/* Jobs from queues are left to finish. The others would never do so, and are signalled. */
static void carry_on_ending(Subsystem *subsystem) {
    Manager *manager = subsystem->manager;
    end_own_queue(subsystem);
    bool is_due = steady_now(manager) >= subsystem->end_deadline;
    if (!manager->subsystems_changed && is_due == subsystem->is_ending_immediately)
        return;
    subsystem->is_ending_immediately = is_due;
    steady_timer_set(manager, &subsystem->end_timer, is_due ? NO_LIMIT : subsystem->end_deadline);
    int64_t grace = is_due ? immediate_end_grace(&manager->catalog) : NO_LIMIT;
    VECTOR_FOREACH (Job, job, &subsystem->jobs)
        if (is_due && job->row.type == JOB_BATCH && subsystem->is_stopped_by_host)
            job_stop_for_host(job, grace);
        else if (is_due || job->row.type != JOB_BATCH)
            job_cancel(job, grace, label_format("Subsystem %s was ended.", subsystem->id.name).text);
}

bool subsystem_is_drained(const Subsystem *subsystem) {
    if (subsystem->status != SUBSYSTEM_ENDING || subsystem->jobs.count > 0)
        return false;
    MODULES_FOREACH (module, subsystem->manager)
        if (module->holds_open && module->holds_open(subsystem))
            return false;
    return true;
}

void subsystem_remove(Subsystem *subsystem, const char *why) {
    while (subsystem->jobs.count > 0)
        job_abort(subsystem->jobs.items[0], END_LOST, "%s", why);
    offers_withdraw(subsystem);
    while (subsystem->jobs.count > 0)
        job_abort(subsystem->jobs.items[0], END_LOST, "It was about to start when the host went down, and may have.");
    end_own_queue(subsystem);
    while (subsystem->queues.count > 0)
        queue_give(subsystem->queues.items[0], NULL);
    history_add(subsystem->manager, why ? LOG_WARNING : LOG_INFO, "CPF0927", subsystem->id.name,
                "Subsystem %s ended.%s%s", subsystem->id.name, why ? " " : "", why ? why : "");
    set_status(subsystem, SUBSYSTEM_INACTIVE);
    subsystem_free(subsystem);
}

bool subsystems_are_settled(const Manager *manager) {
    VECTOR_FOREACH (const Subsystem, subsystem, &manager->subsystems)
        if (!subsystem->is_frozen && (subsystem->status == SUBSYSTEM_STARTING || !subsystem->monitor.channel))
            return false;
    return true;
}

static void start_at_boot(Manager *manager, const char *name) {
    AUTO_REPORT Report report = { 0 };
    const Object *description;
    QualifiedName id = qualified_name_split(name);
    if (subsystem_find(manager, id.name) || !(description = catalog_get(&manager->catalog, &subsystem_type, &id)))
        return;
    if (subsystem_start(manager, description, "the system", &report) < 0)
        history_add_warnings(manager, id.name, &report, 0);
    else
        subsystem_find(manager, id.name)->is_part_of_boot = true;
}

static void start_those_marked(Manager *manager) {
    AUTO_VALUE Value *names = value_new_list();
    CATALOG_FOREACH (description, &manager->catalog, &subsystem_type, NULL)
        if (value_get_flag(description->state, STARTS_AT_BOOT))
            value_append_text(names, object_name(description).text);
    VALUE_FOREACH (name, names)
        start_at_boot(manager, value_text(name));
}

/* NULL if there is none. A host whose program has gone missing should not come up with nothing to run its work. */
static char *find_startup_program(Manager *manager) {
    AUTO_VALUE Value *name = system_value(&manager->catalog, "QSTRUPPGM");
    if (text_equal(value_text(name), "*NONE"))
        return NULL;
    AUTO_VALUE Value *libraries = library_list_expand(&(LibraryList){ 0 }, &manager->catalog);
    AUTO_FREE char *folder = libraries_folder(manager), *list = value_join(libraries, " "), *path = NULL;
    if (program_find(folder, list, NULL, value_text(name), &path) >= 0 && (access(path, F_OK) == 0 || errno == EACCES))
        return TAKE(path);
    history_add(manager, LOG_WARNING, "SBS2102", NULL,
                "The start-up program %s was not found, so the usual subsystems are started.", value_text(name));
    return NULL;
}

static void boot(Manager *manager) {
    links_read_exit_reports(manager);
    while (manager->subsystems.count > 0)
        subsystem_remove(manager->subsystems.items[0], "The host went down while it was active.");
    AUTO_VALUE Value *controlling = system_value(&manager->catalog, "QCTLSBSD");
    start_at_boot(manager, value_text(controlling));
    start_those_marked(manager);
    Subsystem *first = subsystem_find(manager, qualified_name_split(value_text(controlling)).name);
    if (first && (first->startup_program = find_startup_program(manager)))
        return;
    const char *names[] = { "QSYS/QBATCH", "QSYS/QSYSWRK", "QSYS/QUSRWRK" };
    for (size_t i = 0; i < COUNT_OF(names); i++)
        start_at_boot(manager, names[i]);
}

static Value *subsystem_note(const Subsystem *subsystem) {
    Value *note = value_new_record(), *queues = value_new_list();
    VECTOR_FOREACH (const Queue, queue, &subsystem->queues)
        value_append_text(queues, QUALIFIED(&queue->id));
    value_set_text(note, "description", QUALIFIED(&subsystem->id));
    value_set_text(note, "status", subsystem_status_text(subsystem));
    value_set(note, "started_with", value_ref(subsystem->started_with));
    value_set_text(note, "startup_program", subsystem->startup_program);
    value_set_flag(note, "takes_queues", subsystem->takes_queues);
    value_set_number(note, "end_deadline", subsystem->end_deadline);
    value_set_flag(note, "stopped_by_host", subsystem->is_stopped_by_host);
    value_set_number(note, "given_weight", subsystem->given_weight);
    value_set_text(note, "monitor", subsystem->monitor.token);
    value_set(note, "queues", queues);
    return note;
}

static void save(Manager *manager) {
    if (!manager->subsystems_changed)
        return;
    AUTO_VALUE Value *notes = value_new_list();
    VECTOR_FOREACH (const Subsystem, subsystem, &manager->subsystems)
        value_append(notes, subsystem_note(subsystem));
    store_put_note(manager->store, SUBSYSTEMS_NOTE, notes);
}

static int load(Manager *manager) {
    AUTO_VALUE Value *notes = store_get_note(manager->store, SUBSYSTEMS_NOTE);
    VALUE_FOREACH (note, notes) {
        QualifiedName id = qualified_name_split(value_get_text(note, "description"));
        if (!catalog_get(&manager->catalog, &subsystem_type, &id))
            return -EUCLEAN;
        Subsystem *subsystem = subsystem_new(manager, &id);
        subsystem->status = stored_status(value_get_text(note, "status"));
        subsystem->started_with = value_ref(value_get(note, "started_with"));
        subsystem->startup_program = text_copy(value_get_text(note, "startup_program"));
        subsystem->takes_queues = value_get_flag(note, "takes_queues");
        subsystem->end_deadline = value_get_number(note, "end_deadline", NO_LIMIT);
        subsystem->is_stopped_by_host = value_get_flag(note, "stopped_by_host");
        subsystem->given_weight = value_get_number(note, "given_weight", 0);
        link_restore(subsystem, value_get_text(note, "monitor"));
        VALUE_FOREACH (name, value_get(note, "queues")) {
            QualifiedName queue = qualified_name_split(value_text(name));
            queue_give(queue_get(manager, &queue), subsystem);
        }
    }
    return 0;
}

static void unload(Manager *manager) {
    while (manager->subsystems.count > 0)
        subsystem_free(manager->subsystems.items[0]);
    vector_clear(&manager->subsystems);
}

static void reconcile(Manager *manager) {
    if (manager->is_new_boot && !manager->has_booted) {
        manager->has_booted = true;
        boot(manager);
    }
    VECTOR_FOREACH (Subsystem, subsystem, &manager->subsystems) {
        if (manager->is_closing && !subsystem->is_ending_immediately)
            subsystem_end(subsystem, 0, "the sandbox");
        if (manager->definitions_changed)
            read_limits(subsystem);
        if (subsystem->status == SUBSYSTEM_STARTING && subsystem->monitor.channel && pool_slices_are_open(subsystem))
            finish_start(subsystem);
        if (subsystem->status == SUBSYSTEM_ENDING)
            carry_on_ending(subsystem);
    }
}

const Module subsystems_module = { .load = load, .unload = unload, .reconcile = reconcile, .save = save };
