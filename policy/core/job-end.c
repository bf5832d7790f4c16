/* What follows a job's run: its end, a retry, or its next routing step. */
#include <inttypes.h>

#include "common/model/tables/types.h"
#include "policy/core/dispatch.h"
#include "policy/core/history.h"
#include "policy/core/job-size.h"
#include "policy/core/job-table.h"
#include "policy/core/memory-advice.h"
#include "policy/core/pool.h"
#include "policy/core/queue.h"
#include "policy/core/sharing.h"
#include "policy/core/steady-clock.h"

#define FIRST_RETRY_DELAY SECOND

/* A monitor ends its jobs by itself if systemd stops it while the daemon is away. */
static bool was_stopped_by_host(const Job *job, const JobResult *result) {
    return job->activity && job->row.type == JOB_BATCH && result->reason == END_CANCELLED &&
           (!job_is_ending(job) || job_details(job)->run.is_stopped_by_host);
}

static char *explain_reason(const Job *job, EndReason reason, const JobResult *result) {
    const JobDetails *details = job_details(job);
    if (was_stopped_by_host(job, result))
        return text_format("systemd stopped subsystem %s, as at a shutdown, before it had finished.",
                           job->row.subsystem);
    if (reason == END_LOST && !result->detail && job_shared(job) && job_shared(job)->lease_until.is_set)
        return text_copy("Its lease ran out while this member could not reach the spool.");
    if (reason == END_TIMED_OUT)
        return text_format("It ran past its limit of %s.", duration_text(details->request.timeout.value).text);
    if (reason == END_OUT_OF_MEMORY && job->activity)
        return job_explain_memory_kill(job, result);
    if (reason == END_CANCELLED && !result->detail)
        return text_copy(job_is_ending(job) ? details->explanation : "Its subsystem was stopped.");
    return text_copy(result->detail);
}

static char *explain(const Job *job, EndReason reason, const JobResult *result) {
    AUTO_FREE char *why = explain_reason(job, reason, result);
    if (!result->has_ended_leftovers)
        return TAKE(why);
    return text_format("%s%sProcesses that it left running were killed.", why ? why : "", why ? " " : "");
}

Label job_outcome_text(const Job *job, EndReason reason) {
    const JobFigures *figures = &job_details(job)->figures;
    if (reason == END_EXITED)
        return label_format("exit code %" PRId64, figures->exit_code.value);
    if (reason == END_SIGNALED)
        return label_format("signal %" PRId64, figures->signal.value);
    return label_format("%s", end_reason_to_text(reason));
}

/* Leaves what a listing shows of a run that is over. */
static void forget_active_part(JobRun *run) {
    record_set_text(&run->monitor, NULL);
    record_set_text(&run->program, NULL);
    routing_step_free(TAKE(run->next_routing_step));
    run->route = 0;
    run->kill_at = run->retry_at = (Optional){ 0 };
    run->is_stopped_by_host = run->stays_limited = run->is_held_by_operator = false;
    run->class_values = (ClassValues){ .run_priority = run->class_values.run_priority };
}

void job_forget_run(Job *job) {
    JobDetails *details = job_edit_details(job);
    details->earlier_cpu_ms += figure_bounded(details->figures.usage.cpu_ms);
    details->earlier_elapsed_ms += job_run_time(job) / MILLISECOND;
    JobRun counts = { .number = details->run.number, .attempt = details->run.attempt };
    job_run_clear(&details->run);
    details->run = counts;
    details->figures = (JobFigures){ 0 };
    record_set_text(&details->explanation, NULL);
}

static void begin_routing_step(Job *job, const RoutingStep *next, Subsystem *subsystem) {
    JobDetails *details = job_edit_details(job);
    QualifiedName queue = qualified_name_split(next->queue);
    Optional initiator = details->run.initiator;
    store_put_command(job->manager->store, job->row.serial, next->command ? next->command : &(JobCommand){ 0 });
    text_replace(&job->row.routing_data, next->routing_data);
    job_forget_run(job);
    job_enqueue(job, *queue.name ? queue_get(job->manager, &queue) : job->queue);

    /* RRTJOB keeps the slot that it had. Only a full routing entry, or an ending subsystem, makes it wait. */
    if (*queue.name || !dispatch_is_open(subsystem) || !job->ticket.lane || capacity_is_full(job->ticket.lane->route))
        return;
    dispatch_start(job, subsystem);
    details->run.initiator = initiator;
}

