/* Subsystems without CL. These verbs stand for the commands that one would otherwise type. */
#include <unistd.h>

#include "common/base/quantity.h"
#include "common/model/pool-definition.h"
#include "common/model/tables/types.h"
#include "sbsmgr/cl/writer.h"
#include "sbsmgr/lookup.h"
#include "sbsmgr/verbs/verbs.h"

#define KB_PER_MB 1024
#define LAST_ROUTING_ENTRY 9999

/* What `create` was asked for; 0 where it was not told. */
typedef struct Wishes {
    const char *name, *text;
    int64_t memory_kb, level, jobs, priority, job_memory_kb;
} Wishes;

/* Checks a command and adds it to a list in the form that client_run_commands() takes. Frees the parameters. */
static int plan_command(Value *plan, const char *name, Value *parameters, Report *report) {
    AUTO_VALUE Value *given = parameters;
    Value *checked;
    int r = command_check(command_find(name), given, &checked, report);
    if (r >= 0)
        value_append(plan, VALUE_LIST(value_new_text(name), checked));
    return r;
}

static Value *parameters_with(const char *keyword, const char *text) {
    Value *parameters = value_new_record();
    value_set_text(parameters, keyword, text);
    return parameters;
}

static int run_command(const Invocation *invocation, const char *name, Value *parameters) {
    AUTO_VALUE Value *plan = value_new_list();
    int r = plan_command(plan, name, parameters, invocation->report);
    if (r < 0)
        return r;
    return client_run_command(invocation->client, command_find(name), value_at(value_at(plan, 0), 1),
                              invocation->report);
}

static int check_name(const Invocation *invocation, const char *name) {
    if (name_is_valid(name))
        return 0;
    AUTO_FREE char *shown = text_excerpt(verb_operand(invocation, 0));
    return report_error(invocation->report, -EINVAL, "SBS0050", "'%s' is not " NAME_RULE ".", shown);
}

static int read_size(const Invocation *invocation, const char *option, int64_t least_kb, int64_t *ret_kb) {
    int r = verb_size_option(invocation, option, ret_kb);
    if (r >= 0 && value_get(invocation->options, option) && *ret_kb < least_kb)
        return verb_refuse_option(invocation, option, label_format("%s or more", size_text(least_kb).text).text);
    return r;
}

static int read_wishes(const Invocation *invocation, Wishes *wishes) {
    int r;
    if ((r = check_name(invocation, wishes->name)) < 0 ||
        (r = read_size(invocation, "memory", POOL_SMALLEST_KB, &wishes->memory_kb)) < 0 ||
        (r = read_size(invocation, "job-memory", KB_PER_MB, &wishes->job_memory_kb)) < 0 ||
        (r = verb_number_option(invocation, "level", 1, 32000, &wishes->level)) < 0 ||
        (r = verb_number_option(invocation, "jobs", 1, 32000, &wishes->jobs)) < 0 ||
        (r = verb_number_option(invocation, "run-priority", 1, 99, &wishes->priority)) < 0)
        return r;
    if (wishes->level && !wishes->memory_kb)
        return verb_refuse(invocation, "--level belongs to a pool, so it needs --memory. --jobs limits jobs alone.");
    if (wishes->memory_kb && !wishes->level)
        wishes->level = wishes->jobs ? wishes->jobs : sysconf(_SC_NPROCESSORS_ONLN);
    if (!wishes->jobs)
        wishes->jobs = wishes->level;
    return 0;
}

static Value *wished_pools(const Wishes *wishes) {
    Value *pools = VALUE_LIST(VALUE_LIST(value_new_number(1), value_new_text("*BASE")));
    bool in_mb = wishes->memory_kb % KB_PER_MB == 0;
    if (wishes->memory_kb)
        value_append(pools,
                     VALUE_LIST(value_new_number(2), value_new_number(wishes->memory_kb / (in_mb ? KB_PER_MB : 1)),
                                value_new_number(wishes->level), value_new_text(in_mb ? "*MB" : "*KB")));
    return pools;
}

