/* JES2 is a subsystem whose queues are job classes. Its jobs are selected by initiators, one at a time each. */

#include <inttypes.h>

#include "common/base/enum.h"
#include "common/model/system-value.h"
#include "common/model/tables/types.h"
#include "policy/core/dispatch.h"
#include "policy/core/history.h"
#include "policy/core/module.h"
#include "policy/core/queue.h"
#include "policy/core/sharing.h"
#include "policy/rules/initiator-state.h"

#define INITIATORS_NOTE "initiators"
/* The lower ones would be the system's own. */
#define FIRST_ASID 0x20

typedef struct Initiator {
    int64_t number;
    Label name;
    Value *classes;
    InitiatorStatus status;
    int64_t stc;
    int64_t job;     /* its serial, or 0 */
    int64_t claimed; /* that of the shared job which it has asked for last */
} Initiator;

typedef struct Jes2 {
    Vector initiators; /* 1 to QPARTNUM, while JES2 runs */
    int64_t last_stc;
    bool is_unsaved;
    size_t n_logged; /* of the jobs that ended in this transaction */
} Jes2;

extern const Module jes2_module;

static Jes2 *jes2_of(const Manager *manager) {
    return manager_state(manager, &jes2_module);
}

static Subsystem *jes2_subsystem(const Manager *manager) {
    return subsystem_find(manager, JES2_NAME);
}

/* Returns whether it is to start with JES2. */
static bool read_definition(const Manager *manager, Initiator *initiator) {
    Label number = label_format("%" PRId64, initiator->number);
    AUTO_OBJECT Object *definition = catalog_copy_implicit(&manager->catalog, &initiator_type, number.text);
    initiator->name =
        object_is(definition, "NAME", "*INIT") ? number : label_format("%s", object_text(definition, "NAME"));
    value_replace(&initiator->classes, value_ref(object_value(definition, "CLASS")));
    return object_is(definition, "START", "*YES");
}

/* Whether it has a job is not stored: the jobs say so themselves. */
static InitiatorState stored_state(InitiatorState state) {
    return state == INITIATOR_ACTIVE ? INITIATOR_INACTIVE : state;
}

static void set_status(Jes2 *jes2, Initiator *initiator, InitiatorStatus status) {
    InitiatorStatus before = initiator->status;
    if (before.state == INITIATOR_DRAINED && status.state != INITIATOR_DRAINED)
        initiator->stc = ++jes2->last_stc;
    jes2->is_unsaved |= stored_state(before.state) != stored_state(status.state) ||
                        before.awaits_bare_start != status.awaits_bare_start;
    initiator->status = status;
}

static void happen(Jes2 *jes2, Initiator *initiator, InitiatorEvent event) {
    set_status(
        jes2, initiator,
        (InitiatorStatus){ initiator_next(initiator->status.state, event), initiator->status.awaits_bare_start });
}

static Initiator *add_initiator(Jes2 *jes2) {
    Initiator *initiator = NEW(Initiator);
    vector_append(&jes2->initiators, initiator);
    initiator->number = (int64_t) jes2->initiators.count;
    return initiator;
}

static void keep_only(Jes2 *jes2, size_t count) {
    while (jes2->initiators.count > count) {
        AUTO_FREE Initiator *initiator = jes2->initiators.items[--jes2->initiators.count];
        value_unref(initiator->classes);
        jes2->is_unsaved = true;
    }
}

/* New initiators follow START. A job whose initiator goes runs to its end. */
static void follow_definitions(Manager *manager) {
    Jes2 *jes2 = jes2_of(manager);
    size_t count = jes2_subsystem(manager) ? system_value_number(&manager->catalog, "QPARTNUM", 0) : 0;
    keep_only(jes2, count);
    VECTOR_FOREACH (Initiator, initiator, &jes2->initiators)
        read_definition(manager, initiator);
    while (jes2->initiators.count < count) {
        Initiator *initiator = add_initiator(jes2);
        if (read_definition(manager, initiator))
            happen(jes2, initiator, INITIATOR_START);
        jes2->is_unsaved = true;
    }
}

static void start(Subsystem *subsystem, StartPhase phase, Buffer *summary) {
    if (phase == START_POOLS && text_equal(subsystem->id.name, JES2_NAME)) {
        keep_only(jes2_of(subsystem->manager), 0);
        follow_definitions(subsystem->manager);
    }
}

