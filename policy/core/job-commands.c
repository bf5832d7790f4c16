/* Holding, releasing, ending, changing and moving a job. */
#include "common/model/calendar.h"
#include "common/model/routing.h"
#include "common/model/switches.h"
#include "common/model/system-value.h"
#include "common/protocol/bus-types.h"
#include "policy/core/dispatch.h"
#include "policy/core/history.h"
#include "policy/core/job-lookup.h"
#include "policy/core/pool.h"
#include "policy/core/queue.h"
#include "policy/core/retention.h"
#include "policy/core/sharing.h"

#define CHANGEABLE_OPTIONS "priority queue class at timeout retries memory_kb cpus on"

static int find_job(Call *call, const char *name, Job **ret) {
    int r = call_find_unfinished_job(call, name, PERMIT_LOOK, ret);
    return r < 0 ? r : call_require_job_control(call, *ret);
}

static int require_unfinished(Call *call, const Job *job) {
    return job->row.state != JOB_ENDED
               ? 0
               : report_error(&call->report, -EBUSY, "CPF1362", "Job %s has ended.", job_id(&job->row).text);
}

static void tell(Call *call, const Job *job, const char *id, const char *what) {
    history_add_job(job, LOG_INFO, id, "Job %s %s by %s.", job_id(&job->row).text, what, call->caller.name);
    report_info(&call->report, id, "Job %s %s.", job_id(&job->row).text, what);
}

static int hold(Call *call, const char *name, bool is_held) {
    Job *job;
    int r = find_job(call, name, &job);
    if (r < 0 || (r = require_unfinished(call, job)) < 0)
        return r;
    if (job_ends_freely(job))
        return report_error(&call->report, -EBUSY, "CPF1362", "Job %s is ending.", job_id(&job->row).text);
    if (!is_held && !job->row.is_held)
        return report_error(&call->report, -EBUSY, "CPF1349", "Job %s is not held.", job_id(&job->row).text);
    if ((r = call_require_hold_control(call, job)) < 0)
        return r;
    if (job_is_remote(job) && (r = call->manager->sharing->hold(call, job, is_held)) < 0)
        return r;
    if (!job_is_remote(job) && is_held != job->row.is_held)
        job_hold(job, is_held, NULL);
    if (job->activity) {
        job_edit_details(job)->run.is_held_by_operator = is_held && job->row.uid != call->caller.uid;
        job_changed(job);
    }
    tell(call, job, is_held ? "CPC1162" : "CPC1163", is_held ? "held" : "released");
    return r;
}

static int cancel(Call *call, const char *name, int64_t grace) {
    Job *job;
    int r = find_job(call, name, &job);
    if (r < 0 || (r = require_unfinished(call, job)) < 0)
        return r;
    Label why = label_format("Cancelled by %s.", call->caller.name);
    Cancellation cancellation = { grace, call->caller.rank >= RANK_OPERATOR, why.text };
    if (job_is_remote(job) && (r = call->manager->sharing->cancel(call, job, &cancellation)) < 0)
        return r;
    tell(call, job, "CPC1231", "cancelled");
    if (!job_is_remote(job))
        job_cancel_as_asked(job, &cancellation);
    return r;
}

static const char *named(const Call *call) {
    return value_text(call_argument(call, 0));
}

static int hold_job(Call *call) {
    return hold(call, named(call), true);
}

static int release_job(Call *call) {
    return hold(call, named(call), false);
}

static int cancel_job(Call *call) {
    return cancel(call, named(call), immediate_end_grace(&call->manager->catalog));
}

static int purge(Call *call, const char *name) {
    Job *job;
    int r = call_find_job(call, name, PERMIT_REACH_JOB, &job);
    if (r < 0)
        return r;
    if (job->row.state == JOB_ENDED && !job_by_serial(call->manager, job->row.serial)) {
        retention_remove(call->manager, &job->row);
        return 0;
    }
    Label why = label_format("Purged by %s.", call->caller.name);
    if (job->row.state == JOB_WAITING && job_shared(job) &&
        (r = call->manager->sharing->cancel(call, job, &(Cancellation){ .why = why.text })) < 0)
        return r;
    job_edit_details(job)->request.is_purged = true;
    job_changed(job);
    if (job->row.state == JOB_WAITING && !job_shared(job))
        job_cancel(job, 0, why.text);
    return r;
}

static int purge_job(Call *call) {
    return purge(call, named(call));
}

