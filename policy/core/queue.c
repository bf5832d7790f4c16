#include "policy/core/queue.h"

#include <inttypes.h>
#include <unistd.h>

#include "common/model/definition.h"
#include "common/model/routing.h"
#include "common/model/tables/types.h"
#include "policy/core/history.h"
#include "policy/core/libraries.h"
#include "policy/core/module.h"
#include "policy/core/sharing.h"

Queue *queue_new(Manager *manager, const QualifiedName *id) {
    Queue *queue = NEW(Queue);
    *queue = (Queue){ manager, *id };
    queue_rules_init(&queue->rules);
    TAILQ_INIT(&queue->jobs);
    return queue;
}

void queue_free(Queue *queue) {
    queue_rules_clear(&queue->rules);
    free(queue);
}

static int compare_to_id(const void *queue, const void *id) {
    return qualified_name_compare(&((const Queue *) queue)->id, id);
}

Queue *queue_find(const Manager *manager, const QualifiedName *id) {
    size_t index = vector_lower_bound(&manager->queues, id, compare_to_id);
    return index < manager->queues.count && compare_to_id(manager->queues.items[index], id) == 0
               ? manager->queues.items[index]
               : NULL;
}

const Object *queue_definition(const Queue *queue) {
    return catalog_get(&queue->manager->catalog, &job_queue_type, &queue->id);
}

bool queue_is_class(const Queue *queue) {
    return text_equal(queue->id.library, JES2_NAME);
}

static const Object *entry_for(const Queue *queue, const Subsystem *subsystem) {
    return catalog_get_entry(&queue->manager->catalog, &queue_entry_type, &subsystem->id, QUALIFIED(&queue->id));
}

const Object *queue_sharing_definition(const Queue *queue) {
    return queue_is_class(queue) ? catalog_get_named(&queue->manager->catalog, &job_class_type, queue->id.name)
                                 : queue_definition(queue);
}

bool queue_takes_claims(const Queue *queue) {
    return queue->in_spool.is_open && queue->rules.entry.n_active + queue->n_elsewhere < queue->total_limit;
}

Queue *queue_find_undefined(const Manager *manager, const QualifiedName *name) {
    QualifiedName id = qualified_name(name_is_valid(name->library) ? name->library : "QGPL", name->name);
    Queue *queue = queue_find(manager, &id);
    return queue && queue->is_shared && !queue_sharing_definition(queue) ? queue : NULL;
}

static void read_sharing(Queue *queue) {
    const Object *definition = queue_sharing_definition(queue);
    queue->is_shared =
        definition ? object_is(definition, "SHARED", "*YES") : queue->in_spool.is_known && !queue_is_class(queue);
    queue->total_limit =
        definition ? object_number(definition, queue_is_class(queue) ? "MAXACT" : "TOTMAXACT") : NO_LIMIT;
    queue->rules.is_held |= queue->is_shared && !definition && queue->in_spool.is_held;
}

void queue_read_definitions(Queue *queue) {
    const Object *definition = queue_definition(queue),
                 *entry = queue->subsystem ? entry_for(queue, queue->subsystem) : NULL;
    if (queue_is_class(queue)) {
        AUTO_OBJECT Object *class = catalog_copy_implicit(&queue->manager->catalog, &job_class_type, queue->id.name);
        queue->is_class_held = object_is(class, "QHELD", "*YES");
        queue->holds_arrivals = object_is(class, "HOLD", "*YES");
        queue->rules.entry.limit = SMALLER(object_number(class, "MAXACT"), object_number(class, "MBRMAXACT"));
    } else if (entry) {
        queue->sequence = object_number(entry, "SEQNBR");
        queue->rules.entry.limit =
            object_is(entry, "MAXACT", "*CPUS") ? queue->manager->n_cpus : object_number(entry, "MAXACT");
        for (int priority = 1; priority < PRIORITY_COUNT; priority++)
            queue->rules.priorities[priority].limit = object_number(entry, label_format("MAXPTY%d", priority).text);
    }
    queue->rules.is_fair = definition && object_is(definition, "FAIRSHR", "*YES");
    /* A number is a promise that jobs may rely on; *CPUS is only a guess at what suits the host. */
    queue->rules.has_spare_place = queue->rules.is_fair && entry && object_is(entry, "MAXACT", "*CPUS");
    queue->rules.user_limit = definition ? object_number(definition, "USRMAXACT") : NO_LIMIT;
    queue->rules.exempt_user = getuid();
    queue->rules.is_held = queue->is_class_held || (definition && value_get_flag(definition->state, "held"));
    read_sharing(queue);
}