static int start_jes2(Manager *manager, const char *who, Report *report) {
    const Object *description;
    int r = subsystem_find_description(manager, JES2_NAME, &description, report);
    return r < 0 ? r : subsystem_start(manager, description, who, report);
}

static void start_on_demand(Manager *manager) {
    bool is_wanted = false;
    VECTOR_FOREACH (const Queue, queue, &manager->queues)
        is_wanted = is_wanted || (queue->n_waiting > (queue->is_shared ? 0 : queue->n_shared) && queue_is_class(queue));
    if (!is_wanted || !classes_start_jes2(manager))
        return;
    AUTO_REPORT Report report = { 0 };
    manager->has_tried_jes2 = true;
    if (start_jes2(manager, "a job in one of its classes", &report) < 0)
        history_add_warnings(manager, JES2_NAME, &report, 0);
}

static Job *job_of(const Manager *manager, const Initiator *initiator) {
    Job *job = initiator->job > 0 ? job_by_serial(manager, initiator->job) : NULL;
    return job && job->activity && job_details(job)->run.initiator.value == initiator->number ? job : NULL;
}

/* Class order outranks priority. */
static Job *select_job(const Subsystem *subsystem, const Initiator *initiator) {
    VALUE_FOREACH (class, initiator->classes) {
        QualifiedName id = qualified_name(JES2_NAME, value_text(class));
        const Queue *queue = queue_find(subsystem->manager, &id);
        Job *job = queue && queue->subsystem == subsystem ? dispatch_select(subsystem, queue) : NULL;
        if (job)
            return job;
    }
    return NULL;
}

static bool has_claim(const Manager *manager, const Initiator *initiator) {
    const Job *job = initiator->claimed > 0 ? job_by_serial(manager, initiator->claimed) : NULL;
    return job && job->standing == STANDING_CLAIMED;
}

static void take_job(Subsystem *subsystem, Initiator *initiator) {
    for (Job *job; initiator->job == 0 && !has_claim(subsystem->manager, initiator) &&
                   (job = select_job(subsystem, initiator));) {
        if (job->standing == STANDING_OPEN) {
            initiator->claimed = job->row.serial;
            if (!claim_job(job, subsystem))
                return;
            continue;
        }
        dispatch_start(job, subsystem);
        if (!job->activity)
            continue;
        initiator->job = job->row.serial;
        job_edit_details(job)->run.initiator = optional_of(initiator->number);
        happen(jes2_of(subsystem->manager), initiator, INITIATOR_SELECT);
        history_add_job(job, LOG_INFO, "$HASP373", "%-8s STARTED - INIT %-4s - CLASS %-8s - JOB%05" PRId64,
                        job->row.name, initiator->name.text, job->row.queue.name, job->row.number);
    }
}

static Label outcome_text(const Job *job) {
    const JobFigures *figures = &job_details(job)->figures;
    if (job->row.end_reason == END_EXITED)
        return label_format("RC=%04" PRId64, figures->exit_code.value);
    if (figures->signal.is_set)
        return label_format("ABEND=U%04" PRId64, figures->signal.value);
    return label_format("%s", end_reason_to_text(job->row.end_reason));
}

static void log_end(const Job *job) {
    if (!job_details(job)->run.initiator.is_set)
        return;
    Label outcome = outcome_text(job);
    history_add_job(job, LOG_INFO, "$HASP395", "%-8s ENDED - %s", job->row.name, text_upper(outcome.text));
}

static void reconcile(Manager *manager) {
    Jes2 *jes2 = jes2_of(manager);
    while (jes2->n_logged < jobs_ended(manager)->count)
        log_end(jobs_ended(manager)->items[jes2->n_logged++]);
    if (!jes2_subsystem(manager) && !manager->has_tried_jes2)
        start_on_demand(manager);
    if (manager->definitions_changed || manager->subsystems_changed)
        follow_definitions(manager);
    Subsystem *subsystem = jes2_subsystem(manager);
    if (!subsystem)
        return;
    manager->has_tried_jes2 = true;

    bool has_work =
        dispatch_is_open(subsystem) && queues_count_waiting(subsystem) > 0 && !manager->sharing->is_draining(manager);
    /* Before any selects, or it might take for its own a claim that another makes of the same job. */
    VECTOR_FOREACH (Initiator, initiator, &jes2->initiators)
        if (!has_claim(manager, initiator))
            initiator->claimed = 0;
    claims_count(manager, 1);
    VECTOR_FOREACH (Initiator, initiator, &jes2->initiators) {
        if (!job_of(manager, initiator))
            initiator->job = 0;
        if (subsystem->status == SUBSYSTEM_ENDING)
            happen(jes2, initiator, INITIATOR_DRAIN);
        if (!subsystem->monitor.token)
            happen(jes2, initiator, INITIATOR_FAIL);
        else if (initiator->job == 0 && subsystem->monitor.channel && subsystem->status != SUBSYSTEM_STARTING)
            happen(jes2, initiator, INITIATOR_IDLE);
        if (has_work && initiator->status.state == INITIATOR_INACTIVE)
            take_job(subsystem, initiator);
    }
    claims_count(manager, -1);
}

