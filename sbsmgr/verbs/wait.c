#include <inttypes.h>
#include <signal.h>
#include <sys/time.h>
#include <unistd.h>

#include "common/base/quantity.h"
#include "common/protocol/bus-types.h"
#include "sbsmgr/client/job.h"
#include "sbsmgr/verbs/job-filter.h"
#include "sbsmgr/verbs/progress.h"
#include "sbsmgr/verbs/verbs.h"

#define EXIT_TIMED_OUT 124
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
               n_jobs == 1 ? "" : "s", n_failed > FAILURES_NAMED ? " 'sbsmgr jobs --failed' lists them." : "");
    return EXIT_REFUSED;
}

static void on_alarm(int signal) {
    static const char text[] = "SBS0027: The time to wait is up. The jobs go on.\n";
    progress_wipe(); /* NOLINT(bugprone-signal-handler): it only calls write() */
    ssize_t ignored __attribute__((unused)) = write(STDERR_FILENO, text, sizeof text - 1);
    _exit(EXIT_TIMED_OUT);
}

/* The wait is a call that blocks, so a signal ends it. A length of 0 calls that off. */
static void give_up_after(int64_t length) {
    signal(SIGALRM, on_alarm);
    setitimer(ITIMER_REAL, &(struct itimerval){ .it_value = { length / SECOND, length % SECOND } }, NULL);
}

static int fetch_ended(Client *client, const Value *jobs, Value *records, Report *report) {
    for (size_t first = 0; first < value_count(jobs); first += JOBS_PER_CALL) {
        AUTO_VALUE Value *results = NULL;
        int r = client_call(client, "WaitJobs", "as", VALUE_LIST(value_slice(jobs, first, JOBS_PER_CALL)), &results,
                            report);
        if (r < 0)
            return r;
        value_append_all(records, value_at(results, 0));
    }
    return 0;
}

int wait_for_jobs(Client *client, const Value *jobs, Report *report) {
    AUTO_VALUE Value *records = value_new_list();
    pid_t progress_pid = value_count(jobs) > 1 ? progress_start(client->mode, jobs) : 0;
    int r = fetch_ended(client, jobs, records, report);
    give_up_after(0);
    progress_stop(progress_pid);
    if (r < 0)
        return r;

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
    pid_t progress_pid = progress_start(client->mode, NULL);
    int r = client_call(client, "WaitAllJobs", "a{sv}", VALUE_LIST(client_context(client)), &results, report);
    give_up_after(0);
    progress_stop(progress_pid);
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
    if (all == (value_count(invocation->operands) > 0 || job_filter_is_given(invocation)))
        return verb_refuse(invocation, "wait needs jobs or --all%s.",
                           all ? ", not both" : ", or a filter such as --mine");
    AUTO_VALUE Value *jobs = NULL;
    int64_t timeout = NO_LIMIT;
    int r = verb_duration_option(invocation, "timeout", &timeout);
    if (r >= 0 && timeout == 0)
        return verb_refuse_option(invocation, "timeout", "a time that is more than nothing");
    if (r < 0 || (!all && (r = job_filter_choose(invocation, 0, NULL, &jobs)) < 0))
        return r;
    if (timeout != NO_LIMIT)
        give_up_after(timeout);
    return all ? wait_for_all(invocation->client, invocation->report)
               : wait_for_jobs(invocation->client, jobs, invocation->report);
}

const Verb wait_verb = {
    .name = "wait",
    .operands = "(JOB... | FILTER | --all)",
    .summary = "Wait for jobs to end",
    .details = "For one job the exit status is its exit code, 128 plus its signal, or 125 if it has neither or was "
               "stopped before its end. For several it is 0 only if all gave 0. Of several jobs with one name, it "
               "means the only one that is unfinished, or your latest if all have ended.",
    .example = "sbsmgr wait \"$(sbsmgr submit -- make)\"",
    .options = OPTIONS({ "all", NULL, "Every batch job of yours since your last 'wait --all'", 'a' },
                       { "timeout", "DURATION", "Give up after this long, with exit status 124. The jobs go on" }),
    .takes_filter = true,
    .most = ANY_NUMBER,
    .run = run_wait,
};
