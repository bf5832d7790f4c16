/* Subsystems without CL. These verbs stand for the commands that one would otherwise type. */
#include <unistd.h>

#include "common/base/quantity.h"
#include "common/model/pool-definition.h"
#include "common/model/tables/types.h"
#include "sbsmgr/cl/writer.h"
#include "sbsmgr/client/lookup.h"
#include "sbsmgr/verbs/subsystem.h"
#include "sbsmgr/verbs/verbs.h"

/* What `create` was asked for; 0 where it was not told. */
typedef struct CreateOptions {
    const char *name, *text;
    int64_t memory_kb, level, jobs, priority, job_memory_kb;
    bool is_shared;
} CreateOptions;

int check_subsystem_name(const Invocation *invocation, const char *name) {
    if (name_is_valid(name))
        return 0;
    AUTO_FREE char *shown = text_excerpt(verb_operand(invocation, 0));
    return report_error(invocation->report, -EINVAL, "SBS0050", "'%s' is not " NAME_RULE ".", shown);
}

int find_subsystem(const Invocation *invocation, const char *typed, Catalog *catalog, const Object **ret) {
    AUTO_VALUE Value *given = value_take_text(name_respell(typed)), *checked = NULL;
    int r = attribute_check(subsystem_type.attributes, given, &checked, invocation->report);
    return r < 0 ? r
                 : lookup_object(invocation->client, &subsystem_type, value_text(given), catalog, ret,
                                 invocation->report);
}

int read_size_of_least(const Invocation *invocation, const char *option, int64_t least_kb, int64_t *ret_kb) {
    int r = verb_size_option(invocation, option, ret_kb);
    if (r >= 0 && value_get(invocation->options, option) && *ret_kb < least_kb)
        return verb_refuse_option(invocation, option, label_format("%s or more", size_text(least_kb).text).text);
    return r;
}

static int read_create_options(const Invocation *invocation, CreateOptions *options) {
    int r;
    if ((r = check_subsystem_name(invocation, options->name)) < 0 ||
        (r = read_size_of_least(invocation, "memory", POOL_SMALLEST_KB, &options->memory_kb)) < 0 ||
        (r = read_size_of_least(invocation, "job-memory", KB_PER_MB, &options->job_memory_kb)) < 0 ||
        (r = verb_number_option(invocation, "level", 1, MOST_JOBS, &options->level)) < 0 ||
        (r = verb_number_option(invocation, "jobs", 1, MOST_JOBS, &options->jobs)) < 0 ||
        (r = verb_number_option(invocation, "run-priority", 1, 99, &options->priority)) < 0)
        return r;
    if (options->level && !options->memory_kb)
        return verb_refuse(invocation, LEVEL_NEEDS_MEMORY);
    if (options->memory_kb && !options->level)
        options->level = options->jobs ? options->jobs : sysconf(_SC_NPROCESSORS_ONLN);
    if (!options->jobs)
        options->jobs = options->level;
    return 0;
}

Value *pool_parameter(int64_t id, int64_t size_kb, int64_t level) {
    bool in_mb = size_kb % KB_PER_MB == 0;
    if (size_kb == 0)
        return VALUE_LIST(value_new_number(id), value_new_text("*BASE"));
    return VALUE_LIST(value_new_number(id), value_new_number(size_kb / (in_mb ? KB_PER_MB : 1)),
                      value_new_number(level), value_new_text(in_mb ? "*MB" : "*KB"));
}

Value *pools_for(int64_t memory_kb, int64_t level) {
    Value *pools = VALUE_LIST(pool_parameter(1, 0, 0));
    if (memory_kb)
        value_append(pools, pool_parameter(2, memory_kb, level));
    return pools;
}

int64_t pool_id_for(int64_t memory_kb) {
    return memory_kb ? 2 : 1;
}

