/* `change --subsystem`: finds the definitions that each option means, and changes them all or none. */
#include <assert.h>
#include <inttypes.h>
#include <unistd.h>

#include "common/base/quantity.h"
#include "common/model/library-list.h"
#include "common/model/pool-definition.h"
#include "common/model/tables/types.h"
#include "sbsmgr/verbs/subsystem.h"
#include "sbsmgr/verbs/verbs.h"

#define MONITOR_POOL_ID 1

typedef struct Change {
    const Invocation *invocation;
    Catalog catalog;
    const Object *description;
    const Object *route; /* the routing entry that is meant, or NULL if there is none */
    CommandList plan;
} Change;

static void change_clear(Change *change) {
    catalog_clear(&change->catalog);
    command_list_clear(&change->plan);
}

static bool is_given(const Change *change, const char *option) {
    return value_get(change->invocation->options, option);
}

static bool is_none(const Change *change, const char *option) {
    return value_is(change->invocation->options, option, "none");
}

/* Takes over the value. */
static int plan_value(Change *change, const Object *object, const char *keyword, Value *value) {
    Value *parameters = object_parameters(object, true);
    value_set(parameters, keyword, value);
    return verb_plan_command(&change->plan, command_for_type(object->type, COMMAND_CHANGE)->name, parameters,
                             change->invocation->report);
}

static int plan_limit(Change *change, const Object *object, const char *keyword, const char *option, int64_t most) {
    int64_t limit = 0;
    int r = is_none(change, option) ? 0 : verb_number_option(change->invocation, option, 0, most, &limit);
    return r < 0 ? r
                 : plan_value(change, object, keyword,
                              is_none(change, option) ? value_new_text("*NOMAX") : value_new_number(limit));
}

static int find_route(Change *change) {
    int64_t wanted = 0;
    int r = verb_number_option(change->invocation, "route", 1, LAST_ROUTING_ENTRY, &wanted);
    CATALOG_FOREACH (entry, &change->catalog, &routing_entry_type, &change->description->id)
        if (wanted == 0 || object_number(entry, "SEQNBR") == wanted)
            change->route = entry;
    if (r >= 0 && wanted > 0 && !change->route)
        return report_error(change->invocation->report, -ENOENT, "SBS0055", "%s has no routing entry %" PRId64 ".",
                            change->description->id.name, wanted);
    return r;
}

/* The first of its pools that is of a kind, or 0. */
static int64_t find_pool(const Object *description, PoolKind kind) {
    for (int64_t id = 1; id <= POOLS_PER_SUBSYSTEM; id++)
        if (pool_definition(description, id).kind == kind)
            return id;
    return 0;
}

/* Jobs that share their monitor's pool get one of their own, and leave the monitor where it is. */
static int plan_new_pool(Change *change, PoolDefinition pool) {
    const Object *description = change->description;
    int64_t id = find_pool(description, POOL_UNDEFINED);
    if (id == 0)
        return report_error(change->invocation->report, -E2BIG, "SBS0055", "%s has no room for another pool.",
                            description->id.name);
    int r = plan_value(change, description, "POOLS", VALUE_LIST(pool_parameter(id, pool.size_kb, pool.activity_level)));
    CATALOG_FOREACH (entry, &change->catalog, &routing_entry_type, &description->id)
        if (r >= 0 && (entry == change->route || !is_given(change, "route")) &&
            object_number(entry, "POOLID") == MONITOR_POOL_ID)
            r = plan_value(change, entry, "POOLID", value_new_number(id));
    return r;
}

static int plan_pool(Change *change) {
    const Invocation *invocation = change->invocation;
    const Object *description = change->description;
    if (!is_given(change, "memory") && !is_given(change, "level"))
        return 0;
    int64_t id = change->route ? object_number(change->route, "POOLID") : find_pool(description, POOL_PRIVATE);
    if (id == 0)
        return report_error(invocation->report, -ENOENT, "SBS0055",
                            "%s has neither a private pool nor a routing entry that could use one.",
                            description->id.name);
    PoolDefinition pool = pool_definition(description, id);
    int r = is_none(change, "memory") ? 0 : read_size_of_least(invocation, "memory", POOL_SMALLEST_KB, &pool.size_kb);
    if (r < 0 || (r = verb_number_option(invocation, "level", 1, MOST_JOBS, &pool.activity_level)) < 0)
        return r;
    if (is_none(change, "memory"))
        pool.size_kb = 0;
    if (pool.size_kb == 0 && is_given(change, "level"))
        return verb_refuse(invocation, LEVEL_NEEDS_MEMORY);
    if (pool.activity_level == 0)
        pool.activity_level = sysconf(_SC_NPROCESSORS_ONLN);
    if (id == MONITOR_POOL_ID && pool.kind != POOL_PRIVATE && pool.size_kb > 0)
        return plan_new_pool(change, pool);
    return plan_value(change, description, "POOLS", VALUE_LIST(pool_parameter(id, pool.size_kb, pool.activity_level)));
}