static void save(Manager *manager) {
    Jes2 *jes2 = jes2_of(manager);
    jes2->n_logged = 0;
    if (!jes2->is_unsaved)
        return;
    AUTO_VALUE Value *note = value_new_record();
    Value *list = value_new_list();
    VECTOR_FOREACH (const Initiator, initiator, &jes2->initiators) {
        Value *record = value_new_record();
        value_set_text(record, "state", initiator_state_to_text(stored_state(initiator->status.state)));
        value_set_flag(record, "awaits_bare_start", initiator->status.awaits_bare_start);
        value_set_number(record, "stc", initiator->stc);
        value_append(list, record);
    }
    value_set(note, "initiators", list);
    value_set_number(note, "last_stc", jes2->last_stc);
    store_put_note(manager->store, INITIATORS_NOTE, note);
    jes2->is_unsaved = false;
}

static int load(Manager *manager) {
    Jes2 *jes2 = jes2_of(manager);
    AUTO_VALUE Value *note = store_get_note(manager->store, INITIATORS_NOTE);
    jes2->last_stc = value_get_number(note, "last_stc", 0);
    VALUE_FOREACH (record, value_get(note, "initiators")) {
        Initiator *initiator = add_initiator(jes2);
        initiator->status = (InitiatorStatus){ initiator_state_from_text(value_get_text(record, "state")),
                                               value_get_flag(record, "awaits_bare_start") };
        initiator->stc = value_get_number(record, "stc", 0);
        read_definition(manager, initiator);
    }
    const Subsystem *subsystem = jes2_subsystem(manager);
    for (size_t i = 0; subsystem && i < subsystem->jobs.count; i++) {
        const Job *job = subsystem->jobs.items[i];
        size_t number = job_details(job)->run.initiator.value;
        if (number < 1 || number > jes2->initiators.count)
            continue;
        Initiator *initiator = jes2->initiators.items[number - 1];
        initiator->job = job->row.serial;
        happen(jes2, initiator, INITIATOR_SELECT);
    }
    return 0;
}

static void unload(Manager *manager) {

    keep_only(jes2_of(manager), 0);
    vector_clear(&jes2_of(manager)->initiators);
}

static Value *initiator_record(const Manager *manager, const Initiator *initiator) {
    const Job *job = job_of(manager, initiator);
    InitiatorState state = initiator->status.state;
    Value *record = value_new_record();
    value_set_number(record, "number", initiator->number);
    value_set_text(record, "name", initiator->name.text);
    value_set_text(record, "status", initiator_state_to_text(state));
    value_set(record, "classes", value_ref(initiator->classes));
    if (state != INITIATOR_DRAINED) {
        value_set_number(record, "asid", FIRST_ASID + initiator->number);
        value_set_number(record, "stc", initiator->stc);
    }
    value_set_text(record, "job", job ? job_id(&job->row).text : NULL);
    return record;
}

static int list_initiators(Listing *listing) {
    const Manager *manager = listing->manager;
    const Vector *running = &jes2_of(manager)->initiators;
    int64_t count = system_value_number(&manager->catalog, "QPARTNUM", 0),
            last = SMALLER(count, SMALLER(listing->after, count) + PAGE_SIZE_RECORDS);
    for (int64_t index = listing->after; index < last; index++) {
        Initiator drained = { index + 1 };
        if (index >= (int64_t) running->count)
            read_definition(manager, &drained);
        value_append(listing->records,
                     initiator_record(manager, index < (int64_t) running->count ? running->items[index] : &drained));
        value_unref(drained.classes);
    }
    listing->next = last < count ? last : 0;
    return 0;
}