static int plan_subsystem(const Wishes *wishes, Value *plan, Report *report) {
    Value *description = parameters_with("SBSD", wishes->name), *queue = parameters_with("JOBQ", wishes->name);
    value_set(description, "POOLS", wished_pools(wishes));
    value_set_text(description, "TEXT", wishes->text);

    Value *class = parameters_with("CLS", wishes->name);
    if (wishes->priority)
        value_set_number(class, "RUNPTY", wishes->priority);
    if (wishes->job_memory_kb)
        value_set_number(class, "MAXTMPSTG", wishes->job_memory_kb / KB_PER_MB);

    Value *queue_entry = parameters_with("SBSD", wishes->name);
    value_set_text(queue_entry, "JOBQ", wishes->name);
    value_set(queue_entry, "MAXACT", wishes->jobs ? value_new_number(wishes->jobs) : value_new_text("*CPUS"));

    Value *routing = parameters_with("SBSD", wishes->name);
    value_set_number(routing, "SEQNBR", LAST_ROUTING_ENTRY);
    value_set_text(routing, "CMPVAL", "*ANY");
    value_set_text(routing, "PGM", "QSYS/QCMD");
    value_set_number(routing, "POOLID", wishes->memory_kb ? 2 : 1);

    const char *const names[] = { "CRTSBSD", "CRTJOBQ", "CRTCLS", "ADDJOBQE", "ADDRTGE" };
    Value *const parameters[] = { description, queue, class, queue_entry, routing };
    int result = 0;
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        int r = plan_command(plan, names[i], parameters[i], report);
        result = SMALLER(result, r);
    }
    return result;
}

static void print_plan(const Value *plan) {
    AUTO_BUFFER Buffer script = { 0 };
    VALUE_FOREACH (step, plan)
        command_write(&script, command_find(value_text(value_at(step, 0))), value_at(step, 1));
    fputs(buffer_text(&script), stdout);
}

static int run_create(const Invocation *invocation) {
    AUTO_FREE char *name = text_upper(text_copy(verb_operand(invocation, 0)));
    Wishes wishes = { name, value_get_text(invocation->options, "text") };
    AUTO_VALUE Value *plan = value_new_list();
    int r = read_wishes(invocation, &wishes);
    if (r < 0 || (r = plan_subsystem(&wishes, plan, invocation->report)) < 0)
        return r;

    bool starts = !value_get_flag(invocation->options, "no-start");
    if (value_get_flag(invocation->options, "print")) {
        print_plan(plan);
        if (starts)
            printf("STRSBS SBSD(%s)\n", name);
        return 0;
    }
    r = client_run_commands(invocation->client, plan, invocation->report);
    if (r < 0)
        return r;
    report_print(invocation->report, NULL);
    r = starts ? run_command(invocation, "STRSBS", parameters_with("SBSD", name)) : 0;
    if (r < 0)
        return report_error(invocation->report, -EIO, "SBS0051",
                            "%s is defined, but did not start. 'sbsmgr start %s' tries again.", name, name);
    report_info(invocation->report, "SBS0052", "Give it work with 'sbsmgr submit --queue %s -- PROGRAM'.", name);
    return 0;
}

/* The queue or class with the subsystem's name and library, unless some other definition refers to it. */
static const Object *find_companion(const Catalog *catalog, const Object *description, const ObjectType *type) {
    VECTOR_FOREACH (const Object, object, &catalog->objects) {
        if (object->type->parent == &subsystem_type && qualified_name_compare(&object->id, &description->id) == 0)
            continue;
        ATTRIBUTE_FOREACH (attribute, object->type->attributes) {
            if (attribute->refers != type || !object_text(object, attribute->keyword))
                continue;
            QualifiedName reference = object_reference(object, attribute->keyword);
            if (text_equal(reference.name, description->id.name) &&
                (!name_is_valid(reference.library) || text_equal(reference.library, description->id.library)))
                return NULL;
        }
    }
    return catalog_get(catalog, type, &description->id);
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
    if (delay != NO_LIMIT)
        value_set_number(parameters, "DELAY", (delay + SECOND - 1) / SECOND);
    return run_command(invocation, "ENDSBS", parameters);
}

static bool is_running(const Value *subsystems, const Object *description) {
    VALUE_FOREACH (subsystem, subsystems)
        if (value_is(subsystem, "name", description->id.name) &&
            value_is(subsystem, "library", description->id.library))
            return !value_is(subsystem, "status", "inactive");
    return false;
}

/* Ends the subsystem and empties its queue, which only --force allows if that costs a job. */
static int quieten(const Invocation *invocation, const Object *description, const Object *queue) {
    const char *name = description->id.name;
    AUTO_VALUE Value *subsystems = NULL, *active = NULL, *waiting = NULL;
    int r = client_list(invocation->client, "subsystems", NULL, &subsystems, invocation->report);
    bool must_end = is_running(subsystems, description);
    if (r >= 0 && must_end)
        r = list_where(invocation, "jobs", "active", "subsystem", name, &active);
    if (r >= 0 && queue)
        r = list_where(invocation, "jobs", "waiting", "queue", object_name(queue).text, &waiting);
    if (r < 0)
        return r;
    if (value_count(active) + value_count(waiting) > 0 && !value_get_flag(invocation->options, "force"))
        return report_error(invocation->report, -EBUSY, "SBS0053",
                            "%s has jobs: %zu active and %zu waiting. Let them finish, or end them with --force.", name,
                            value_count(active), value_count(waiting));
    if (must_end)
        r = end_subsystem(invocation, name, "*IMMED", NO_LIMIT);
    if (r >= 0 && value_count(waiting) > 0)
        r = run_command(invocation, "CLRJOBQ", parameters_with("JOBQ", object_name(queue).text));
    return r;
}

