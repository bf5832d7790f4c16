/* The verbs that act on a job, or say what it is doing. */
#include "sbsmgr/display/json.h"
#include "sbsmgr/display/table.h"
#include "sbsmgr/job.h"
#include "sbsmgr/verbs/verbs.h"

/* As with rm and kill, a job that is refused does not spare the others. */
static int call_for_each(const Invocation *invocation, const char *method) {
    int result = 0;
    VALUE_FOREACH (job, invocation->operands) {
        int r = client_call(invocation->client, method, "s", VALUE_LIST(value_ref(job)), NULL, invocation->report);
        if (r == -ENOTCONN)
            return r;
        result = result < 0 ? result : r;
    }
    return result;
}

static int run_hold(const Invocation *invocation) {
    return call_for_each(invocation, "HoldJob");
}

static int run_release(const Invocation *invocation) {
    return call_for_each(invocation, "ReleaseJob");
}

static int run_cancel(const Invocation *invocation) {
    return call_for_each(invocation, "CancelJob");
}

static int run_purge(const Invocation *invocation) {
    return call_for_each(invocation, "PurgeJob");
}

static int run_why(const Invocation *invocation) {
    AUTO_FREE char *text = NULL;
    int r = job_explain(invocation->client, verb_operand(invocation, 0), &text, invocation->report);
    if (r < 0)
        return r;
    puts(text);
    return 0;
}

static int run_show(const Invocation *invocation) {
    AUTO_VALUE Value *job = NULL;
    int r = job_fetch(invocation->client, verb_operand(invocation, 0), &job, invocation->report);
    if (r < 0)
        return r;
    if (value_get_flag(invocation->options, "json"))
        json_print_record("job", view_find("jobs")->fields, job);
    else
        table_print_record(view_find("jobs")->fields, job);
    return 0;
}

#define ON_JOBS(function) .operands = "JOB...", .least = 1, .most = ANY_NUMBER, .run = function
#define ON_ONE_JOB(function) .operands = "JOB", .least = 1, .most = 1, .run = function

const Verb hold_verb = {
    "hold",
    .summary = "Hold waiting jobs, or freeze active ones",
    .example = "sbsmgr hold 123",
    ON_JOBS(run_hold),
};

const Verb release_verb = {
    "release",
    .summary = "Let held jobs go on",
    .example = "sbsmgr release 123",
    ON_JOBS(run_release),
};

const Verb cancel_verb = {
    "cancel",
    .summary = "End jobs",
    .details = "An active job gets SIGTERM, and after QENDJOBLMT seconds all of its processes are killed. "
               "'sbsmgr wait' waits for that.",
    .example = "sbsmgr cancel 000123/ann/GZIP",
    ON_JOBS(run_cancel),
};

const Verb purge_verb = {
    "purge",
    .summary = "Remove jobs and their logs",
    .details = "An active job finishes first.",
    .example = "sbsmgr purge 123 124",
    ON_JOBS(run_purge),
};

const Verb why_verb = {
    "why",
    .summary = "Say what holds a job back, and what would clear it",
    .example = "sbsmgr why GZIP",
    ON_ONE_JOB(run_why),
};

const Verb show_verb = {
    "show",
    .summary = "Print all that is known of one job",
    .example = "sbsmgr show 123",
    .options = OPTIONS(JSON_OPTION),
    ON_ONE_JOB(run_show),
};