static int plan_subsystem(const CreateOptions *options, CommandList *plan, Report *report) {
    Value *description = parameters_with("SBSD", options->name), *queue = parameters_with("JOBQ", options->name);
    value_set(description, "POOLS", pools_for(options->memory_kb, options->level));
    value_set_text(description, "TEXT", options->text);
    value_set_text(queue, "FAIRSHR", "*YES");
    if (options->is_shared)
        value_set_text(queue, "SHARED", "*YES");

    Value *class = parameters_with("CLS", options->name);
    if (options->priority)
        value_set_number(class, "RUNPTY", options->priority);
    if (options->job_memory_kb)
        value_set_number(class, "MAXTMPSTG", options->job_memory_kb / KB_PER_MB);

    Value *queue_entry = parameters_with("SBSD", options->name);
    value_set_text(queue_entry, "JOBQ", options->name);
    value_set(queue_entry, "MAXACT", options->jobs ? value_new_number(options->jobs) : value_new_text("*CPUS"));

    Value *routing = parameters_with("SBSD", options->name);
    value_set_number(routing, "SEQNBR", LAST_ROUTING_ENTRY);
    value_set_text(routing, "CMPVAL", "*ANY");
    value_set_text(routing, "PGM", "QSYS/QCMD");
    value_set_number(routing, "POOLID", pool_id_for(options->memory_kb));

    const char *const names[] = { "CRTSBSD", "CRTJOBQ", "CRTCLS", "ADDJOBQE", "ADDRTGE" };
    Value *const parameters[] = { description, queue, class, queue_entry, routing };
    int result = 0;
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        int r = verb_plan_command(plan, names[i], parameters[i], report);
        result = SMALLER(result, r);
    }
    return result;
}

void print_plan(const CommandList *plan) {
    AUTO_BUFFER Buffer script = { 0 };
    VECTOR_FOREACH (const CommandListItem, item, &plan->items)
        command_write(&script, item->command, item->parameters);
    fputs(buffer_text(&script), stdout);
}

void print_start(const char *name) {
    printf("STRSBS SBSD(%s) ATBOOT(*YES)\n", name);
}

int define_subsystem(const Invocation *invocation, const char *name, const CommandList *plan) {
    Report *report = invocation->report;
    int r = client_run_commands(invocation->client, plan, report);
    /* The daemon's own advice is a CL command. */
    for (size_t i = 0; i < report->count; i++)
        if (text_equal(report->messages[i].id, subsystem_type.exists_id)) {
            free(report->messages[i].text);
            report->messages[i].text = text_format("The subsystem %s exists already. 'sbsmgr change --subsystem %s' "
                                                   "changes it, and 'sbsmgr delete %s' removes it.",
                                                   name, name, name);
        }
    return r;
}

int start_subsystem(const Invocation *invocation, const char *name) {
    Value *parameters = parameters_with("SBSD", name);
    value_set_text(parameters, "ATBOOT", "*YES");
    return verb_run_command(invocation, "STRSBS", parameters);
}

static int run_create(const Invocation *invocation) {
    AUTO_FREE char *name = name_respell(verb_operand(invocation, 0));
    CreateOptions options = { .name = name,
                              .text = value_get_text(invocation->options, "text"),
                              .is_shared = value_get_flag(invocation->options, "shared") };
    AUTO_COMMAND_LIST CommandList plan = { 0 };
    int r = read_create_options(invocation, &options);
    if (r < 0 || (r = plan_subsystem(&options, &plan, invocation->report)) < 0)
        return r;

    bool starts = !value_get_flag(invocation->options, "no-start");
    if (value_get_flag(invocation->options, "print")) {
        print_plan(&plan);
        if (starts)
            print_start(name);
        return 0;
    }
    if ((options.is_shared && (r = require_spool_member(invocation)) < 0) ||
        (r = define_subsystem(invocation, name, &plan)) < 0)
        return r;
    report_print(invocation->report, NULL);
    r = starts ? start_subsystem(invocation, name) : 0;
    if (r < 0)
        return report_error(invocation->report, -EIO, "SBS0051",
                            "%s is defined, but did not start. 'sbsmgr start %s' tries again.", name, name);
    report_info(invocation->report, "SBS0052", "Give it work with 'sbsmgr submit --queue %s -- PROGRAM'.", name);
    return 0;
}

/* Some other definition that refers to the queue or class with the subsystem's name and library. */
static const Object *find_sharer(const Catalog *catalog, const Object *description, const ObjectType *type) {
    VECTOR_FOREACH (const Object, object, &catalog->objects) {
        if (object->type->parent == &subsystem_type && qualified_name_compare(&object->id, &description->id) == 0)
            continue;
        ATTRIBUTE_FOREACH (attribute, object->type->attributes) {
            if (attribute->refers != type || !object_text(object, attribute->keyword))
                continue;
            QualifiedName reference = object_reference(object, attribute->keyword);
            if (text_equal(reference.name, description->id.name) &&
                (!name_is_valid(reference.library) || text_equal(reference.library, description->id.library)))
                return object;
        }
    }
    return NULL;
}