/* Each such run teaches us a larger size, so there cannot be many. */
static bool has_given_way(const Job *job, const JobResult *result) {
    const Grant *grant = job->activity ? &job->activity->turn.grant : NULL;
    return grant && result->reason == END_OUT_OF_MEMORY && result->was_confined &&
           (grant->expected.certainty < EXPECT_LEARNED || result->peak_need_kb > grant->expected.kb) &&
           result->peak_need_kb > 0 && result->peak_need_kb < job->activity->slice->pool->share->allocated_kb * 3 / 4;
}

/* What is no fault of the job's, and so uses none of its retries. */
static const char *find_excuse(const Job *job, const JobResult *result) {
    if (was_stopped_by_host(job, result) && !result->figures.exit_code.is_set && !result->figures.signal.is_set)
        return "had not begun when its subsystem was stopped, and waits again";
    if (job_details(job)->request.retries > 0 && has_given_way(job, result))
        return "gave way to older jobs for lack of memory, and waits for more";
    return NULL;
}

static bool may_wait_again(const Job *job) {
    return !job_details(job)->request.is_purged &&
           catalog_get(&job->manager->catalog, &job_queue_type, &job->row.queue);
}

static bool return_to_queue(Job *job, const char *excuse) {
    if (!may_wait_again(job))
        return false;
    history_add_job(job, LOG_WARNING, "SBS4004", "Job %s %s.", job_id(&job->row).text, excuse);
    job_forget_run(job);
    job_enqueue(job, job->queue);
    return true;
}

static bool retry(Job *job, EndReason reason) {
    JobDetails *details = job_edit_details(job);
    int64_t attempt = optional_or(details->run.attempt, 1);
    if (reason == END_CANCELLED || reason == END_NOT_STARTED || attempt > details->request.retries ||
        !may_wait_again(job))
        return false;

    int64_t delay = SMALLER(FIRST_RETRY_DELAY << SMALLER(attempt - 1, 20), LONGEST_RETRY_DELAY);
    history_add_job(job, LOG_WARNING, "SBS4001", "Attempt %" PRId64 " of job %s failed: %s. The next is in %s.",
                    attempt, job_id(&job->row).text, job_outcome_text(job, reason).text, duration_text(delay).text);
    job_forget_run(job);
    details->run.attempt = optional_of(attempt + 1);
    job->row.scheduled_at = clock_now(CLOCK_REALTIME) + delay;
    details->run.retry_at = optional_of(steady_now(job->manager) + delay);
    job_enqueue(job, job->queue);
    return true;
}

void job_end(Job *job, EndReason reason, bool has_failed) {
    JobDetails *details = job_edit_details(job);
    if (details->run.started_at == 0)
        job_note_clock_step(job);
    job_leave_queue(job);
    job_set_state(job, JOB_ENDED);
    job->row.is_held = false;
    job->row.ended_at = clock_now(CLOCK_REALTIME);
    job->row.end_reason = reason;
    job->row.has_failed = has_failed;
    job->row.log_bytes = details->log_bytes;
    job_set_log_bytes(job, 0);
    class_values_free(TAKE(details->request.overrides));
    class_values_free(TAKE(details->request.reductions));
    for (Dependency dependency = 0; !has_failed && dependency < DEPENDENCY_COUNT; dependency++)
        record_set_value(&details->request.after[dependency], NULL);
    job->queue = NULL;
    job_count(job, -1);
    job_changed(job);
    vector_append(&job->manager->jobs->ended, job);
    manager_want_transaction(job->manager);

    const char *why = details->explanation;
    if (!job_is_followed_up_here(job))
        return;
    history_add_job(job,
                    job_went_wrong(&job->row) ? LOG_WARNING
                    : has_failed              ? LOG_NOTICE
                                              : LOG_INFO,
                    "CPF1164", "Job %s ended: %s.%s%s", job_id(&job->row).text, job_outcome_text(job, reason).text,
                    why ? " " : "", why ? why : "");
}

/* Borrows from the job and from the result. */
static RunOutcome describe_run(const Job *job, const JobResult *result, OutcomeKind kind, bool has_failed) {
    RunOutcome outcome = { kind,
                           has_failed,
                           *result,
                           clock_now(CLOCK_REALTIME),
                           job_run_time(job),
                           job->row.subsystem,
                           job_details(job)->run.pool };
    outcome.result.detail = job_details(job)->explanation;
    outcome.result.log_bytes = job_details(job)->log_bytes;
    return outcome;
}

