#include "common/base/quantity.h"
#include "common/model/calendar.h"
#include "sbsmgr/verbs/lines.h"
#include "sbsmgr/verbs/verbs.h"

#define RETRIES_LIMIT 1000

static int add_start_time(const Invocation *invocation, Value *options) {
    const char *text = value_get_text(invocation->options, "at");
    if (!text)
        return 0;
    int64_t now = clock_now(CLOCK_REALTIME), moment;
    if (calendar_parse(text, now, &moment) < 0)
        return verb_refuse_option(invocation, "at",
                                  "a time, such as 23:30, +90m, 'tomorrow 02:00' or '2031-03-04 23:30'");
    if (moment < now - SECOND)
        return report_error(invocation->report, -EINVAL, "SBS0013", "--at %s is in the past: it is now %s.",
                            moment_text(moment).text, moment_text(now).text);
    value_set_number(options, "at", moment);
    return 0;
}

static int add_numbers(const Invocation *invocation, Value *options) {
    int64_t priority = -1, retries = -1, timeout = -1;
    int r;
    if ((r = verb_number_option(invocation, "priority", 1, 9, &priority)) < 0 ||
        (r = verb_number_option(invocation, "retries", 0, RETRIES_LIMIT, &retries)) < 0 ||
        (r = verb_duration_option(invocation, "timeout", &timeout)) < 0)
        return r;
    if (timeout == 0)
        return verb_refuse_option(invocation, "timeout", "a time that is more than nothing");
    if (priority >= 0)
        value_set_number(options, "priority", priority);
    if (retries >= 0)
        value_set_number(options, "retries", retries);
    if (timeout >= 0)
        value_set_number(options, "timeout", timeout);
    return 0;
}

static int add_options(const Invocation *invocation, Value *options) {
    /* The daemon judges these. */
    static const char *const passed_on[][2] = {
        { "queue", "queue" }, { "class", "class" }, { "name", "name" },
        { "hold", "hold" },   { "after", "after" }, { "routing-data", "routing_data" },
    };
    for (size_t i = 0; i < COUNT_OF(passed_on); i++)
        value_set(options, passed_on[i][1], value_ref(value_get(invocation->options, passed_on[i][0])));
    if (value_get(options, "queue") && value_get(options, "class"))
        return verb_refuse(invocation, "A job has --queue or --class, not both.");
    int r = add_numbers(invocation, options);
    return r < 0 ? r : add_start_time(invocation, options);
}

static int submit_program(const Invocation *invocation, const Value *options, Value **ret_ids) {
    return client_call(invocation->client, "SubmitJob", "aaya{sv}",
                       VALUE_LIST(value_ref(invocation->operands), value_ref(options)), ret_ids, invocation->report);
}

static int submit_lines(const Invocation *invocation, const char *path, const Value *options, Value **ret_ids) {
    AUTO_VALUE Value *lines = NULL, *results = NULL;
    int r = lines_read(path, &lines, invocation->report);
    if (r < 0)
        return r;
    if (value_count(lines) == 0)
        report_warning(invocation->report, "SBS0014", "The input has no commands, so nothing was submitted.");
    else
        r = client_call(invocation->client, "SubmitLines", "aaya{sv}", VALUE_LIST(value_ref(lines), value_ref(options)),
                        &results, invocation->report);
    *ret_ids = value_ref(value_at(results, 0));
    return r;
}

static int run_submit(const Invocation *invocation) {
    const char *path = value_get_text(invocation->options, "each-line");
    if (!path == (value_count(invocation->operands) == 0))
        return verb_refuse(invocation, "submit needs a program or --each-line%s.", path ? ", not both" : "");

    AUTO_VALUE Value *options = NULL, *ids = NULL;
    int r = client_submit_options(invocation->client, &options, invocation->report);
    if (r >= 0)
        r = add_options(invocation, options);
    if (r >= 0)
        r = path ? submit_lines(invocation, path, options, &ids) : submit_program(invocation, options, &ids);
    if (r < 0)
        return r;

    VALUE_FOREACH (id, ids)
        puts(value_text(id));
    if (!value_get_flag(invocation->options, "wait") || value_count(ids) == 0)
        return 0;
    fflush(stdout);
    return wait_for_jobs(invocation->client, ids, invocation->report);
}

const Verb submit_verb = {
    "submit",
    "(-- PROGRAM [ARGUMENT...] | --each-line FILE|-)",
    "Put a job on a queue",
    "The job runs as you, in this directory, with this environment and umask. Its id is printed once it is on disk.",
    "sbsmgr submit --queue QBATCH --timeout 1h -- gzip -k big.csv",
    OPTIONS({ "queue", "QUEUE", "Job queue; by default QBATCH", 'q' },
            { "class", "CLASS", "JES2 job class, in place of a queue" },
            { "name", "NAME", "Job name; by default the program's", 'n' },
            { "priority", "1-9", "Priority on the queue, 1 being best; by default 5", 'p' },
            { "hold", NULL, "Do not start it until it is released" },
            { "after", "JOB", "Start it only once that job has succeeded; may be repeated", .repeats = true },
            { "at", "TIME", "Start it no sooner than 23:30, +90m, 'tomorrow 02:00' or '2031-03-04 23:30'" },
            { "retries", "N", "After a failure, try again up to N times, with a growing delay" },
            { "timeout", "DURATION", "End an attempt that takes longer than 90s, 5m or 1h30m" },
            { "routing-data", "TEXT", "What the subsystem's routing entries compare; by default QCMDB" },
            { "wait", NULL, "Wait for the end, and exit as 'sbsmgr wait' does", 'w' },
            { "each-line", "FILE",
              "Submit each line as a shell command, all or none. Blank lines and # comments are left out" }),
    .most = ANY_NUMBER,
    .takes_command = true,
    .run = run_submit,
};