static int run_delete(const Invocation *invocation) {
    AUTO_FREE char *name = text_upper(text_copy(verb_operand(invocation, 0)));
    AUTO_CATALOG Catalog catalog = { 0 };
    const Object *description;
    int r = check_name(invocation, name);
    if (r < 0 ||
        (r = lookup_object(invocation->client, &subsystem_type, name, &catalog, &description, invocation->report)) < 0)
        return r;
    if (text_equal(description->id.library, "QSYS"))
        return report_error(invocation->report, -EBUSY, "SBS0054",
                            "%s is a part of the system. 'sbsmgr stop %s' ends it, and DLTSBSD would delete it.", name,
                            name);

    const Object *queue = find_companion(&catalog, description, &job_queue_type);
    const Object *const doomed[] = { description, queue, find_companion(&catalog, description, &class_type) };
    AUTO_VALUE Value *plan = value_new_list();
    for (size_t i = 0; r >= 0 && i < COUNT_OF(doomed); i++)
        if (doomed[i])
            r = plan_command(plan, command_for_type(doomed[i]->type, COMMAND_DELETE)->name,
                             object_parameters(doomed[i], true), invocation->report);
    if (r >= 0)
        r = quieten(invocation, description, queue);
    return r < 0 ? r : client_run_commands(invocation->client, plan, invocation->report);
}

static int run_start(const Invocation *invocation) {
    return run_command(invocation, "STRSBS", parameters_with("SBSD", verb_operand(invocation, 0)));
}

static int run_stop(const Invocation *invocation) {
    int64_t delay = NO_LIMIT;
    int r = verb_duration_option(invocation, "delay", &delay);
    if (r < 0)
        return r;
    bool now = value_get_flag(invocation->options, "now");
    if (now && delay != NO_LIMIT)
        return verb_refuse(invocation, "--now does not go with --delay.");
    return end_subsystem(invocation, verb_operand(invocation, 0), now ? "*IMMED" : "*CNTRLD", delay);
}

const Verb create_verb = {
    "create",
    "NAME",
    "Create and start a subsystem, with its own queue and class",
    "All three get the same name. 'systemctl enable sbs@NAME', with the name in upper case, starts it at every boot.",
    "sbsmgr create reports --memory 2G --level 4",
    OPTIONS({ "memory", "SIZE", "Give it a private pool of this size; by default it shares *BASE", 'm' },
            { "level", "N", "The pool's activity level: how many CPUs it may keep busy; by default as --jobs", 'l' },
            { "jobs", "N", "Most jobs active at once; by default the level, or one for each CPU", 'j' },
            { "job-memory", "SIZE", "Most memory for one job" },
            { "run-priority", "1-99", "Its jobs' claim on the CPUs, 1 being best; by default 50" },
            { "text", "TEXT", "A description" }, { "no-start", NULL, "Only define it" },
            { "print", NULL, "Print the CL that this stands for, and do nothing" }),
    .least = 1,
    .most = 1,
    .run = run_create,
};

const Verb delete_verb = {
    "delete",
    "SUBSYSTEM",
    "End and delete a subsystem, with its queue and class",
    "The queue and the class are those of the same name. One that another definition uses is kept.",
    "sbsmgr delete reports",
    OPTIONS({ "force", NULL, "Also end its active jobs, and cancel those that wait" }),
    .least = 1,
    .most = 1,
    .run = run_delete,
};

const Verb start_verb = {
    "start",    "SUBSYSTEM", "Start a subsystem", .example = "sbsmgr start reports",
    .least = 1, .most = 1,   .run = run_start,
};

const Verb stop_verb = {
    "stop",
    "SUBSYSTEM",
    "End a subsystem",
    "It starts no more jobs, and ends when the active ones have finished. Jobs that wait stay on their queues.",
    "sbsmgr stop reports --delay 10m",
    OPTIONS({ "delay", "DURATION", "End the jobs that are still active after this long" },
            { "now", NULL, "End the active jobs at once, and return when the subsystem has ended" }),
    .least = 1,
    .most = 1,
    .run = run_stop,
};