static const Object *find_unshared_namesake(const Catalog *catalog, const Object *description, const ObjectType *type) {
    return find_sharer(catalog, description, type) ? NULL : catalog_get(catalog, type, &description->id);
}

static void warn_if_kept(const Catalog *catalog, const Object *description, const ObjectType *type, Report *report) {
    const Object *kept = catalog_get(catalog, type, &description->id),
                 *sharer = find_sharer(catalog, description, type);
    if (!kept || !sharer)
        return;
    AUTO_FREE char *what = object_describe(kept), *user = object_describe(sharer);
    report_warning(report, "SBS0058", "The %s is kept, since the %s uses it. Once nothing does, run: sbsmgr cl '%s %s'",
                   what, user, command_for_type(type, COMMAND_DELETE)->name, object_name(kept).text);
}

static int list_where(const Invocation *invocation, const char *view, const char *status, const char *key,
                      const char *value, Value **ret) {
    AUTO_VALUE Value *filter = parameters_with("status", status);
    value_set_text(filter, key, value);
    return client_list(invocation->client, view, filter, ret, invocation->report);
}

static int end_subsystem(const Invocation *invocation, const char *name, const char *option, int64_t delay) {
    Value *parameters = parameters_with("SBS", name);
    value_set_text(parameters, "OPTION", option);
    value_set_text(parameters, "ATBOOT", "*NO");
    if (delay != NO_LIMIT)
        value_set_number(parameters, "DELAY", (delay + SECOND - 1) / SECOND);
    return verb_run_command(invocation, "ENDSBS", parameters);
}

static bool is_running(const Value *subsystems, const Object *description) {
    VALUE_FOREACH (subsystem, subsystems)
        if (value_is(subsystem, "name", description->id.name) &&
            value_is(subsystem, "library", description->id.library))
            return !value_is(subsystem, "status", "inactive");
    return false;
}

/* A prestart job counts only while it has a request. Nothing shows that of a *SOCKET program. */
static size_t count_at_work(const Value *jobs, const Value *entries) {
    size_t count = 0;
    VALUE_FOREACH (job, jobs)
        count += !value_is(job, "type", "prestart");
    VALUE_FOREACH (entry, entries)
        count += (size_t) value_get_number(entry, "in_use", 0);
    return count;
}

/* Ends the subsystem and empties its queue, which only --force allows if that costs a job. */
static int end_and_clear_queue(const Invocation *invocation, const Object *description, const Object *queue) {
    const char *name = description->id.name;
    AUTO_VALUE Value *subsystems = NULL, *active = NULL, *entries = NULL, *waiting = NULL;
    int r = client_list(invocation->client, "subsystems", NULL, &subsystems, invocation->report);
    bool must_end = is_running(subsystems, description);
    if (r >= 0 && must_end)
        r = list_where(invocation, "active-jobs", "active", "subsystem", name, &active);
    if (r >= 0 && must_end)
        r = list_where(invocation, "prestart", NULL, "subsystem", name, &entries);
    /* What waits on a shared one is left to the other members. */
    if (r >= 0 && queue && !object_is(queue, "SHARED", "*YES"))
        r = list_where(invocation, "jobs", "waiting", "queue", object_name(queue).text, &waiting);
    if (r < 0)
        return r;
    size_t n_active = count_at_work(active, entries);
    if (n_active + value_count(waiting) > 0 && !value_get_flag(invocation->options, "force"))
        return report_error(invocation->report, -EBUSY, "SBS0053",
                            "%s has jobs: %zu active and %zu waiting. Let them finish, or end them with --force.", name,
                            n_active, value_count(waiting));
    if (must_end)
        r = end_subsystem(invocation, name, "*IMMED", NO_LIMIT);
    if (r >= 0 && value_count(waiting) > 0)
        r = verb_run_command(invocation, "CLRJOBQ", parameters_with("JOBQ", object_name(queue).text));
    return r;
}

