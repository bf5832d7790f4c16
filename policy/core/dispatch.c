#include "policy/core/dispatch.h"

#include <inttypes.h>

#include "common/base/crash-point.h"
#include "common/model/program.h"
#include "common/model/routing.h"
#include "common/model/system-value.h"
#include "common/model/tables/types.h"
#include "policy/core/libraries.h"
#include "policy/core/module.h"
#include "policy/core/offers.h"
#include "policy/core/pool-memory.h"
#include "policy/core/pool.h"
#include "policy/core/presence.h"
#include "policy/core/queue.h"
#include "policy/core/retention.h"
#include "policy/core/sharing.h"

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
    Ticket *ticket = admission_select(&subsystem->capacity, &queue->rules);
    Job *job = ticket ? CONTAINER_OF(ticket, Job, ticket) : NULL;
    return job && job->standing == STANDING_OPEN && !queue_takes_claims(queue) ? NULL : job;
}

/* It is looked for in the job's name space, not the monitor's. */
static int routing_find_class(const Catalog *catalog, const Object *entry, const char *asp_group, const Object **ret,
                              Report *report) {
    QualifiedName name = object_reference(entry, "CLS");
    return object_find(catalog, &(LibraryList){ .asp_group = asp_group }, &class_type, QUALIFIED(&name), ret, report);
}

const Object *dispatch_foresee_class(const Subsystem *subsystem, const char *routing_data, const char *asp_group,
                                     int64_t *ret_pool_id) {
    const Catalog *catalog = &subsystem->manager->catalog;
    const Object *entry = routing_find(catalog, &subsystem->id, routing_data), *class;
    AUTO_REPORT Report report = { 0 };
    if (!entry || routing_find_class(catalog, entry, asp_group, &class, &report) < 0)
        return NULL;
    *ret_pool_id = object_number(entry, "POOLID");
    return class;
}

Pool *dispatch_foresee_pool(const Job *job, Subsystem *subsystem, const Object **ret_class) {
    int64_t pool_id;
    const Object *class =
        dispatch_foresee_class(subsystem, job->row.routing_data, job_details(job)->request.asp_group, &pool_id);
    if (ret_class)
        *ret_class = class;
    return class ? pool_slice_for_pool_id(subsystem, pool_id)->pool : NULL;
}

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
    const char *asp_group = job_details(job)->request.asp_group;
    int r = asp_group ? asp_group_check(job->manager, asp_group, report) : 0;
    if (r < 0 || (r = routing_find_class(catalog, entry, asp_group, &class, report)) < 0)
        return r;

    job_activate(job, subsystem, object_number(entry, "POOLID"), class, object_number(entry, "SEQNBR"));
    if (job_driver(job) == &monitor_driver)
        record_set_text(&job_edit_details(job)->run.monitor, subsystem->monitor.token);
    if (!routing_program_is_qcmd(program))
        record_set_text(&job_edit_details(job)->run.program, program);
    return 0;
}

void dispatch_start(Job *job, Subsystem *subsystem) {
    AUTO_REPORT Report report = { 0 };
    if (route(job, subsystem, &report) >= 0)
        return;
    TEXT_SET(job->row.subsystem, subsystem->id.name);
    job_abort(job, END_NOT_STARTED, "%s", report.messages->text);
}

/* Where one job is active at a time, they may rely on their order. */
static bool may_be_passed(const Job *job, const Subsystem *subsystem) {
    const QueueRules *rules = &job->queue->rules;
    const Capacity *route = job->ticket.lane->route;
    return job->row.type == JOB_BATCH && subsystem->capacity.limit > 1 && rules->entry.limit > 1 &&
           rules->priorities[job->ticket.priority].limit > 1 && (!route || route->limit > 1);
}