/* The one that --queue names, else its only one, else the one that is named like it. */
static int find_queue_entry(const Change *change, const char *typed, const Object **ret) {
    const QualifiedName *id = &change->description->id;
    Vector entries = catalog_range(&change->catalog, &queue_entry_type, id);
    *ret = !typed && entries.count == 1 ? entries.items[0] : NULL;
    VECTOR_FOREACH (const Object, entry, &entries)
        if (text_equal(entry->key, typed) ||
            text_equal(qualified_name_split(entry->key).name, typed ? typed : id->name))
            *ret = entry;
    if (*ret)
        return 0;
    if (!typed && entries.count > 0)
        return verb_refuse(change->invocation,
                           "%s has several queues. --queue chooses one, and --total-jobs limits them together.",
                           id->name);
    AUTO_FREE char *shown = text_excerpt(typed ? typed : "");
    return report_error(change->invocation->report, -ENOENT, "SBS0055", "%s serves no queue%s%s.", id->name,
                        typed ? " " : "", shown);
}

static char *typed_queue(const Change *change) {
    return is_given(change, "queue") ? name_respell(value_get_text(change->invocation->options, "queue")) : NULL;
}

static bool changes_queue(const Change *change) {
    return is_given(change, "user-jobs") || is_given(change, "fair-share") || is_given(change, "spool-jobs") ||
           is_given(change, "restart");
}

static int plan_switch(Change *change, const Object *object, const char *keyword, const char *option) {
    const char *typed = value_get_text(change->invocation->options, option);
    if (typed && !words_contain("yes no", typed))
        return verb_refuse(change->invocation, "--%s takes yes or no.", option);
    return typed ? plan_value(change, object, keyword, value_new_text(text_equal(typed, "yes") ? "*YES" : "*NO")) : 0;
}

static int plan_queue(Change *change) {
    if (!changes_queue(change))
        return 0;
    AUTO_FREE char *typed = typed_queue(change);
    const Object *entry, *queue;
    int r = find_queue_entry(change, typed, &entry);
    if (r < 0)
        return r;
    assert(entry);
    r = object_find(&change->catalog, &(LibraryList){ 0 }, &job_queue_type, entry->key, &queue,
                    change->invocation->report);
    if (r >= 0 && (is_given(change, "spool-jobs") || is_given(change, "restart")) &&
        !object_is(queue, "SHARED", "*YES"))
        return verb_refuse(change->invocation, "--spool-jobs and --restart are for a shared queue, and %s is not one.",
                           queue->id.name);
    if (r < 0 || (r = plan_switch(change, queue, "FAIRSHR", "fair-share")) < 0 ||
        (r = plan_switch(change, queue, "RESTART", "restart")) < 0 ||
        (is_given(change, "spool-jobs") && (r = plan_limit(change, queue, "TOTMAXACT", "spool-jobs", MOST_JOBS)) < 0))
        return r;
    return is_given(change, "user-jobs") ? plan_limit(change, queue, "USRMAXACT", "user-jobs", MOST_JOBS) : 0;
}