static int run_delete(const Invocation *invocation) {
    AUTO_FREE char *name = name_respell(verb_operand(invocation, 0));
    AUTO_CATALOG Catalog catalog = { 0 };
    const Object *description;
    int r = check_subsystem_name(invocation, name);
    if (r < 0 ||
        (r = lookup_object(invocation->client, &subsystem_type, name, &catalog, &description, invocation->report)) < 0)
        return r;
    if (text_equal(description->id.library, "QSYS"))
        return report_error(invocation->report, -EBUSY, "SBS0054",
                            "%s is a part of the system. 'sbsmgr stop %s' ends it.", name, name);

    const Object *queue = find_unshared_namesake(&catalog, description, &job_queue_type);
    const Object *const to_delete[] = { description, queue,
                                        find_unshared_namesake(&catalog, description, &class_type) };
    AUTO_COMMAND_LIST CommandList plan = { 0 };
    for (size_t i = 0; r >= 0 && i < COUNT_OF(to_delete); i++)
        if (to_delete[i])
            r = verb_plan_command(&plan, command_for_type(to_delete[i]->type, COMMAND_DELETE)->name,
                                  object_parameters(to_delete[i], true), invocation->report);
    if (r >= 0)
        r = end_and_clear_queue(invocation, description, queue);
    if (r < 0 || (r = client_run_commands(invocation->client, &plan, invocation->report)) < 0)
        return r;
    warn_if_kept(&catalog, description, &job_queue_type, invocation->report);
    warn_if_kept(&catalog, description, &class_type, invocation->report);
    return r;
}

static int run_start(const Invocation *invocation) {
    AUTO_FREE char *name = name_respell(verb_operand(invocation, 0));
    return start_subsystem(invocation, name);
}

static int run_stop(const Invocation *invocation) {
    int64_t delay = NO_LIMIT;
    int r = verb_duration_option(invocation, "delay", &delay);
    if (r < 0)
        return r;
    bool now = value_get_flag(invocation->options, "now");
    if (now && delay != NO_LIMIT)
        return verb_refuse(invocation, "--now does not go with --delay.");
    AUTO_FREE char *name = name_respell(verb_operand(invocation, 0));
    return end_subsystem(invocation, name, now ? "*IMMED" : "*CNTRLD", delay);
}

const Verb create_verb = {
    .name = "create",
    .operands = "NAME",
    .summary = "Create and start a subsystem, with its own queue and class",
    .details = "All three get the same name. It starts again at every boot, until 'sbsmgr stop' ends it.",
    .example = "sbsmgr create reports --memory 2G --level 4",
    .options = OPTIONS(
        { "memory", "SIZE", "Give it a private pool of this size; by default it shares *BASE", 'm' },
        { "level", "N", "The pool's activity level: how many CPUs it may keep busy; by default as --jobs", 'l' },
        { "jobs", "N", "Most jobs active at once; by default the level, or one for each CPU", 'j' },
        { "job-memory", "SIZE", "Most memory for one job" },
        { "run-priority", "1-99", "Its jobs' claim on the CPUs, 1 being best; by default 50" },
        { "shared", NULL, "Share its queue with the other members of the spool. The limits are this host's" },
        { "text", "TEXT", "A description" }, { "no-start", NULL, "Only define it" },
        { "print", NULL, "Print the CL that this stands for, and do nothing" }),
    .least = 1,
    .most = 1,
    .run = run_create,
};

const Verb delete_verb = {
    .name = "delete",
    .operands = "SUBSYSTEM",
    .summary = "End and delete a subsystem, with its queue and class",
    .details = "The queue and the class are those of the same name. One that another definition uses is kept. "
               "Its unit is disabled.",
    .example = "sbsmgr delete reports",
    .options = OPTIONS({ "force", NULL, "Also end its active jobs, and cancel those that wait" }),
    .least = 1,
    .most = 1,
    .run = run_delete,
};

const Verb start_verb = {
    .name = "start",
    .operands = "SUBSYSTEM",
    .summary = "Start a subsystem",
    .details = "It starts again at every boot, until 'sbsmgr stop' ends it.",
    .example = "sbsmgr start reports",
    .least = 1,
    .most = 1,
    .run = run_start,
};

const Verb stop_verb = {
    .name = "stop",
    .operands = "SUBSYSTEM",
    .summary = "End a subsystem",
    .details =
        "It starts no more jobs, and ends when the active ones have finished. Jobs that wait stay on their queues.",
    .example = "sbsmgr stop reports --delay 10m",
    .options = OPTIONS({ "delay", "DURATION", "End the jobs that are still active after this long" },
                       { "now", NULL, "End the active jobs at once, and return when the subsystem has ended" }),
    .least = 1,
    .most = 1,
    .run = run_stop,
};