/* The pool whose memory it should wait for on its queue, if any. */
static Pool *pool_lacking_room(Job *job, Subsystem *subsystem) {
    if (!pools_grant_memory(job->manager) || !may_be_passed(job, subsystem))
        return NULL;
    const Object *class;
    Pool *pool = dispatch_foresee_pool(job, subsystem, &class);
    return pool && !job_has_room(job, pool, class) ? pool : NULL;
}

bool dispatch_defer(Job *job, Pool *pool) {
    if (job->queue->n_deferred >= DEFERRED_PER_QUEUE)
        return false;
    job_defer(job, pool);
    return true;
}

static void drain(Subsystem *subsystem, Queue *queue) {
    if (queue->rules.n_ready > 0)
        admission_advance(&queue->rules, clock_now(CLOCK_MONOTONIC));
    for (Job *job; !queue_is_class(queue) && (job = dispatch_select(subsystem, queue));) {
        if (job->standing == STANDING_OPEN) {
            if (!claim_job(job, subsystem))
                return;
            continue;
        }
        Pool *pool = pool_lacking_room(job, subsystem);
        /* Looking has recalled a job that is ahead of it. */
        if (job != dispatch_select(subsystem, queue))
            continue;
        if (pool && !dispatch_defer(job, pool))
            return;
        if (!pool && offers_release(subsystem, job))
            dispatch_start(job, subsystem);
    }
}

static void reconcile(Manager *manager) {
    claims_count(manager, 1);
    VECTOR_FOREACH (Subsystem, subsystem, &manager->subsystems) {
        if (!dispatch_is_open(subsystem))
            continue;
        drain(subsystem, subsystem->own_queue);
        VECTOR_FOREACH (Queue, queue, &subsystem->queues)
            drain(subsystem, queue);
    }
    claims_count(manager, -1);
}

static Value *job_variables(const Job *job, const Subsystem *subsystem, const JobContext *context) {
    const Manager *manager = job->manager;
    LibraryList libraries = subsystem_job_libraries(subsystem, context);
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
    const SharedJob *shared = job_shared(job);
    value_set_text(variables, ENV_MEMBER, shared ? shared->member : NULL);
    value_set_text(variables, ENV_ATTEMPT,
                   shared ? label_format("%" PRId64, optional_or(job_details(job)->run.attempt, 1)).text : NULL);
    return variables;
}

static int64_t oom_score_adj(const Job *job) {
    if (job->activity->slice->pool->kind == POOL_BASE && job->manager->host.cgroup_root)
        return BASE_OOM_SCORE_ADJ;
    return job->manager->instance.mode == MODE_USER ? USER_OOM_SCORE_ADJ : 0;
}

static Launch launch_like(const Job *job, const Job *like, const JobContext *context) {
    static const JobContext plain;
    context = context ? context : &plain;
    return (Launch){
        .uid = optional_of(job->row.uid),
        .program = text_copy(job_details(like)->run.program),
        .environment = value_ref(context->environment),
        .directory = text_copy(context->directory),
        .umask = context->umask,
        .limits = text_copy(context->limits),
        .nice = context->nice,
        .sets_login_id = job->manager->instance.mode == MODE_SYSTEM,
        .awaited_folder = presence_ensure(job, context->environment),
        .variables = job_variables(job, like->activity->subsystem, context),
        .oom_score_adj = oom_score_adj(like),
        .avoids_huge_pages = pool_is_too_small_for_huge_pages(like->activity->slice->pool),
    };
}

Launch dispatch_launch(const Job *job, const JobContext *context) {
    return launch_like(job, job, context);
}

int64_t dispatch_log_limit(const Manager *manager) {
    int64_t megabytes = system_value_number(&manager->catalog, "QLOGMAX", 0);
    return megabytes > 0 ? megabytes << 20 : NO_LIMIT;
}

