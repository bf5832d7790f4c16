/* The interactive module: signing on, moving to another subsystem, and signing off.
 *
 * Someone is at the keyboard, so an interactive job never waits on a queue: what would make it wait refuses it. */
#include <inttypes.h>

#include "common/model/routing.h"
#include "common/model/system-value.h"
#include "common/model/tables/types.h"
#include "policy/bus/caller.h"
#include "policy/core/dispatch.h"
#include "policy/core/history.h"
#include "policy/core/job-lookup.h"
#include "policy/core/libraries.h"
#include "policy/core/pool.h"
#include "policy/core/queue.h"
#include "policy/core/submission.h"
#include "policy/workstations/display.h"

#define DEFAULT_PRIORITY 5

static Display *display_of(const Job *job) {
    return display_find(job->manager, job_details(job)->request.device);
}

static const Object *entry_for(const Display *display, const Subsystem *subsystem) {
    const Object *device = display_device(display);
    return device && subsystem ? devices_entry(&display->manager->catalog, &subsystem->id, device) : NULL;
}

void interactive_count_keeper(const Job *job, int change) {
    if (!job->activity)
        return;
    pool_slice_count_helper(job->activity->slice, change);
}

/* The display's own jobs do not count, so a secondary job is never refused. */
static int check_entry(const Display *display, const Subsystem *subsystem, const Object *entry, Report *report) {
    int64_t n_active = 0;
    VECTOR_FOREACH (const Display, other, &workstations_of(display->manager)->displays)
        n_active += other->allocation.is_in_use && entry_for(other, display_subsystem(other)) == entry;
    bool is_counted = display->allocation.is_in_use && display_subsystem(display) == subsystem;
    if (!is_counted && n_active >= object_number(entry, "MAXACT"))
        return report_error(report, -EBUSY, "SBS7030",
                            "Subsystem %s is full: its workstation entry has MAXACT(%" PRId64 ").", subsystem->id.name,
                            object_number(entry, "MAXACT"));
    return 0;
}

/* Whether dispatch_start() would make a job active. */
static int check_start(Subsystem *subsystem, const Queue *queue, const Ticket *ticket, const char *routing_data,
                       const char *asp_group, Report *report) {
    static const char *const obstacles[] = {
        [ADMISSION_QUEUE_HELD] = "the job queue is held",
        [ADMISSION_SUBSYSTEM_FULL] = "it is at its MAXJOBS",
        [ADMISSION_ENTRY_FULL] = "the job queue entry is at its MAXACT",
        [ADMISSION_PRIORITY_FULL] = "the job queue entry is at its MAXPTY",
        [ADMISSION_ROUTE_FULL] = "the routing entry is at its MAXACT",
        [ADMISSION_USER_FULL] = "the user is at the job queue's USRMAXACT",
    };
    const Catalog *catalog = &subsystem->manager->catalog;
    const Object *route = routing_find(catalog, &subsystem->id, routing_data), *class;
    AUTO_FREE char *program = route ? routing_program(route, routing_data) : NULL;
    if (!program)
        return report_error(report, -ENOENT, "CPC1117", "No routing entry of %s gives routing data '%s' a program.",
                            subsystem->id.name, routing_data);
    Admission verdict = admission(&subsystem->capacity, &queue->rules, ticket,
                                  subsystem_route(subsystem, object_number(route, "SEQNBR")));
    const char *obstacle = subsystem->status != SUBSYSTEM_ACTIVE ? "it is not active"
                           : subsystem->is_frozen                ? "it is frozen"
                                                                 : obstacles[verdict];
    if (obstacle)
        return report_error(report, -EBUSY, "SBS7031", "Subsystem %s cannot take the job now: %s.", subsystem->id.name,
                            obstacle);
    QualifiedName class_name = object_reference(route, "CLS");
    int r = asp_group ? asp_group_check(subsystem->manager, asp_group, report) : 0;
    return r < 0 ? r
                 : object_find(catalog, &(LibraryList){ .asp_group = asp_group }, &class_type, QUALIFIED(&class_name),
                               &class, report);
}