static int control(Call *call, const char *action, const char *name) {
    if (text_equal(action, "cancel"))
        return cancel(call, name, immediate_end_grace(&call->manager->catalog));
    return text_equal(action, "purge") ? purge(call, name) : hold(call, name, text_equal(action, "hold"));
}

/* One transaction for them all, so that none starts in the slot of another that is cancelled with it. */
static int control_jobs(Call *call) {
    const Value *names = call_argument(call, 1);
    if (!words_contain("hold release cancel purge", named(call)))
        return report_error(&call->report, -EINVAL, "CPD0084", "The action must be hold, release, cancel or purge.");
    if (value_count(names) > JOBS_PER_CALL)
        return report_error(&call->report, -E2BIG, "SBS4010", "One call may name %d jobs.", JOBS_PER_CALL);
    int64_t n_done = 0, n_refused = 0;
    bool is_deferred = false;
    VALUE_FOREACH (name, names) {
        int r = control(call, named(call), value_text(name));
        if (r == -ENOLINK && n_done == 0)
            return r;
        n_done += r >= 0;
        n_refused += r == -EACCES || r == -E2BIG || r == -ENOLINK;
        is_deferred |= r == CALL_DEFERRED;
    }
    if (n_refused > 0)
        call_audit_refusal(call, "ControlJobs",
                           label_format("It could not %s %d jobs.", named(call), (int) n_refused).text);
    report_clear(&call->report);
    call_reply(call, VALUE_LIST(value_new_number(n_done), value_new_number(n_refused)));
    return is_deferred ? CALL_DEFERRED : 0;
}

/* For what only the monitor of an active job can do. */
static int require_steerable(Call *call, const Job *job) {
    const Subsystem *subsystem = job->activity->subsystem;
    if (!job_details(job)->run.monitor)
        return report_error(&call->report, -EBUSY, "SBS4020", "That is not for %s jobs, such as %s.",
                            job_type_to_text(job->row.type), job_id(&job->row).text);
    if (!subsystem->monitor.channel)
        return report_error(&call->report, -EBUSY, "SBS4020", "Subsystem %s is waiting for its monitor.",
                            subsystem->id.name);
    if (!subsystem->monitor.steers_runs)
        return report_error(
            &call->report, -EBUSY, "SBS4020",
            "Subsystem %s has run since before the upgrade, and cannot do that until it is stopped and started.",
            subsystem->id.name);
    return 0;
}

static int signal_job(Call *call) {
    int64_t number = value_number(call_argument(call, 1), 0);
    Job *job;
    int r = call_find_unfinished_job(call, named(call), PERMIT_REACH_JOB, &job);
    if (r < 0 || (r = require_unfinished(call, job)) < 0)
        return r;
    if (number < 1 || number > HIGHEST_SIGNAL)
        return report_error(&call->report, -EINVAL, "CPD0084", "A signal is a number from 1 to %d.", HIGHEST_SIGNAL);
    if (job->is_elsewhere)
        return call->manager->sharing->signal(call, job, (int) number);
    if (!job->activity || !job->activity->is_started || (job_is_ineligible(job) && job->activity->pid == 0))
        return report_error(&call->report, -EBUSY, "SBS4020", "Job %s has not started, so it has no process to signal.",
                            job_id(&job->row).text);
    if ((r = require_steerable(call, job)) < 0)
        return r;
    job_signal(job, (int) number);
    tell(call, job, "SBS4021", label_format("was sent signal %d", (int) number).text);
    return 0;
}

static int hldjob(Call *call, const Value *parameters) {
    return hold(call, value_get_text(parameters, "JOB"), true);
}

static int rlsjob(Call *call, const Value *parameters) {
    return hold(call, value_get_text(parameters, "JOB"), false);
}

static int endjob(Call *call, const Value *parameters) {
    int64_t grace = value_is(parameters, "OPTION", "*IMMED") ? immediate_end_grace(&call->manager->catalog)
                                                             : value_get_number(parameters, "DELAY", 0) * SECOND;
    return cancel(call, value_get_text(parameters, "JOB"), grace);
}

/* None for a parameter that is not given, and NO_LIMIT for *NOMAX. */
static Optional override_from(const Value *parameter, int64_t unit) {
    if (!parameter)
        return (Optional){ 0 };
    return optional_of(value_is_number(parameter) ? value_number(parameter, 0) * unit : NO_LIMIT);
}

