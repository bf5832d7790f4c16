#include "policy/jobs/dispatch.h"

#include <inttypes.h>

#include "common/model/program.h"
#include "common/model/routing.h"
#include "common/model/system-value.h"
#include "common/model/tables/types.h"
#include "policy/bus/call.h"
#include "policy/crash-point.h"
#include "policy/definitions/libraries.h"
#include "policy/pools/pool.h"
#include "policy/subsystems/queue.h"

/* When all the pools together are full, the kernel should kill in *BASE, which guarantees nothing. */
#define BASE_OOM_SCORE_ADJ 1000
/* A user cannot shield the keepers and monitors, so their jobs are put above what a user manager gives its services. */
#define USER_OOM_SCORE_ADJ 500

static void push(Job *job);
static const JobDriver monitor_driver = { push };

bool dispatch_is_open(const Subsystem *subsystem) {
    return subsystem->status == SUBSYSTEM_ACTIVE && subsystem->monitor.channel && !subsystem->is_frozen;
}

Job *dispatch_select(const Subsystem *subsystem, const Queue *queue) {
    Ticket *ticket = admission_select(&subsystem->gate, &queue->rules);
    return ticket ? CONTAINER_OF(ticket, Job, ticket) : NULL;
}

/* The class and the program are looked for in the job's name space, not the monitor's. */
static int route(Job *job, Subsystem *subsystem, Report *report) {
    const Catalog *catalog = &job->manager->catalog;
    const Object *entry = routing_find(catalog, &subsystem->id, job->row.routing_data), *class;
    if (!entry)
        return report_error(report, -ENOENT, "CPC1117", "No routing entry of %s matches its routing data '%s'.",
                            subsystem->id.name, job->row.routing_data);
    AUTO_FREE char *program = routing_program(entry, job->row.routing_data);
    if (!program)
        return report_error(report, -ENOENT, "CPC1117",
                            "Its routing entry wants a program's name at position 37 of the routing data.");
    LibraryList libraries = { .asp_group = value_get_text(job->row.details, "asp_group") };
    QualifiedName class_name = object_reference(entry, "CLS");
    int r = libraries.asp_group ? asp_group_check(job->manager, libraries.asp_group, report) : 0;
    if (r < 0 || (r = object_find(catalog, &libraries, &class_type, QUALIFIED(&class_name), &class, report)) < 0)
        return r;

    job_activate(job, subsystem, object_number(entry, "POOLID"), class, object_number(entry, "SEQNBR"));
    if (job->manager->jobs->drivers[job->row.type] == &monitor_driver)
        value_set_text(job->row.details, "monitor", subsystem->monitor.token);
    if (!routing_program_is_qcmd(program))
        value_set_text(job->row.details, "program", program);
    return 0;
}

void dispatch_start(Job *job, Subsystem *subsystem) {
    AUTO_REPORT Report report = { 0 };
    if (route(job, subsystem, &report) >= 0)
        return;
    TEXT_SET(job->row.subsystem, subsystem->id.name);
    job_abort(job, END_NOT_STARTED, "%s", report.messages->text);
}

static void drain(Subsystem *subsystem, Queue *queue) {
    for (Job *job; !queue_is_class(queue) && (job = dispatch_select(subsystem, queue));)
        dispatch_start(job, subsystem);
}

static void reconcile(Manager *manager) {
    VECTOR_FOREACH (Subsystem, subsystem, &manager->subsystems) {
        if (!dispatch_is_open(subsystem))
            continue;
        drain(subsystem, subsystem->own_queue);
        VECTOR_FOREACH (Queue, queue, &subsystem->queues)
            drain(subsystem, queue);
    }
}

static Value *job_variables(const Job *job, const Value *context) {
    const Manager *manager = job->manager;
    LibraryList libraries = { 0 };
    library_list_from_record(context, &libraries, NULL);
    libraries.subsystem_library = subsystem_library(job->activity->subsystem);
    AUTO_VALUE Value *search_list = library_list_expand(&libraries, &manager->catalog);

    Value *variables = value_new_record();
    value_set_text(variables, ENV_MODE, mode_to_text(manager->instance.mode));
    value_set_text(variables, ENV_RUNTIME, manager->instance.runtime_folder);
    value_set_text(variables, ENV_JOB, job_id(&job->row).text);
    value_set(variables, ENV_LIBRARIES, value_take_text(libraries_folder(manager)));
    value_set(variables, ENV_SEARCH_LIST, value_take_text(value_join(search_list, " ")));
    value_set(variables, ENV_USER_LIST, libraries.user ? value_take_text(value_join(libraries.user, " ")) : NULL);
    value_set_text(variables, ENV_CURRENT_LIBRARY, libraries.current);
    value_set_text(variables, ENV_SUBSYSTEM_LIBRARY, libraries.subsystem_library);
    value_set_text(variables, ENV_ASP_GROUP, libraries.asp_group);
    return variables;
}

Value *dispatch_launch_record(const Job *job, const Value *context) {
    static const char *const inherited[] = { "directory", "umask", "environment" };
    Value *launch = value_new_record();
    for (size_t i = 0; i < COUNT_OF(inherited); i++)
        value_set(launch, inherited[i], value_ref(value_get(context, inherited[i])));
    value_set_number(launch, "uid", job->row.uid);
    value_set(launch, "program", value_ref(value_get(job->row.details, "program")));
    value_set(launch, "variables", job_variables(job, context));
    if (job->activity->site->pool->kind == POOL_BASE && job->manager->host.cgroup_root)
        value_set_number(launch, "oom_score_adj", BASE_OOM_SCORE_ADJ);
    else if (job->manager->instance.mode == MODE_USER)
        value_set_number(launch, "oom_score_adj", USER_OOM_SCORE_ADJ);
    return launch;
}

int64_t dispatch_log_limit(const Manager *manager) {
    int64_t megabytes = system_value_number(&manager->catalog, "QLOGMAX", 0);
    return megabytes > 0 ? megabytes << 20 : NO_LIMIT;
}

static Value *start_order(const Job *job) {
    const Manager *manager = job->manager;
    AUTO_VALUE Value *context = store_get_submission(manager->store, job->row.submission, true),
                     *command = store_get_command(manager->store, job->row.serial);
    /* Without its context a job would run in the wrong place. With nothing to run, it ends as not-started. */
    Value *order = job_orders(job, "start"), *launch = dispatch_launch_record(job, context);
    value_merge(launch, context ? command : NULL);
    value_set(order, "launch", launch);
    value_set_text(order, "label", label_format("%06" PRId64 "-%s", job->row.number, job->row.name).text);
    value_set_text(order, "slice", job->activity->site->slice);
    value_set(order, "timeout", value_ref(value_get(job->row.details, "timeout")));
    value_set_number(order, "log_limit", dispatch_log_limit(manager));
    return order;
}

/* A monitor that is not there says what it has when it comes back, and is pushed to then. */
static void push(Job *job) {
    Activity *activity = job->activity;
    Channel *channel = activity->subsystem->monitor.channel;
    if (!channel)
        return;
    if (activity->is_started) {
        channel_send(channel, job_orders(job, "adjust"));
        return;
    }
    crash_point("before-start");
    channel_send(channel, start_order(job));
    activity->is_started = true;
    crash_point("after-start");
}

static int load(Manager *manager) {
    manager->jobs->drivers[JOB_BATCH] = manager->jobs->drivers[JOB_AUTOSTART] =
        manager->jobs->drivers[JOB_COMMUNICATIONS] = &monitor_driver;
    return 0;
}

const Module dispatch_module = { .load = load, .reconcile = reconcile };
