/* The verbs that say what a job is doing. */
#include "sbsmgr/client/job.h"
#include "sbsmgr/display/json.h"
#include "sbsmgr/display/table.h"
#include "sbsmgr/verbs/verbs.h"

static int run_why(const Invocation *invocation) {
    AUTO_VALUE Value *job = NULL;
    AUTO_FREE char *text = NULL;
    int r = job_fetch_obvious(invocation->client, verb_operand(invocation, 0), &job, invocation->report);
    if (r < 0 || (r = job_explain(invocation->client, value_get_text(job, "id"), &text, invocation->report)) < 0)
        return r;
    puts(text);
    return 0;
}

static int run_show(const Invocation *invocation) {
    AUTO_VALUE Value *job = NULL;
    int r = job_fetch_obvious(invocation->client, verb_operand(invocation, 0), &job, invocation->report);
    if (r < 0)
        return r;
    if (value_get_flag(invocation->options, "json"))
        json_print_record("job", view_find("jobs")->fields, job);
    else
        table_print_record(view_find("jobs")->fields, job);
    return 0;
}

const Verb why_verb = {
    .name = "why",
    .operands = "[JOB]",
    .summary = "Say what holds a job back, and what would clear it",
    .details = OBVIOUS_JOB_TEXT,
    .example = "sbsmgr why GZIP",
    .most = 1,
    .run = run_why,
};

const Verb show_verb = {
    .name = "show",
    .operands = "[JOB]",
    .summary = "Print all that is known of one job",
    .details = OBVIOUS_JOB_TEXT,
    .example = "sbsmgr show 123",
    .options = OPTIONS(JSON_OPTION),
    .most = 1,
    .run = run_show,
};