static int check_user(const Display *display, uid_t uid, const Object *description, Report *report) {
    AUTO_CALLER Caller user = { 0 };
    const Catalog *catalog = &display->manager->catalog;
    caller_init(&user, &display->manager->service, uid, NULL, 0);
    if (!authority_allows(catalog, &user, (Request){ PERMIT_START_WORK }) ||
        !authority_allows(catalog, &user, (Request){ PERMIT_USE, display_device(display) }))
        return report_error(report, -EACCES, "CPF1110", "%s is not authorized to work at device %s.", user.name,
                            display->name);
    if (!authority_allows(catalog, &user, (Request){ PERMIT_USE, description }))
        return report_error(report, -EACCES, "CPF1110", "%s is not authorized to the job description %s.", user.name,
                            object_name(description).text);
    return 0;
}

/* It is looked for in the monitor's name space. A secondary job may have no entry any more. */
static int find_job_description(const Subsystem *subsystem, const Object *entry, const Object **ret, Report *report) {
    const Manager *manager = subsystem->manager;
    LibraryList libraries = { .asp_group = subsystem_asp_group(manager, subsystem_description(subsystem)) };
    QualifiedName name = entry ? object_reference(entry, "JOBD") : qualified_name_split(DEFAULT_JOB_DESCRIPTION);
    return object_find(&manager->catalog, &libraries, &job_description_type, QUALIFIED(&name), ret, report);
}

int interactive_sign_on(Display *display, const SignonRequest *request, Report *report) {
    Subsystem *subsystem = display_subsystem(display);
    if (!subsystem || !display_device(display) || !text_equal(request->subsystem, subsystem->id.name))
        return report_error(report, -EBUSY, "SBS7032", "Device %s changed hands meanwhile. Sign on again.",
                            display->name);
    bool bypasses = display->connection && display->connection->bypasses;
    uid_t uid = (uid_t) (bypasses ? display->connection->uid : optional_or(request->uid, -1));
    const Object *entry = entry_for(display, subsystem), *description;
    int r = find_job_description(subsystem, entry, &description, report);
    if (r < 0 || (r = check_user(display, uid, description, report)) < 0 ||
        (entry && (r = check_entry(display, subsystem, entry, report)) < 0))
        return r;
    AUTO_SUBMISSION Submission submission = submission_new(uid, description);
    const char *asp_group = submission.context.asp_group;
    if ((r = check_start(subsystem, subsystem->own_queue, &(Ticket){ .priority = DEFAULT_PRIORITY, .user = uid },
                         submission.routing_data, asp_group, report)) < 0)
        return r;

    Job *job = job_new(display->manager, JOB_INTERACTIVE, uid, uid, display->name, submission.routing_data);
    job_edit_details(job)->request = job_request_copy(
        &(JobRequest){ .asp_group = asp_group, .device = display->name, .name_space = &submission.context });
    job_enqueue(job, subsystem->own_queue);
    dispatch_start(job, subsystem);
    interactive_count_keeper(job, 1);
    vector_append(&display->jobs, job);
    display->allocation.is_in_use = true;
    return 0;
}

SessionOrder interactive_order(const Job *job) {
    const JobDetails *details = job_details(job);
    CLEANUP(launch_clear) Launch launch = dispatch_launch(job, details->request.name_space);
    Label name = job_id(&job->row), label = job_cgroup_label(job);
    SessionOrder order = { .job = job_order(job),
                           .name = name.text,
                           .subsystem = job->row.subsystem,
                           .detail = details->explanation,
                           .signs_off = details->request.signs_off,
                           .ends_connection = details->request.ends_connection };
    order.job.launch = &launch;
    order.job.label = label.text;
    order.job.slice = job->activity->slice->unit;
    return session_order_copy(&order);
}

static int find_own_job(Call *call, Job **ret) {
    int r = call_find_job(call, "*", PERMIT_RUN_AS, ret);
    if (r >= 0 && ((*ret)->row.type != JOB_INTERACTIVE || !(*ret)->activity || job_is_ending(*ret)))
        return report_error(&call->report, -EBUSY, "SBS7033", "%s is for an active interactive job, and %s is not one.",
                            call->command->name, job_id(&(*ret)->row).text);
    return r;
}