/* A program of ours opens the files, as the job's user. It goes in the arguments, so any monitor can start it. */
static void redirect(const Job *job, int64_t run, const JobCommand *command, Launch *launch) {
    const JobDetails *details = job_details(job);
    const char *input = details->request.has_stored_input ? "-" : "";
    if (command->input)
        input = text_equal(command->input, "-") ? "./-" : command->input;
    if (!launch->argv || (!*input && !command->output))
        return;
    bool appends = command->shares_output || run > 1;
    Value *argv = VALUE_LIST(value_take_text(program_path("sbsmgr-redirect")), value_new_text(input),
                             value_new_text(command->output ? command->output : ""),
                             value_new_text(appends ? "append" : "replace"));
    value_append_all(argv, launch->argv);
    record_set_value(&launch->argv, argv);
    launch->keeps_report = true;
}

/* Adds to an order that has a launch what is the job's alone. */
static void identify(JobOrder *order, const Job *job, bool with_command) {
    CLEANUP(job_command_clear) JobCommand command = { 0 };
    if (with_command)
        store_get_command(job->manager->store, job->row.serial, &command);
    order->id = (RunId){ job->row.serial, job_details(job)->run.number + (job->activity ? 0 : 1) };
    order->label = text_copy(job_cgroup_label(job).text);
    order->timeout = job_details(job)->request.timeout;

    Launch *launch = (Launch *) order->launch;
    launch->argv = TAKE(command.argv);
    launch->request = TAKE(command.request);
    redirect(job, order->id.run, &command, launch);
}

JobOrder dispatch_order(const Job *job, const Job *like, const JobContext *context) {
    JobOrder order = job_order(like);
    Launch *launch = NEW(Launch);
    *launch = launch_like(job, like, context);
    order.launch = launch;
    order.slice = text_copy(like->activity->slice->unit);
    order.log_limit = optional_of(dispatch_log_limit(job->manager));
    order.user_log_limit = retention_user_log_limit(like);
    /* Without its context a job would run in the wrong place. With nothing to run, it ends as not-started. */
    identify(&order, job, context != NULL);
    return order;
}

JobOrder dispatch_sibling_order(const Job *job) {
    Value *variables = value_new_record();
    value_set_text(variables, ENV_JOB, job_id(&job->row).text);
    Launch *launch = NEW(Launch);
    launch->variables = variables;
    JobOrder order = { .launch = launch };
    identify(&order, job, true);
    return order;
}

static void send_start(Channel *channel, const Job *job) {
    CLEANUP(job_context_clear) JobContext context = { 0 };
    bool has_context = store_get_context(job->manager->store, job->row.submission, true, &context);
    CLEANUP(to_monitor_clear)
    ToMonitor message = { TO_MONITOR_START, .order = dispatch_order(job, job, has_context ? &context : NULL) };
    channel_send(channel, to_monitor_encode(&message));
}

static void send_adjustment(Channel *channel, const Job *job) {
    JobOrder order = job_order(job);
    order.timeout = job_details(job)->request.timeout;
    channel_send(channel, to_monitor_encode(&(ToMonitor){ TO_MONITOR_ADJUST, .order = order }));
    for (int number = 1; job->activity->unsent_signals; number++, job->activity->unsent_signals >>= 1)
        if (job->activity->unsent_signals & 1)
            channel_send(channel, to_monitor_encode(&(ToMonitor){ TO_MONITOR_SIGNAL, .signal = { order.id, number } }));
}

/* A monitor that is not there says what it has when it comes back, and is pushed to then. */
static void push(Job *job) {
    Activity *activity = job->activity;
    Channel *channel = activity->subsystem->monitor.channel;
    if (!channel)
        return;
    if (activity->is_started) {
        send_adjustment(channel, job);
        return;
    }
    crash_point("before-start");
    send_start(channel, job);
    activity->is_started = true;
    crash_point("after-start");
}

static int load(Manager *manager) {
    jobs_set_driver(manager, JOB_BATCH, &monitor_driver);
    jobs_set_driver(manager, JOB_AUTOSTART, &monitor_driver);
    jobs_set_driver(manager, JOB_COMMUNICATIONS, &monitor_driver);
    return 0;
}

const Module dispatch_module = { .load = load, .reconcile = reconcile };