/* What CHGJOB sets in place of the class's values. */
static ClassValues class_overrides(const Value *parameters) {
    return (ClassValues){
        .run_priority = override_from(value_get(parameters, "RUNPTY"), 1),
        .time_slice_ms = override_from(value_get(parameters, "TIMESLICE"), 1),
        .cpu_limit_ms = override_from(value_get(parameters, "CPUTIME"), 1),
        .memory_limit_kb = override_from(value_get(parameters, "MAXTMPSTG"), 1024),
    };
}

static bool changes_anything(const ClassValues *overrides) {
    return overrides->run_priority.is_set || overrides->time_slice_ms.is_set || overrides->cpu_limit_ms.is_set ||
           overrides->memory_limit_kb.is_set;
}

/* For a job that waits, as far as its class can be foreseen. */
static ClassValues present_values(const Job *job) {
    if (job->activity)
        return job_details(job)->run.class_values;
    int64_t pool_id;
    const Subsystem *subsystem = job->queue->subsystem;
    return job_class_values(job, subsystem ? dispatch_foresee_class(subsystem, job->row.routing_data,
                                                                    job_details(job)->request.asp_group, &pool_id)
                                           : NULL);
}

/* Anyone may worsen their own job. The rest would get round the class. */
static int check_overrides(Call *call, const Job *job, const ClassValues *overrides) {
    if (!changes_anything(overrides))
        return 0;
    if (job_is_remote(job))
        return report_error(&call->report, -EBUSY, "SBS8020",
                            "A shared job gets other values than its class's only on the member where it is active.");
    ClassValues values = present_values(job);
    return call_require(call, class_values_reduce(&values, overrides)
                                  ? (Request){ PERMIT_REACH_JOB, .user = (uid_t) job->row.uid }
                                  : (Request){ PERMIT_OPERATE });
}

static void apply_overrides(Job *job, const ClassValues *overrides, bool is_operators) {
    if (!changes_anything(overrides))
        return;
    JobDetails *details = job_edit_details(job);
    ClassValues **kept = is_operators ? &details->request.overrides : &details->request.reductions;
    if (!*kept)
        *kept = NEW(ClassValues);
    class_values_merge(*kept, overrides);
    /* An operator has the last word. */
    if (is_operators && details->request.reductions)
        class_values_merge(details->request.reductions, overrides);
    job_changed(job);
    if (!job->activity)
        return;
    class_values_merge(&details->run.class_values, overrides);
    job->activity->turn.grant.run_priority = details->run.class_values.run_priority.value;
    job->activity->turn.time_slice = details->run.class_values.time_slice_ms.value * MILLISECOND;
    pool_review_turns(job->activity->slice->pool);
}

/* The half that is not given stays as it was, unless the other is *CURRENT or the old moment has passed. */
static int64_t changed_moment(int64_t before, const char *date, const char *time, int64_t now) {
    Label old = moment_text(LARGER(before, now));
    char *old_time = old.text, *old_date = strsep(&old_time, " ");
    if (!date && !text_equal(time, "*CURRENT"))
        date = old_date;
    else if (!time && !text_equal(date, "*CURRENT") && before > now)
        time = old_time;
    return calendar_moment(date, time, now);
}

static int check_move(Call *call, const Job *job, const Queue *queue) {
    if (!queue || queue->is_shared == (job_shared(job) != NULL))
        return 0;
    return report_error(&call->report, -EBUSY, "SBS8020",
                        "A job cannot move between a shared queue and a local one. Cancel it, and submit it again.");
}

static void change_locally(Job *job, const JobChange *change) {
    job->row.priority = optional_or(change->priority, job->row.priority);
    job_schedule(job, optional_or(change->scheduled_at, job->row.scheduled_at));
    JobRequest *request = &job_edit_details(job)->request;
    job_request_clear(request);
    *request = job_request_copy(change->request);
    if (change->queue && change->queue != job->queue) {
        queue_create_for_class(change->queue);
        job_enqueue(job, change->queue);
    } else if (!job->activity) {
        job_place(job);
    }
    job_changed(job);
}

static int carry_out_change(Call *call, Job *job, const JobChange *change) {
    int r = check_move(call, job, change->queue);
    if (r < 0 || (job_shared(job) && (r = call->manager->sharing->change(call, job, change)) < 0))
        return r;
    if (!job_shared(job))
        change_locally(job, change);
    tell(call, job, "CPC1129", "changed");
    return r;
}