static int plan_jobs(Change *change) {
    const Invocation *invocation = change->invocation;
    if (!is_given(change, "jobs"))
        return (is_given(change, "queue") && !changes_queue(change)) || is_given(change, "priority")
                   ? verb_refuse(invocation, "With --subsystem, --queue and --priority go with --jobs.")
                   : 0;
    if (is_given(change, "route") && (is_given(change, "queue") || is_given(change, "priority")))
        return verb_refuse(invocation, "--route does not go with --queue or --priority.");
    if (is_given(change, "route"))
        return plan_limit(change, change->route, "MAXACT", "jobs", MOST_JOBS);

    AUTO_FREE char *queue = typed_queue(change);
    if (queue && text_after(queue, JES2_NAME "/") && text_equal(change->description->id.name, JES2_NAME) &&
        !is_given(change, "priority")) {
        AUTO_OBJECT Object *class = catalog_copy_implicit(&change->catalog, &job_class_type, basename(queue));
        return plan_limit(change, class, "MAXACT", "jobs", MOST_JOBS);
    }
    const Object *entry = NULL;
    int64_t priority = 0;
    int r = verb_number_option(invocation, "priority", 1, 9, &priority);
    if (r < 0 || (r = find_queue_entry(change, queue, &entry)) < 0)
        return r;
    assert(entry);
    Label keyword = priority > 0 ? label_format("MAXPTY%" PRId64, priority) : label_format("MAXACT");
    return plan_limit(change, entry, keyword.text, "jobs",
                      attribute_find(queue_entry_type.attributes, keyword.text)->max);
}

static const Object *class_of(const Change *change, const Object *entry) {
    QualifiedName id = object_reference(entry, "CLS");
    const Object *class = NULL;
    object_find(&change->catalog, &(LibraryList){ 0 }, &class_type, QUALIFIED(&id), &class, NULL);
    return class;
}

static void warn_if_shared(const Change *change, const Object *class) {
    CATALOG_FOREACH (entry, &change->catalog, &routing_entry_type, NULL)
        if (qualified_name_compare(&entry->id, &change->description->id) != 0 && class_of(change, entry) == class) {
            report_warning(change->invocation->report, "SBS0056",
                           "This also holds for the jobs of %s, which has the same class.", entry->id.name);
            return;
        }
}

static int plan_class(Change *change) {
    const Invocation *invocation = change->invocation;
    if (!is_given(change, "job-memory") && !is_given(change, "run-priority"))
        return 0;
    const Object *class = change->route ? class_of(change, change->route)
                                        : catalog_get(&change->catalog, &class_type, &change->description->id);
    if (!class)
        return report_error(invocation->report, -ENOENT, "SBS0055", "The jobs of %s have no class to hold that.",
                            change->description->id.name);
    int64_t kb = 0, priority = 0;
    int r = is_none(change, "job-memory") ? 0 : read_size_of_least(invocation, "job-memory", KB_PER_MB, &kb);
    if (r < 0 || (r = verb_number_option(invocation, "run-priority", 1, 99, &priority)) < 0)
        return r;
    warn_if_shared(change, class);
    if (is_given(change, "job-memory"))
        r = plan_value(change, class, "MAXTMPSTG",
                       kb > 0 ? value_new_number(kb / KB_PER_MB) : value_new_text("*NOMAX"));
    return r >= 0 && priority > 0 ? plan_value(change, class, "RUNPTY", value_new_number(priority)) : r;
}

static int plan_description(Change *change) {
    static const struct {
        const char *option, *keyword, *none;
    } texts[] = { { "on-end", "ONEND", "*NONE" }, { "mail", "MAIL", "*NONE" }, { "text", "TEXT", "*BLANK" } };
    int r = is_given(change, "total-jobs") ? plan_limit(change, change->description, "MAXJOBS", "total-jobs", MOST_JOBS)
                                           : 0;
    for (size_t i = 0; r >= 0 && i < COUNT_OF(texts); i++) {
        const char *typed = value_get_text(change->invocation->options, texts[i].option);
        if (typed)
            r = plan_value(change, change->description, texts[i].keyword,
                           value_new_text(!*typed || text_equal(typed, "none") ? texts[i].none : typed));
    }
    return r;
}

int change_subsystem(const Invocation *invocation) {
    CLEANUP(change_clear) Change change = { invocation };
    int r = find_subsystem(invocation, value_get_text(invocation->options, "subsystem"), &change.catalog,
                           &change.description);
    if (r < 0 || (r = find_route(&change)) < 0 || (r = plan_pool(&change)) < 0 || (r = plan_jobs(&change)) < 0 ||
        (r = plan_queue(&change)) < 0 || (r = plan_class(&change)) < 0 || (r = plan_description(&change)) < 0 ||
        (r = client_run_commands(invocation->client, &change.plan, invocation->report)) < 0) {
        report_keep_errors(invocation->report);
        return r;
    }
    report_drop_information(invocation->report);
    report_info(invocation->report, "SBS0057", "Subsystem %s changed.", change.description->id.name);
    return 0;
}
