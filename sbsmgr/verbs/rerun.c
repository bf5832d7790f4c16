#include "common/protocol/bus-types.h"
#include "common/protocol/spool.h"
#include "sbsmgr/verbs/job-filter.h"
#include "sbsmgr/verbs/job-options.h"
#include "sbsmgr/verbs/verbs.h"

static bool is_shared(const Value *job) {
    return value_get_number(job, "number", 0) >= FIRST_SHARED_NUMBER;
}

/* A filter means the batch jobs that nothing has replaced yet. Another user's, or a hook, must be asked for. It gives
 * two lists, which one call cannot mix: the shared jobs, and then the local ones, which may come after those. */
static int select_originals(const Invocation *invocation, Value **ret) {
    if (!value_get(invocation->options, "user"))
        value_set_flag(invocation->options, "mine", true);
    AUTO_VALUE Value *records = NULL, *shared = value_new_list(), *local = value_new_list();
    int r = job_filter_select(invocation, "ended", "id number type status rerun_as hook_of", &records);
    VALUE_FOREACH (job, records)
        if (value_is(job, "type", "batch") && value_is(job, "status", "ended") && !value_get(job, "rerun_as") &&
            (!value_get(job, "hook_of") || value_get(invocation->options, "name")))
            value_append(is_shared(job) ? shared : local, value_ref(job));
    if (value_count(records) > 0 && value_count(shared) + value_count(local) == 0)
        report_warning(invocation->report, "SBS0024",
                       "Of the jobs that the filter selects, none is left to run again.");
    *ret = VALUE_LIST(job_ids(shared), job_ids(local));
    return r;
}

static int run_rerun(const Invocation *invocation) {
    AUTO_VALUE Value *options = client_context(invocation->client), *originals = NULL, *ids = value_new_list();
    bool is_filtered = job_filter_is_given(invocation);
    int r = job_filter_check(invocation, 0);
    if (r < 0 || (r = job_options_read(invocation, options)) < 0 ||
        (is_filtered && (r = select_originals(invocation, &originals)) < 0))
        return r;
    if (!is_filtered)
        originals = VALUE_LIST(value_ref(invocation->operands));
    value_set_flag(options, "skip_replaced", is_filtered);
    value_set_flag(options, "alone", value_get_flag(invocation->options, "alone"));

    AUTO_FREE char *warning = NULL;
    VALUE_FOREACH (group, originals)
        for (size_t first = 0; r >= 0 && first < value_count(group); first += JOBS_PER_CALL) {
            AUTO_VALUE Value *results = NULL;
            r = client_call(invocation->client, "RerunJobs", "asa{sv}",
                            VALUE_LIST(value_slice(group, first, JOBS_PER_CALL), value_ref(options)), &results,
                            invocation->report);
            value_append_all(ids, value_at(results, 0));
            text_replace(&warning, value_text(value_at(results, 1)));
        }
    /* Those of the calls before a failure are made, so they are named all the same. */
    if (r < 0)
        value_unset(invocation->options, "wait");
    int status = announce_jobs(invocation, ids, warning);
    return r < 0 ? r : status;
}

const Verb rerun_verb = {
    .name = "rerun",
    .operands = "(JOB... | FILTER)",
    .summary = "Submit ended jobs again, and print the new ids",
    .details =
        "Each gets the command, directory, environment, input and options that it had. One that failed waits again "
        "for the jobs that it came after, or for their reruns. A filter selects your own jobs unless it has "
        "--user, and skips those that a rerun has replaced.",
    .example = "sbsmgr rerun --failed --since yesterday",
    .options = OPTIONS({ "alone", NULL, "Do not wait for the jobs that it came after" }),
    .borrowed = "priority hold at retries timeout memory cpus on wait",
    .takes_filter = true,
    .most = ANY_NUMBER,
    .run = run_rerun,
};
