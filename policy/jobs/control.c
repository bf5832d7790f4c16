/* Holding, releasing, ending, changing and moving a job. */
#include "common/model/calendar.h"
#include "common/model/routing.h"
#include "common/model/system-value.h"
#include "policy/history.h"
#include "policy/jobs/lookup.h"
#include "policy/jobs/retention.h"
#include "policy/jobs/submission.h"
#include "policy/pools/pool.h"
#include "policy/subsystems/queue.h"

/* Whoever controls a queue controls the jobs that wait on it. */
static int find_job(Call *call, const char *name, Job **ret) {
    int r = call_find_job(call, name, PERMIT_LOOK, ret);
    if (r < 0)
        return r;
    const Job *job = *ret;
    const Object *queue = job->row.state == JOB_WAITING ? queue_definition(job->queue) : NULL;
    if (queue && authority_allows(&call->manager->catalog, &call->caller, (Request){ PERMIT_CONTROL_QUEUE, queue }))
        return 0;
    return call_require(call, (Request){ PERMIT_REACH_JOB, .user = (uid_t) job->row.uid });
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
    if (job_is_ending(job))
        return report_error(&call->report, -EBUSY, "CPF1362", "Job %s is ending.", job_id(&job->row).text);
    if (!is_held && !job->row.is_held)
        return report_error(&call->report, -EBUSY, "CPF1349", "Job %s is not held.", job_id(&job->row).text);
    if (is_held != job->row.is_held)
        job_hold(job, is_held, NULL);
    tell(call, job, is_held ? "CPC1162" : "CPC1163", is_held ? "held" : "released");
    return 0;
}

static int cancel(Call *call, const char *name, int64_t grace) {
    Job *job;
    int r = find_job(call, name, &job);
    if (r < 0 || (r = require_unfinished(call, job)) < 0)
        return r;
    tell(call, job, "CPC1231", "cancelled");
    job_cancel(job, grace, label_format("Cancelled by %s.", call->caller.name).text);
    return 0;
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

static int purge_job(Call *call) {
    Job *job;
    int r = call_find_job(call, named(call), PERMIT_REACH_JOB, &job);
    if (r < 0)
        return r;
    if (job->row.state == JOB_ENDED && !job_by_serial(call->manager, job->row.serial)) {
        retention_remove(call->manager, &job->row);
        return 0;
    }
    value_set_flag(job_details(job), "purge", true);
    job_changed(job);
    if (job->row.state == JOB_WAITING)
        job_cancel(job, 0, label_format("Purged by %s.", call->caller.name).text);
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

/* What CHGJOB sets in place of the class's values. *NOMAX is null. */
static Value *class_overrides(const Value *parameters) {
    static const struct {
        const char *keyword, *detail;
        int64_t unit;
    } attributes[] = { { "RUNPTY", "run_priority", 1 },
                       { "TIMESLICE", "time_slice_ms", 1 },
                       { "CPUTIME", "cpu_limit_ms", 1 },
                       { "MAXTMPSTG", "memory_limit_kb", 1024 } };
    Value *overrides = value_new_record();
    for (size_t i = 0; i < COUNT_OF(attributes); i++) {
        const Value *value = value_get(parameters, attributes[i].keyword);
        if (value)
            value_set(overrides, attributes[i].detail,
                      value_is_number(value) ? value_new_number(value_number(value, 0) * attributes[i].unit) : NULL);
    }
    return overrides;
}

/* Anyone may worsen the run priority of their own active job. The rest would get round the class. */
static int check_overrides(Call *call, const Job *job, const Value *overrides) {
    VALUE_FOREACH_MEMBER (override, overrides)
        if (!job->activity || !text_equal(override.key, "run_priority") ||
            value_number(override.value, 0) < job->activity->turn.run_priority)
            return call_require(call, (Request){ PERMIT_OPERATE });
    return 0;
}

static void apply_overrides(Job *job, const Value *overrides) {
    if (!value_first_member(overrides).key)
        return;
    Value *details = job_details(job);
    if (!value_get(details, "overrides"))
        value_set(details, "overrides", value_new_record());
    value_merge(value_get(details, "overrides"), overrides);
    if (!job->activity)
        return;
    value_merge(details, overrides);
    job->activity->turn.run_priority = value_get_number(details, "run_priority", 0);
    job->activity->turn.time_slice = value_get_number(details, "time_slice_ms", 0) * MILLISECOND;
    pool_review_turns(job->activity->site->pool);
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

static int chgjob(Call *call, const Value *parameters) {
    const char *date = value_get_text(parameters, "SCDDATE"), *time = value_get_text(parameters, "SCDTIME"),
               *queue_name = value_get_text(parameters, "JOBQ");
    AUTO_VALUE Value *overrides = class_overrides(parameters);
    Queue *queue = NULL;
    Job *job;
    int r = find_job(call, value_get_text(parameters, "JOB"), &job);
    if (r < 0 || (r = require_unfinished(call, job)) < 0 || (r = check_overrides(call, job, overrides)) < 0)
        return r;
    if ((date || time || queue_name) && (job->activity || job->row.type != JOB_BATCH))
        return report_error(&call->report, -EBUSY, "CPF1336",
                            "JOBQ, SCDDATE and SCDTIME are for a batch job that waits, and %s does not.",
                            job_id(&job->row).text);
    /* Another queue may mean another routing program, and so other code under the job's user. */
    if (queue_name && ((r = call_require(call, (Request){ PERMIT_REACH_JOB, .user = (uid_t) job->row.uid })) < 0 ||
                       (r = submission_find_queue(call, queue_name, &queue)) < 0))
        return r;

    if (date || time) {
        int64_t now = clock_now(CLOCK_REALTIME);
        int64_t moment = changed_moment(job->row.scheduled_at, date, time, now);
        if (moment < now)
            return report_error(&call->report, -EINVAL, "CPD1634", "%s has passed.", moment_text(moment).text);
        job->row.scheduled_at = moment;
    }
    job->row.priority = value_get_number(parameters, "JOBPTY", job->row.priority);
    apply_overrides(job, overrides);
    if (queue && queue != job->queue) {
        queue_create_for_class(queue);
        job_enqueue(job, queue);
    } else if (!job->activity) {
        job_place(job);
    }
    job_changed(job);
    tell(call, job, "CPC1129", "changed");
    return 0;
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

    request = text_equal(request, "*NONE") ? NULL : text_equal(request, "*RTGDTA") ? routing : request;
    Value *next = value_new_record();
    value_set(next, "command", command_from_request(request));
    value_set(next, "routing_data",
              value_take_text(routing_data_from_request(text_equal(routing, "*RQSDTA") ? request : routing)));
    if (queue) {
        queue_create_for_class(queue);
        value_set_text(next, "queue", QUALIFIED(&queue->id));
    }
    history_add_job(job, LOG_INFO, "CPI1125", "Job %s goes on to a new routing step%s%s.", job_id(&job->row).text,
                    queue ? " from " : "", queue ? QUALIFIED(&queue->id) : "");
    job_cancel(job, 0, "It went on to a new routing step.");
    value_set(job->row.details, "next_step", next);
    return 0;
}

const Module control_module = {
    .methods =
        (const Method[]){
            { "HoldJob", "s", "", "job", PERMIT_LOOK, true, hold_job },
            { "ReleaseJob", "s", "", "job", PERMIT_LOOK, true, release_job },
            { "CancelJob", "s", "", "job", PERMIT_LOOK, true, cancel_job },
            { "PurgeJob", "s", "", "job", PERMIT_LOOK, true, purge_job },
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
