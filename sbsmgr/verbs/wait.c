#include <inttypes.h>

#include "sbsmgr/job.h"
#include "sbsmgr/verbs/progress.h"
#include "sbsmgr/verbs/verbs.h"

#define EXIT_NO_STATUS 125
#define EXIT_SIGNAL_BASE 128
#define FAILURES_NAMED 20

/* A job that was told to stop has not succeeded, even if it caught the signal and exited with 0. */
static int job_exit_status(const Value *job) {
    int64_t number = value_get_number(job, "signal", 0);
    int status = value_get_number(job, "exit_code", number > 0 ? EXIT_SIGNAL_BASE + number : EXIT_NO_STATUS);
    return status == 0 && !value_is(job, "end_reason", "exited") ? EXIT_NO_STATUS : status;
}

static void report_end(const Value *job, Report *report) {
    AUTO_FREE char *outcome = job_outcome(job);
    const char *detail = value_get_text(job, "detail");
    report_add(report, MESSAGE_ERROR, "SBS0020", "Job %s %s.%s%s", value_get_text(job, "id"), outcome,
               detail ? " " : "", detail ? detail : "");
}

static int report_total(int64_t n_failed, int64_t n_jobs, Report *report) {
    if (n_failed == 0)
        return 0;
    report_add(report, MESSAGE_ERROR, "SBS0021", "%" PRId64 " of %" PRId64 " job%s failed.%s", n_failed, n_jobs,
               n_jobs == 1 ? "" : "s", n_failed > FAILURES_NAMED ? " 'sbsmgr jobs --status ended' lists them." : "");
    return EXIT_REFUSED;
}

int wait_for_jobs(Client *client, const Value *jobs, Report *report) {
    AUTO_VALUE Value *results = NULL;
    pid_t painter = value_count(jobs) > 1 ? progress_start(client->mode, jobs) : 0;
    int r = client_call(client, "WaitJobs", "as", VALUE_LIST(value_ref(jobs)), &results, report);
    progress_stop(painter);
    if (r < 0)
        return r;

    const Value *records = value_at(results, 0);
    int64_t n_failed = 0;
    VALUE_FOREACH (job, records)
        if (job_exit_status(job) != 0 && ++n_failed <= FAILURES_NAMED)
            report_end(job, report);
    if (value_count(jobs) == 1)
        return job_exit_status(value_at(records, 0));
    return report_total(n_failed, value_count(jobs), report);
}

static int wait_for_all(Client *client, Report *report) {
    AUTO_VALUE Value *results = NULL;
    pid_t painter = progress_start(client->mode, NULL);
    int r = client_call(client, "WaitAllJobs", "a{sv}", VALUE_LIST(client_context(client)), &results, report);
    progress_stop(painter);
    if (r < 0)
        return r;
    VALUE_FOREACH (job, value_at(results, 3))
        report_end(job, report);
    int status = report_total(value_number(value_at(results, 2), 0), value_number(value_at(results, 1), 0), report);
    r = client_call(client, "MarkWaited", "t", VALUE_LIST(value_ref(value_at(results, 0))), NULL, report);
    return r < 0 ? r : status;
}

static int run_wait(const Invocation *invocation) {
    bool all = value_get_flag(invocation->options, "all");
    if (all == (value_count(invocation->operands) > 0))
        return verb_refuse(invocation, "wait needs jobs or --all%s.", all ? ", not both" : "");
    if (all)
        return wait_for_all(invocation->client, invocation->report);
    return wait_for_jobs(invocation->client, invocation->operands, invocation->report);
}

const Verb wait_verb = {
    "wait",
    "(JOB... | --all)",
    "Wait for jobs to end",
    "For one job the exit status is its exit code, 128 plus its signal, or 125 if it has neither or was "
    "stopped before its end. For several it is 0 only if all gave 0. A JOB is an id, its number, or a name that is "
    "unique.",
    "sbsmgr wait \"$(sbsmgr submit -- make)\"",
    OPTIONS({ "all", NULL, "Every batch job of yours since your last 'wait --all'", 'a' }),
    .most = ANY_NUMBER,
    .run = run_wait,
};