static int chgjob(Call *call, const Value *parameters) {
    const char *date = value_get_text(parameters, "SCDDATE"), *time = value_get_text(parameters, "SCDTIME"),
               *queue_name = value_get_text(parameters, "JOBQ");
    ClassValues overrides = class_overrides(parameters);
    Queue *queue = NULL;
    Job *job;
    int r = find_job(call, value_get_text(parameters, "JOB"), &job);
    if (r < 0 || (r = require_unfinished(call, job)) < 0 || (r = check_overrides(call, job, &overrides)) < 0)
        return r;
    /* Switches steer what a program does, so control of its queue is not enough. */
    const Value *switches = value_get(parameters, "SWS");
    if (switches && ((r = switches_check(switches, &call->report)) < 0 ||
                     (r = call_require(call, (Request){ PERMIT_REACH_JOB, .user = (uid_t) job->row.uid })) < 0))
        return r;
    if ((date || time || queue_name) && (job->row.state != JOB_WAITING || job->row.type != JOB_BATCH))
        return report_error(&call->report, -EBUSY, "CPF1336",
                            "JOBQ, SCDDATE and SCDTIME are for a batch job that waits, and %s does not.",
                            job_id(&job->row).text);
    /* Another queue may mean another routing program, and so other code under the job's user. */
    if (queue_name && ((r = call_require(call, (Request){ PERMIT_REACH_JOB, .user = (uid_t) job->row.uid })) < 0 ||
                       (r = submission_find_queue(call, queue_name, &queue)) < 0))
        return r;

    CLEANUP(job_request_clear) JobRequest request = job_request_copy(&job_details(job)->request);
    JobChange change = { override_from(value_get(parameters, "JOBPTY"), 1), .queue = queue, .request = &request,
                         .needs_waiting_job = date || time || queue };
    if (date || time) {
        int64_t now = clock_now(CLOCK_REALTIME);
        int64_t moment = changed_moment(job->row.scheduled_at, date, time, now);
        if (moment < now)
            return report_error(&call->report, -EINVAL, "CPD1634", "%s has passed.", moment_text(moment).text);
        change.scheduled_at = optional_of(moment);
    }
    if (switches)
        job_request_change_switches(&request, value_text(switches));
    if ((r = carry_out_change(call, job, &change)) >= 0)
        apply_overrides(job, &overrides, call->caller.rank >= RANK_OPERATOR);
    return r;
}

static bool needs_waiting_job(const SubmitOptions *options) {
    return options->queue || options->class || options->at.is_set || options->memory_kb.is_set ||
           options->cpus.is_set || options->on;
}

static int check_change(Call *call, const Job *job, const SubmitOptions *options) {
    if (needs_waiting_job(options) && (job->row.state != JOB_WAITING || job->row.type != JOB_BATCH))
        return report_error(&call->report, -EBUSY, "CPF1336",
                            "Only a batch job that waits can get another queue, time or size, and %s is not one.",
                            job_id(&job->row).text);
    /* Whoever only controls its queue may say when it runs, but not how. */
    bool changes_how = false;
    VALUE_FOREACH_MEMBER (option, call->context)
        changes_how |= submit_option_find(option.key) && !words_contain("priority at", option.key);
    int r = changes_how ? call_require(call, (Request){ PERMIT_REACH_JOB, .user = (uid_t) job->row.uid }) : 0;
    return r >= 0 && job->activity && options->timeout.is_set ? require_steerable(call, job) : r;
}

static int change_job(Call *call) {
    CLEANUP(submit_options_clear) SubmitOptions options = { 0 };
    VALUE_FOREACH_MEMBER (option, call_argument(call, 1))
        if (submit_option_find(option.key) && !words_contain(CHANGEABLE_OPTIONS, option.key))
            return report_error(&call->report, -EINVAL, "CPD0043", "A job's '%s' cannot be changed.", option.key);
    Job *job;
    int r = call_read_context(call, call_argument(call, 1));
    if (r < 0 || (r = submit_options_check(call->context, NAME_SPACE_KEYS, &options, &call->report)) < 0 ||
        (r = find_job(call, named(call), &job)) < 0 || (r = require_unfinished(call, job)) < 0 ||
        (r = check_change(call, job, &options)) < 0)
        return r;
    AUTO_SUBMISSION Submission changed = { .request = job_request_copy(&job_details(job)->request) };
    if ((r = submission_take_options(call, &options, &changed)) < 0)
        return r;
    if ((changed.queue || options.memory_kb.is_set) &&
        (r = submission_check_memory(call, changed.queue ? changed.queue : job->queue, job->row.routing_data,
                                     changed.request.asp_group, changed.request.memory_kb)) < 0)
        return r;

    if (value_count(changed.affinity) > 0 && !job_shared(job))
        return submission_refuse_affinity(call, job->queue);

    JobChange change = { options.priority, options.at,       changed.queue,
                         &changed.request, changed.affinity, needs_waiting_job(&options) };
    if ((r = carry_out_change(call, job, &change)) < 0)
        return r;
    AUTO_FREE char *standstill = changed.queue ? queue_describe_standstill(changed.queue) : NULL;
    if (!text_is_empty(standstill))
        report_warning(&call->report, "SBS0015", "%s", standstill);
    return r;
}