Queue *queue_get(Manager *manager, const QualifiedName *id) {
    Queue *queue = queue_find(manager, id);
    if (!queue) {
        queue = queue_new(manager, id);
        vector_insert(&manager->queues, vector_lower_bound(&manager->queues, id, compare_to_id), queue);
        queue_read_definitions(queue);
    }
    return queue;
}

void queue_create_for_class(Queue *queue) {
    if (!queue_is_class(queue) || queue_definition(queue))
        return;
    catalog_put(&queue->manager->catalog, definition_class_queue(&queue->manager->catalog, &queue->id, getuid()));
    manager_save_definitions(queue->manager);
}

bool classes_start_jes2(const Manager *manager) {
    const Object *description;
    return !manager->has_tried_jes2 && !manager->is_closing &&
           subsystem_find_description(manager, JES2_NAME, &description, NULL) >= 0 &&
           !value_get_flag(description->state, "was_ended");
}

char *queue_describe_standstill(const Queue *queue) {
    /* A class's queue is made by its first job, and claimed only when that transaction ends. */
    const Subsystem *server = queue_is_class(queue) ? subsystem_find(queue->manager, JES2_NAME) : queue->subsystem;
    if (queue->rules.is_held)
        return text_format("The job queue %s is held, so nothing on it starts. 'sbsmgr why' says more.",
                           queue->id.name);
    bool is_served =
        server ? server->status != SUBSYSTEM_ENDING : queue_is_class(queue) && classes_start_jes2(queue->manager);
    if (!is_served && !(queue->is_shared && queue->in_spool.is_served))
        return text_format(
            "No active subsystem serves the job queue %s, so nothing on it starts. 'sbsmgr why' says more.",
            queue->id.name);
    return text_copy("");
}

Capacity *queue_route(const Queue *queue, const char *routing_data) {
    const Object *entry =
        queue->subsystem ? routing_find(&queue->manager->catalog, &queue->subsystem->id, routing_data) : NULL;
    return entry ? subsystem_route(queue->subsystem, object_number(entry, "SEQNBR")) : NULL;
}

void queue_place_all(Queue *queue) {
    Job *job;
    TAILQ_FOREACH (job, &queue->jobs, on_queue)
        job_place(job);
}

static int compare_sequences(const void *a, const void *b) {
    return COMPARE(((const Queue *) a)->sequence, ((const Queue *) b)->sequence);
}

void queue_give(Queue *queue, Subsystem *subsystem) {
    if (queue->subsystem)
        vector_remove(&queue->subsystem->queues, queue);
    queue->subsystem = subsystem;
    queue_read_definitions(queue);
    if (subsystem) {
        vector_append(&subsystem->queues, queue);
        vector_sort(&subsystem->queues, compare_sequences);
    }
    queue_place_all(queue);
}

int64_t queues_count_waiting(const Subsystem *subsystem) {
    int64_t count = subsystem->own_queue->n_waiting;
    VECTOR_FOREACH (const Queue, queue, &subsystem->queues)
        count += queue->n_waiting;
    return count;
}

static void claim(Subsystem *subsystem, const QualifiedName *id) {
    Queue *queue = queue_get(subsystem->manager, id);
    if (!queue->subsystem) {
        queue_give(queue, subsystem);
        subsystem_changed(subsystem);
    }
}

/* Job queues are looked for in the monitor's name space. */
static void claim_queues(Subsystem *subsystem) {
    const Catalog *catalog = &subsystem->manager->catalog;
    LibraryList libraries = { .asp_group = subsystem_asp_group(subsystem->manager, subsystem_description(subsystem)) };
    const Object *found;
    CATALOG_FOREACH (entry, catalog, &queue_entry_type, &subsystem->id)
        if (object_find(catalog, &libraries, &job_queue_type, entry->key, &found, NULL) >= 0)
            claim(subsystem, &found->id);
    if (text_equal(subsystem->id.name, JES2_NAME))
        CATALOG_FOREACH (queue, catalog, &job_queue_type, NULL)
            if (text_equal(queue->id.library, JES2_NAME))
                claim(subsystem, &queue->id);
}

