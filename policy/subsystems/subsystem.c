/* The subsystems module: their life from STRSBS to the end, and their place in the store. */
#include "policy/subsystems/subsystem.h"

#include <errno.h>
#include <inttypes.h>

#include "common/base/enum.h"
#include "common/model/library-list.h"
#include "common/model/routing.h"
#include "common/model/system-value.h"
#include "common/model/tables/types.h"
#include "policy/definitions/libraries.h"
#include "policy/history.h"
#include "policy/module.h"
#include "policy/pools/pool.h"
#include "policy/subsystems/links.h"
#include "policy/subsystems/queue.h"

#define SUBSYSTEMS_NOTE "subsystems"

static const char *const status_names[] = { "starting", "active", "ending" };

const char *subsystem_status_text(const Subsystem *subsystem) {
    return subsystem ? status_names[subsystem->status] : "inactive";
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

Gate *subsystem_route(Subsystem *subsystem, int64_t sequence) {
    if (sequence == 0)
        return NULL;
    VECTOR_FOREACH (Route, route, &subsystem->routes)
        if (route->sequence == sequence)
            return &route->gate;
    Route *route = NEW(Route);
    *route = (Route){ sequence, .gate.limit = NO_LIMIT };
    vector_append(&subsystem->routes, route);
    return &route->gate;
}

void subsystem_changed(Subsystem *subsystem) {
    subsystem->manager->subsystems_changed = true;
    manager_want_turn(subsystem->manager);
}

/* Routes are never freed while the subsystem lives, so a lane or a job may always point to one. */
static void read_limits(Subsystem *subsystem) {
    AUTO_BUFFER Buffer signature = { 0 };
    subsystem->gate.limit = object_number(subsystem_description(subsystem), "MAXJOBS");
    CATALOG_FOREACH (entry, &subsystem->manager->catalog, &routing_entry_type, &subsystem->id) {
        subsystem_route(subsystem, object_number(entry, "SEQNBR"))->limit = object_number(entry, "MAXACT");
        buffer_printf(&signature, "%s%s", entry->key, value_serialize(value_get(entry->attributes, "CMPVAL")));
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
    sites_free(subsystem);
    queue_free(subsystem->own_queue);
    VECTOR_FOREACH (Route, route, &subsystem->routes)
        free(route);
    vector_clear(&subsystem->routes);
    vector_clear(&subsystem->queues);
    vector_clear(&subsystem->jobs);
    source_drop(&subsystem->end_timer);
    value_unref(subsystem->started_with);
    free(subsystem->routing_signature);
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

static void log_step(Subsystem *subsystem, StartStep step, const char *text) {
    history_add(subsystem->manager, LOG_INFO,
                step == STEP_REQUEST ? "CPF0902"
                : step == STEP_READY ? "CPF1103"
                                     : "SBS2100",
                subsystem->id.name, "Subsystem %s, step %d of 8: %s", subsystem->id.name, step, text);
}

static void take_step(Subsystem *subsystem, StartStep step) {
    static const char *const titles[] = {
        [STEP_POOLS] = "pools allocated",
        [STEP_PRESTART] = "prestart jobs started",
        [STEP_AUTOSTART] = "autostart jobs started",
        [STEP_DISPLAYS] = "display stations allocated",
        [STEP_QUEUES] = "job queues allocated",
        [STEP_COMMUNICATIONS] = "communications devices allocated",
    };
    AUTO_BUFFER Buffer summary = { 0 };
    MODULES_FOREACH (module)
        if (module->start)
            module->start(subsystem, step, &summary);
    AUTO_FREE char *text = text_format("%s: %s.", titles[step], summary.length > 0 ? buffer_text(&summary) : "none");
    log_step(subsystem, step, text);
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
    subsystem_changed(subsystem);
    AUTO_FREE char *request = text_format("start requested by %s.", who);
    log_step(subsystem, STEP_REQUEST, request);
    size_t first_warning = report->count;
    routing_advise(&manager->catalog, description, report);
    history_add_warnings(manager, subsystem->id.name, report, first_warning);
    pools_review(manager, report);
    take_step(subsystem, STEP_POOLS);
    if (value_get_flag(description->state, "was_ended"))
        manager_set_object_state(manager, description, "was_ended", NULL);
    return 0;
}

static void finish_start(Subsystem *subsystem) {
    subsystem->status = SUBSYSTEM_ACTIVE;
    for (StartStep step = STEP_PRESTART; step < STEP_READY; step++)
        take_step(subsystem, step);
    log_step(subsystem, STEP_READY, "ready for work.");
    subsystem_changed(subsystem);
}

void subsystem_end(Subsystem *subsystem, int64_t delay, const char *who) {
    int64_t deadline = delay == NO_LIMIT ? NO_LIMIT : clock_now(CLOCK_REALTIME) + delay;
    if (subsystem->status == SUBSYSTEM_ENDING && deadline >= subsystem->end_deadline)
        return;
    subsystem->status = SUBSYSTEM_ENDING;
    subsystem->end_deadline = deadline;
    subsystem_changed(subsystem);
    history_add(subsystem->manager, LOG_INFO, "CPF0943", subsystem->id.name,
                "Subsystem %s is ending, at the request of %s: %s%s.", subsystem->id.name, who,
                delay == 0          ? "at once"
                : delay == NO_LIMIT ? "when its jobs have"
                                    : "within ",
                delay == 0 || delay == NO_LIMIT ? "" : duration_text(delay).text);
}

static void end_own_queue(Subsystem *subsystem) {
    for (Job *job; (job = TAILQ_FIRST(&subsystem->own_queue->jobs));)
        job_abort(job, END_NOT_STARTED, "Subsystem %s ended first.", subsystem->id.name);
}

/* Jobs from queues are left to finish. The others would never do so, and are signalled. */
static void carry_on_ending(Subsystem *subsystem) {
    Manager *manager = subsystem->manager;
    end_own_queue(subsystem);
    bool is_due = clock_now(CLOCK_REALTIME) >= subsystem->end_deadline;
    if (!manager->subsystems_changed && is_due == subsystem->is_ending_immediately)
        return;
    subsystem->is_ending_immediately = is_due;
    timer_set(manager->event, &subsystem->end_timer, CLOCK_REALTIME, is_due ? NO_LIMIT : subsystem->end_deadline,
              manager_on_wake, NULL);
    int64_t grace = is_due ? immediate_end_grace(&manager->catalog) : NO_LIMIT;
    VECTOR_FOREACH (Job, job, &subsystem->jobs)
        if (is_due || job->row.type != JOB_BATCH)
            job_cancel(job, grace, label_format("Subsystem %s was ended.", subsystem->id.name).text);
}

bool subsystem_is_drained(const Subsystem *subsystem) {
    if (subsystem->status != SUBSYSTEM_ENDING || subsystem->jobs.count > 0)
        return false;
    MODULES_FOREACH (module)
        if (module->holds_open && module->holds_open(subsystem))
            return false;
    return true;
}

void subsystem_remove(Subsystem *subsystem, const char *why) {
    while (subsystem->jobs.count > 0)
        job_abort(subsystem->jobs.items[0], END_LOST, "%s", why);
    end_own_queue(subsystem);
    while (subsystem->queues.count > 0)
        queue_give(subsystem->queues.items[0], NULL);
    history_add(subsystem->manager, why ? LOG_WARNING : LOG_INFO, "CPF0927", subsystem->id.name,
                "Subsystem %s ended.%s%s", subsystem->id.name, why ? " " : "", why ? why : "");
    subsystem_changed(subsystem);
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
    if (!subsystem_find(manager, id.name) && (description = catalog_get(&manager->catalog, &subsystem_type, &id)) &&
        subsystem_start(manager, description, "the system", &report) < 0)
        history_add_warnings(manager, id.name, &report, 0);
}

static void boot(Manager *manager) {
    links_read_farewells(manager);
    while (manager->subsystems.count > 0)
        subsystem_remove(manager->subsystems.items[0], "The host went down while it was active.");
    AUTO_VALUE Value *controlling = system_value(&manager->catalog, "QCTLSBSD");
    const char *names[] = { value_text(controlling), "QSYS/QBATCH", "QSYS/QSYSWRK", "QSYS/QUSRWRK" };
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
    value_set_flag(note, "takes_queues", subsystem->takes_queues);
    value_set_number(note, "end_deadline", subsystem->end_deadline);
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
        subsystem->status = ENUM_FROM_TEXT(status_names, value_get_text(note, "status"), SUBSYSTEM_ENDING);
        subsystem->started_with = value_ref(value_get(note, "started_with"));
        subsystem->takes_queues = value_get_flag(note, "takes_queues");
        subsystem->end_deadline = value_get_number(note, "end_deadline", NO_LIMIT);
        subsystem->given_weight = value_get_number(note, "given_weight", 0);
        subsystem->monitor.token = text_copy(value_get_text(note, "monitor"));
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
        if (subsystem->status == SUBSYSTEM_STARTING && subsystem->monitor.channel && sites_are_open(subsystem))
            finish_start(subsystem);
        if (subsystem->status == SUBSYSTEM_ENDING)
            carry_on_ending(subsystem);
    }
}

const Module subsystems_module = { .load = load, .unload = unload, .reconcile = reconcile, .save = save };