static int check_transfer(Call *call, const Job *job, const Queue *queue, const char *routing_data) {
    const Display *display = display_of(job);
    Subsystem *subsystem = queue->subsystem;
    if (display->jobs.count > 1)
        return report_error(&call->report, -EBUSY, "CPF1372", "Device %s has a second job, which must sign off first.",
                            display->name);
    if (!subsystem)
        return report_error(&call->report, -EBUSY, "CPF1365", "No active subsystem has job queue %s.",
                            QUALIFIED(&queue->id));
    const Object *entry = entry_for(display, subsystem);
    if (!entry)
        return report_error(
            &call->report, -ENOENT, "CPF1366",
            "Subsystem %s has no workstation entry for %s. ADDWSE %s WRKSTN(%s) AT(*ENTER) would add one.",
            subsystem->id.name, display->name, QUALIFIED(&subsystem->id), display->name);
    int r = check_entry(display, subsystem, entry, &call->report);
    if (r < 0)
        return r;

    /* The place that the job leaves is free for it. */
    Activity *activity = job->activity;
    admission_count(&activity->subsystem->capacity, &job->queue->rules, &activity->counted, activity->route, -1);
    r = check_start(subsystem, queue, &(Ticket){ .priority = (int) job->row.priority, .user = job->row.uid },
                    routing_data, job_details(job)->request.asp_group, &call->report);
    admission_count(&activity->subsystem->capacity, &job->queue->rules, &activity->counted, activity->route, 1);
    return r;
}

static int await_transfer(Call *call) {
    const Job *job = job_by_serial(call->manager, value_number(call->progress, 0));
    return job && job->activity && job->activity->pid == 0 ? CALL_DEFERRED : 0;
}

static int tfrjob(Call *call, const Value *parameters) {
    const char *routing_data = value_get_text(parameters, "RTGDTA");
    Job *job;
    Queue *queue;
    int r = find_own_job(call, &job);
    if (r < 0 || (r = submission_find_queue(call, value_get_text(parameters, "JOBQ"), &queue)) < 0 ||
        (r = check_transfer(call, job, queue, routing_data)) < 0)
        return r;

    Display *display = display_of(job);
    devices_transfer(entry_for(display, queue->subsystem), &display->allocation);
    display_changed(display);
    history_add_job(job, LOG_INFO, "CPI1125", "Job %s goes on to a new routing step from %s.", job_id(&job->row).text,
                    QUALIFIED(&queue->id));
    job_edit_details(job)->run.next_routing_step =
        routing_step_clone(&(RoutingStep){ .queue = QUALIFIED(&queue->id), .routing_data = routing_data });
    interactive_count_keeper(job, -1);
    job_abort(job, END_CANCELLED, "It went on to a new routing step.");
    dispatch_start(job, queue->subsystem);
    interactive_count_keeper(job, 1);
    report_info(&call->report, "SBS7034", "Job %s is now in subsystem %s, pool %s.", job_id(&job->row).text,
                job->row.subsystem, job_details(job)->run.pool);
    call->progress = value_new_number(job->row.serial);
    return call_defer(call, await_transfer);
}

static int tfrsecjob(Call *call, const Value *parameters) {
    Job *job;
    int r = find_own_job(call, &job);
    if (r < 0)
        return r;
    display_of(job)->n_switches++;
    display_changed(display_of(job));
    return 0;
}

static int signoff(Call *call, const Value *parameters) {
    Job *job;
    int r = find_own_job(call, &job);
    if (r < 0)
        return r;
    JobRequest *request = &job_edit_details(job)->request;
    request->signs_off = true;
    request->ends_connection = value_is(parameters, "ENDCNN", "*YES");
    job_cancel(job, immediate_end_grace(&call->manager->catalog), "It signed off.");
    return 0;
}

/* The workstations module publishes after the jobs module. */
static void push(Job *job) {
    Display *display = display_of(job);
    if (display)
        display->needs_orders = true;
}

static int load(Manager *manager) {
    static const JobDriver station_driver = { push };
    jobs_set_driver(manager, JOB_INTERACTIVE, &station_driver);
    return 0;
}

const Module interactive_module = {
    .load = load,
    .actions =
        (const Action[]){
            { "TFRJOB", PERMIT_START_WORK, tfrjob },
            { "TFRSECJOB", PERMIT_START_WORK, tfrsecjob },
            { "SIGNOFF", PERMIT_LOOK, signoff },
            { 0 },
        },
};