static void start(Subsystem *subsystem, StartPhase phase, Buffer *summary) {
    if (phase != START_QUEUES)
        return;
    subsystem->takes_queues = true;
    claim_queues(subsystem);
    VECTOR_FOREACH (const Queue, queue, &subsystem->queues)
        buffer_join(summary, ", ", QUALIFIED(&queue->id));
    CATALOG_FOREACH (entry, &subsystem->manager->catalog, &queue_entry_type, &subsystem->id) {
        QualifiedName id = qualified_name_split(entry->key);
        const Queue *queue = queue_find(subsystem->manager, &id);
        if (!queue || queue->subsystem != subsystem)
            history_add(subsystem->manager, LOG_NOTICE, "CPF1392", subsystem->id.name,
                        "Subsystem %s cannot have job queue %s yet: %s%s.", subsystem->id.name, entry->key,
                        queue && queue->subsystem ? "it belongs to " : "it is not there",
                        queue && queue->subsystem ? queue->subsystem->id.name : "");
    }
}

/* Of the subsystems that name a free queue, the one that started first gets it. */
static void reconcile(Manager *manager) {
    if (!manager->definitions_changed && !manager->subsystems_changed)
        return;
    for (size_t i = manager->queues.count; i-- > 0;) {
        Queue *queue = manager->queues.items[i];
        Subsystem *subsystem = queue->subsystem;
        if (subsystem && (!queue_definition(queue) || (!queue_is_class(queue) && !entry_for(queue, subsystem)))) {
            queue_give(queue, NULL);
            subsystem_changed(subsystem);
        }
        queue_read_definitions(queue);
        if (!queue_definition(queue) && queue->n_waiting == 0 && queue->rules.entry.n_active == 0 &&
            queue->n_elsewhere == 0 && !queue->in_spool.is_known) {
            queue_free(queue);
            vector_remove_at(&manager->queues, i);
        }
    }
    VECTOR_FOREACH (Subsystem, subsystem, &manager->subsystems) {
        if (subsystem->takes_queues && subsystem->status != SUBSYSTEM_ENDING)
            claim_queues(subsystem);
        vector_sort(&subsystem->queues, compare_sequences);
    }
}

static int judge_entry(Call *call, const CatalogChange *change) {
    const Object *entry = changed_object(change);
    QualifiedName id = qualified_name_split(entry->key);
    const Object *definition = catalog_get(&call->manager->catalog, &job_queue_type, &id);
    const Queue *queue = queue_find(call->manager, &id);
    /* A subsystem that has a queue decides what becomes of the jobs on it. */
    if (!change->before)
        return call_require(call,
                            definition ? (Request){ PERMIT_CONTROL_QUEUE, definition } : (Request){ PERMIT_OPERATE });
    if (!change->after && queue && queue->subsystem && qualified_name_compare(&queue->subsystem->id, &entry->id) == 0 &&
        queue->rules.entry.n_active > 0)
        return report_error(&call->report, -EBUSY, "SBS2101", "Jobs from %s are still active in %s.", entry->key,
                            entry->id.name);
    return 0;
}

static int judge(Call *call, const CatalogChange *change) {
    const Object *object = changed_object(change);
    if (object->type == &queue_entry_type)
        return judge_entry(call, change);
    const Queue *queue =
        !change->after && object->type == &job_queue_type ? queue_find(call->manager, &object->id) : NULL;
    /* Shared jobs stay in the spool, for the other members. */
    if (queue && queue->n_waiting > queue->n_shared)
        return report_error(&call->report, -EBUSY, "CPF3324",
                            "Job queue %s has %" PRId64 " jobs on it. CLRJOBQ would cancel them.",
                            QUALIFIED(&queue->id), queue->n_waiting - queue->n_shared);
    if (queue && queue->subsystem && (queue->rules.entry.n_active > 0 || entry_for(queue, queue->subsystem)))
        return report_error(&call->report, -EBUSY, "CPF3324", "The active subsystem %s has job queue %s.",
                            queue->subsystem->id.name, QUALIFIED(&queue->id));
    return 0;
}

static int find_controlled(Call *call, const Value *parameters, const Object **ret) {
    return call_find_object(call, &job_queue_type, value_get_text(parameters, "JOBQ"), PERMIT_CONTROL_QUEUE, ret);
}

static void tell(Call *call, const char *id, const QualifiedName *queue, const char *what) {
    history_add(call->manager, LOG_INFO, id, NULL, "Job queue %s %s by %s.", QUALIFIED(queue), what, call->caller.name);
    report_info(&call->report, id, "Job queue %s %s.", QUALIFIED(queue), what);
}

