/* What a monitor tells the daemon. */
#include "common/base/crash-point.h"
#include "policy/core/monitor-link.h"
#include "policy/core/offers.h"
#include "policy/core/pool.h"
#include "policy/core/queue.h"

static bool is_monitors(const Job *job) {
    return job_details(job)->run.monitor != NULL;
}

/* NULL unless that is the job's present run, and this monitor's. */
static Job *find_job(const Subsystem *subsystem, RunId id) {
    Job *job = job_by_serial(subsystem->manager, id.serial);
    if (!job || !job->activity || job->activity->subsystem != subsystem)
        return NULL;
    const JobRun *run = &job_details(job)->run;
    return run->number == id.run && text_equal(run->monitor, subsystem->monitor.token) ? job : NULL;
}

static Job *take_run(Subsystem *subsystem, const RunReport *report) {
    Job *job = find_job(subsystem, report->id);
    if (job)
        job_take_process(job, &report->process);
    return job;
}

/* For how long the result has waited to be heard. */
static int64_t age_of(const JobResult *result, const Job *job) {
    if (result->ended_at <= 0 || job->manager->is_new_boot)
        return 0;
    return SMALLER(LARGER(clock_now(CLOCK_BOOTTIME) - result->ended_at, 0), job_run_time(job));
}

static void finish(Subsystem *subsystem, Job *job, const JobResult *result) {
    int64_t age = age_of(result, job);
    offers_note_end(subsystem, job, job_run_time(job) - age);
    job_finish(job, result);
    if (job->row.state == JOB_ENDED)
        job->row.ended_at = LARGER(job->row.ended_at - age, 1);
    offers_pass_on(subsystem, result->offer, age);
    crash_point("before-storing-end");
}

/* A result that is stored already is forgotten again. */
static void take_result(Subsystem *subsystem, const JobResult *result) {
    Job *job = find_job(subsystem, result->id);
    if (job)
        finish(subsystem, job, result);
    if (!subsystem->monitor.to_forget)
        subsystem->monitor.to_forget = value_new_list();
    value_append(subsystem->monitor.to_forget,
                 to_monitor_encode(&(ToMonitor){ TO_MONITOR_FORGET, .forget = result->id }));
}

static void take_scope(Subsystem *subsystem, const ScopeReport *report) {
    pool_slices_take_report(subsystem, report->slice, report->is_up);
    if (report->error && subsystem->status == SUBSYSTEM_STARTING) {
        text_replace(&subsystem->monitor.error, report->error);
        subsystem->monitor.n_errors++;
    }
}

void link_take_message(Subsystem *subsystem, const FromMonitor *message) {
    if (message->kind == FROM_MONITOR_RUN)
        take_run(subsystem, &message->run);
    else if (message->kind == FROM_MONITOR_RESULT)
        take_result(subsystem, &message->result);
    else if (message->kind == FROM_MONITOR_SCOPE)
        take_scope(subsystem, &message->scope);
    else if (message->kind == FROM_MONITOR_STOPPING)
        subsystem_stop_for_host(subsystem);
}

void link_lose_jobs(Subsystem *subsystem) {
    offers_withdraw(subsystem);
    AUTO_VECTOR Vector jobs = vector_copy(&subsystem->jobs);
    VECTOR_FOREACH (Job, job, &jobs)
        if (is_monitors(job))
            job_abort(job, END_LOST, "The monitor of subsystem %s died while it was active.", subsystem->id.name);
    free(TAKE(subsystem->monitor.token));
    pool_slices_take_report(subsystem, NULL, false);
    subsystem_changed(subsystem);
}

static void adopt_runs(Subsystem *subsystem, const Hello *hello) {
    for (size_t i = 0; i < hello->n_results; i++)
        take_result(subsystem, &hello->results[i]);
    for (size_t i = 0; i < hello->n_runs; i++) {
        const RunReport *run = &hello->runs[i];
        Job *job = take_run(subsystem, run);
        if (job) {
            job->activity->is_started = true;
            pool_adopt_turn(job, run->is_ineligible, run->process.pid > 0 || !run->is_ineligible);
        }
    }
}

void link_take_hello(Subsystem *subsystem, const Hello *hello) {
    offers_withdraw(subsystem);
    pool_slices_take_report(subsystem, NULL, false);
    for (size_t i = 0; i < hello->n_scopes; i++)
        take_scope(subsystem, &hello->scopes[i]);
    if (hello->is_stopping)
        subsystem_stop_for_host(subsystem);

    /* The monitor keeps a result until it is stored, so a run that it knows nothing of never reached it. */
    VECTOR_FOREACH (Job, job, &subsystem->jobs)
        if (is_monitors(job))
            job->activity->is_started = false;
    if (text_equal(hello->state_id, subsystem->manager->state_id))
        adopt_runs(subsystem, hello);
    VECTOR_FOREACH (Job, job, &subsystem->jobs) {
        if (is_monitors(job) && !job->activity->is_started)
            pool_adopt_turn(job, true, false);
        job_push(job);
    }
}