DEFINE_CLEANUP(RoutingStep, routing_step_free)

void job_finish(Job *job, const JobResult *result) {
    JobDetails *details = job_edit_details(job);
    bool was_stopped = was_stopped_by_host(job, result);
    EndReason reason = result->reason == END_NONE || was_stopped ? END_LOST : result->reason;
    AUTO_FREE char *explanation = explain(job, reason, result);
    CLEANUP(routing_step_freep) RoutingStep *next = reason == END_LOST ? NULL : TAKE(details->run.next_routing_step);
    Subsystem *subsystem = job->activity ? job->activity->subsystem : NULL;
    bool was_told_to_end = job_is_ending(job) && !details->run.is_stopped_by_host;
    const char *excuse = find_excuse(job, result);
    int64_t pool_kb = job->activity ? job->activity->slice->pool->share->allocated_kb : 0;

    details->figures = result->figures;
    /* A run that says nothing does not open the log, and so does not know what earlier ones wrote. */
    if (result->log_bytes > 0)
        job_set_log_bytes(job, result->log_bytes);
    record_set_text(&details->explanation, explanation);
    if (job->activity) {
        job->activity->memory.heard.peak_kb = result->peak_need_kb;
        job_size_learn(job, result, pool_kb);
        job_detach(job);
    }
    forget_active_part(&details->run);

    bool has_failed = reason != END_EXITED || optional_or(result->figures.exit_code, -1) != 0;
    if (job_shared(job)) {
        RunOutcome outcome = describe_run(job, result,
                                          was_told_to_end             ? OUTCOME_FINAL
                                          : excuse                    ? OUTCOME_EXCUSED
                                          : reason == END_NOT_STARTED ? OUTCOME_REFUSED
                                                                      : OUTCOME_RAN,
                                          has_failed);
        outcome.result.reason = reason;
        outcome.pool_kb = pool_kb;
        job_keep_outcome(job, &outcome);
    } else if (next && subsystem)
        begin_routing_step(job, next, subsystem);
    else if (!has_failed || was_told_to_end || !((excuse && return_to_queue(job, excuse)) || retry(job, reason)))
        job_end(job, reason, has_failed);
}

void job_abort(Job *job, EndReason reason, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    AUTO_FREE char *detail = text_formatv(format, arguments);
    va_end(arguments);
    job_finish(job, &(JobResult){ .reason = reason, .detail = detail });
}

bool job_satisfies(const Job *parent, Dependency dependency) {
    if (dependency == AFTER_SUCCESS)
        return parent->row.end_reason == END_EXITED && !parent->row.has_failed;
    return dependency == AFTER_ANY || parent->row.has_failed;
}

void job_pass_over(Job *job, const Job *parent, Dependency dependency) {
    if (dependency == AFTER_SUCCESS) {
        job_abort(job, END_NOT_STARTED, "It was to run after %s, which did not succeed.", job_id(&parent->row).text);
        return;
    }
    /* A remedy that was not needed is no failure. */
    AUTO_FREE char *why = text_format("It was to run only if %s failed, which it did not.", job_id(&parent->row).text);
    record_set_text(&job_edit_details(job)->explanation, why);
    job_end(job, END_NOT_STARTED, false);
}

static void settle(Manager *manager, const Job *parent, Dependency dependency) {
    VALUE_FOREACH (serial, parent->dependants[dependency]) {
        Job *job = job_by_serial(manager, value_number(serial, 0));
        if (!job || job->row.state != JOB_WAITING)
            continue;
        if (!job_satisfies(parent, dependency))
            job_pass_over(job, parent, dependency);
        else if (--job->n_parents == 0)
            job_place(job);
    }
}

/* A list, not recursion: a chain of dependants may be very long. */
void jobs_settle_dependants(Manager *manager) {
    struct Jobs *jobs = manager->jobs;
    while (jobs->n_settled < jobs->ended.count) {
        const Job *parent = jobs->ended.items[jobs->n_settled++];
        for (Dependency dependency = 0; dependency < DEPENDENCY_COUNT; dependency++)
            settle(manager, parent, dependency);
    }
}