static int set_hold(Call *call, const Value *parameters) {
    bool is_held = text_equal(call->command->name, "HLDJOBQ");
    const Object *queue;
    int r = find_controlled(call, parameters, &queue);
    if (r < 0)
        return r;
    if (value_get_flag(queue->state, "held") == is_held)
        return report_error(&call->report, -EBUSY, is_held ? "CPF3425" : "CPF3423", "Job queue %s is %s.",
                            object_name(queue).text, is_held ? "held already" : "not held");
    const Queue *at_work = queue_get(call->manager, &queue->id);
    if (at_work->is_shared && (r = call->manager->sharing->hold_queue(call, at_work, is_held)) < 0)
        return r;
    tell(call, is_held ? "CPC3301" : "CPC3302", &queue->id, is_held ? "held" : "released");
    if (!at_work->is_shared)
        manager_set_object_state(call->manager, queue, "held", value_new_flag(is_held));
    return r;
}

static int clrjobq(Call *call, const Value *parameters) {
    const Object *definition;
    int r = find_controlled(call, parameters, &definition);
    if (r < 0)
        return r;
    Queue *queue = queue_get(call->manager, &definition->id);
    Label why = label_format("%s cleared its queue.", call->caller.name);
    if (queue->is_shared && (r = call->manager->sharing->clear_queue(call, queue, why.text)) < 0)
        return r;
    tell(call, "CPF3417", &queue->id,
         label_format("cleared of %" PRId64 " jobs", queue->n_waiting - (queue->is_shared ? 0 : queue->n_shared)).text);
    for (Job *job = TAILQ_FIRST(&queue->jobs), *next; job; job = next) {
        next = TAILQ_NEXT(job, on_queue);
        if (!job_shared(job))
            job_cancel(job, 0, why.text);
    }
    return r;
}

/* All that needs no definition. The queue is NULL if it has never been used. */
static Value *describe_queue(const QualifiedName *id, const Queue *queue) {
    Value *record = value_new_record();
    value_set_text(record, "name", id->name);
    value_set_text(record, "library", id->library);
    value_set_text(record, "subsystem", queue && queue->subsystem ? queue->subsystem->id.name : NULL);
    value_set_flag(record, "held", queue && queue->rules.is_held);
    value_set_number(record, "waiting", queue ? queue->n_waiting : 0);
    value_set_number(record, "active", queue ? queue->rules.entry.n_active + queue->n_elsewhere : 0);
    value_set_flag(record, "shared", queue && queue->is_shared);
    if (queue && queue->subsystem && queue->rules.entry.limit != NO_LIMIT)
        value_set_number(record, "max_active", queue->rules.entry.limit);
    if (queue && queue->is_shared && queue->total_limit != NO_LIMIT)
        value_set_number(record, "max_active_overall", queue->total_limit);
    return record;
}

static int list_queues(Listing *listing) {
    CATALOG_FOREACH (definition, &listing->manager->catalog, &job_queue_type, NULL) {
        if (!listing_shows(listing, definition))
            continue;
        const Queue *queue = queue_find(listing->manager, &definition->id);
        Value *record = describe_queue(&definition->id, queue);
        value_set_flag(record, "held", value_get_flag(definition->state, "held") || (queue && queue->is_class_held));
        value_set_flag(record, "fair_share", object_is(definition, "FAIRSHR", "*YES"));
        if (object_number(definition, "USRMAXACT") != NO_LIMIT)
            value_set_number(record, "max_active_per_user", object_number(definition, "USRMAXACT"));
        if (authority_allows(listing->catalog, listing->caller, (Request){ PERMIT_SEE_DEFINITION, definition }))
            value_set_text(record, "text", object_description(definition));
        value_append(listing->records, record);
    }
    VECTOR_FOREACH (const Queue, queue, &listing->manager->queues)
        if (queue->is_shared && !queue_definition(queue))
            value_append(listing->records, describe_queue(&queue->id, queue));
    return 0;
}

static void unload(Manager *manager) {
    VECTOR_FOREACH (Queue, queue, &manager->queues)
        queue_free(queue);
    vector_clear(&manager->queues);
}

const Module queues_module = {
    .unload = unload,
    .reconcile = reconcile,
    .judge = judge,
    .start = start,
    .actions = (const Action[]){ { "HLDJOBQ", PERMIT_LOOK, set_hold },
                                 { "RLSJOBQ", PERMIT_LOOK, set_hold },
                                 { "CLRJOBQ", PERMIT_LOOK, clrjobq },
                                 { 0 } },
    .views = (const ViewSource[]){ { "queues", list_queues }, { 0 } },
};