static int control_initiators(Call *call) {
    static const char *const actions[] = {
        [INITIATOR_START] = "start", [INITIATOR_DRAIN] = "drain", [INITIATOR_HALT] = "halt"
    };
    Manager *manager = call->manager;
    const Value *numbers = call_argument(call, 1);
    int event = ENUM_FROM_TEXT(actions, value_text(call_argument(call, 0)), -1);
    if (event < 0)
        return report_error(&call->report, -EINVAL, "$HASP003", "The action must be start, drain or halt.");
    int64_t count = system_value_number(&manager->catalog, "QPARTNUM", 0);
    VALUE_FOREACH (number, numbers)
        if (value_number(number, 0) < 1 || value_number(number, 0) > count)
            return report_error(&call->report, -ENOENT, "$HASP003",
                                "There is no initiator %" PRId64 ": PARTNUM is %" PRId64 ".", value_number(number, 0),
                                count);
    const Subsystem *subsystem = jes2_subsystem(manager);
    if (subsystem && subsystem->status == SUBSYSTEM_ENDING)
        return report_error(&call->report, -EBUSY, "$HASP003", "JES2 is ending.");
    int r = subsystem ? 0 : start_jes2(manager, call->caller.name, &call->report);
    if (r < 0)
        return r;
    follow_definitions(manager);

    bool is_bare = value_count(numbers) == 0;
    Value *records = value_new_list();
    for (size_t i = 0; i < (is_bare ? (size_t) count : value_count(numbers)); i++) {
        Initiator *initiator =
            jes2_of(manager)->initiators.items[is_bare ? i : (size_t) value_number(value_at(numbers, i), 0) - 1];
        InitiatorStatus status = initiator->status;
        initiator_command(&status, event, is_bare);
        set_status(jes2_of(manager), initiator, status);
        value_append(records, initiator_record(manager, initiator));
    }
    history_add(manager, LOG_INFO, "$HASP892", JES2_NAME, "%s asked to %s %s.", call->caller.name, actions[event],
                is_bare ? "the initiators"
                : value_count(numbers) > 1
                    ? "several initiators"
                    : label_format("initiator %" PRId64, value_number(value_at(numbers, 0), 0)).text);
    return call_reply(call, VALUE_LIST(records));
}

/* Why no initiator takes a job of the class. */
static char *explain_initiators(const Manager *manager, const char *class, char **ret_remedy) {
    const Vector *initiators = &jes2_of(manager)->initiators;
    const Initiator *stopped = NULL;
    size_t n_serving = 0;
    VECTOR_FOREACH (const Initiator, initiator, initiators)
        if (value_contains_text(initiator->classes, class)) {
            n_serving++;
            if (!stopped && initiator->status.state != INITIATOR_ACTIVE)
                stopped = initiator;
        }
    if (stopped) {
        *ret_remedy = shell_line_for(text_format("$S I%" PRId64, stopped->number));
        return text_format("No initiator is free for class %s: initiator %" PRId64 " is %s.", class, stopped->number,
                           initiator_state_to_text(stopped->status.state));
    }
    /* One more initiator, which takes nothing from the other classes. */
    *ret_remedy = text_format("sbsmgr cl 'CHGINIT %zu CLASS(%s) START(*YES)' && sbsmgr cl 'CHGSYSVAL QPARTNUM %zu'",
                              initiators->count + 1, class, initiators->count + 1);
    return n_serving > 0
               ? text_format("No initiator is free for class %s: all %zu that serve it have a job.", class, n_serving)
               : text_format("No initiator serves class %s.", class);
}

static bool explain_wait(const Job *job, Obstacle *ret) {
    if (!queue_is_class(job->queue))
        return false;
    ret->reason = "no-initiator";
    ret->needs = (Request){ PERMIT_OPERATE };
    if (job->manager->sharing->is_draining(job->manager)) {
        ret->text = text_copy("This member is draining, so its initiators select nothing.");
        ret->remedy = text_copy("sbsmgr spool undrain");
        return true;
    }
    ret->text = explain_initiators(job->manager, job->queue->id.name, &ret->remedy);
    return true;
}

const Module jes2_module = {
    .state_size = sizeof(Jes2),
    .load = load,
    .unload = unload,
    .reconcile = reconcile,
    .save = save,
    .start = start,
    .explain_wait = explain_wait,
    .methods = (const Method[]){ { "ControlInitiators", "sau", "aa{sv}", "action numbers initiators", PERMIT_OPERATE,
                                   true, control_initiators },
                                 { 0 } },
    .views = (const ViewSource[]){ { "initiators", list_initiators }, { 0 } },
};