/* The job that asks is ended, and comes back with other request data. Only its own user may say what that is. */
static int reroute(Call *call, const Value *parameters) {
    const char *queue_name = value_get_text(parameters, "JOBQ");
    const char *routing = value_get_text(parameters, "RTGDTA"), *request = value_get_text(parameters, "RQSDTA");
    Job *job;
    int r = call_find_job(call, "*", PERMIT_RUN_AS, &job);
    if (r < 0)
        return r;
    bool is_movable =
        queue_name ? job->row.type == JOB_BATCH : job->row.type == JOB_BATCH || job->row.type == JOB_AUTOSTART;
    if (!job->activity || job_is_ending(job) || !is_movable)
        return report_error(&call->report, -EBUSY, "CPF1370", "%s is for an active batch job, and %s is not one.",
                            call->command->name, job_id(&job->row).text);
    if ((r = routing_check_request(routing, request, &call->report)) < 0)
        return r;
    Queue *queue = queue_name ? job->queue : NULL;
    if (queue_name && !text_equal(queue_name, "*CURRENT") && (r = submission_find_queue(call, queue_name, &queue)) < 0)
        return r;
    if (job_shared(job) || (queue && queue->is_shared))
        return report_error(&call->report, -EBUSY, "SBS8020", "%s is not for shared jobs and queues.",
                            call->command->name);

    if (job_details(job)->run.is_held_by_operator && (r = call_require(call, (Request){ PERMIT_OPERATE })) < 0)
        return r;
    request = text_equal(request, "*NONE") ? NULL : text_equal(request, "*RTGDTA") ? routing : request;
    RoutingStep *next = NEW(RoutingStep);
    next->command = job_command_clone(&(JobCommand){ .request = request });
    next->routing_data = routing_data_from_request(text_equal(routing, "*RQSDTA") ? request : routing);
    if (queue) {
        queue_create_for_class(queue);
        next->queue = text_copy(QUALIFIED(&queue->id));
    }
    history_add_job(job, LOG_INFO, "CPI1125", "Job %s goes on to a new routing step%s%s.", job_id(&job->row).text,
                    queue ? " from " : "", queue ? QUALIFIED(&queue->id) : "");
    job_cancel(job, 0, "It went on to a new routing step.");
    job_edit_details(job)->run.next_routing_step = next;
    return 0;
}

const Module job_commands_module = {
    .methods =
        (const Method[]){
            { "HoldJob", "s", "", "job", PERMIT_LOOK, true, hold_job },
            { "ReleaseJob", "s", "", "job", PERMIT_LOOK, true, release_job },
            { "CancelJob", "s", "", "job", PERMIT_LOOK, true, cancel_job },
            { "PurgeJob", "s", "", "job", PERMIT_LOOK, true, purge_job },
            { "ControlJobs", "sas", "uu", "action jobs done refused", PERMIT_LOOK, true, control_jobs },
            { "SignalJob", "si", "", "job signal", PERMIT_LOOK, true, signal_job },
            { "ChangeJob", "sa{sv}", "a(sss)", "job options messages", PERMIT_LOOK, true, change_job },
            { 0 },
        },
    .actions =
        (const Action[]){
            { "HLDJOB", PERMIT_LOOK, hldjob },
            { "RLSJOB", PERMIT_LOOK, rlsjob },
            { "ENDJOB", PERMIT_LOOK, endjob },
            { "CHGJOB", PERMIT_LOOK, chgjob },
            { "TFRBCHJOB", PERMIT_START_WORK, reroute },
            { "RRTJOB", PERMIT_START_WORK, reroute },
            { 0 },
        },
};
