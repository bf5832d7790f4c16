/* $A J, $H J, $C J, $P J, $D J and $T J. */
#include <inttypes.h>
#include <stdio.h>

#include "common/base/quantity.h"
#include "sbsmgr/jes2/execution.h"

#define WORST_PRIORITY 9
#define FIRST_LINE_FIELDS "STATUS CLASS"
#define SECOND_LINE_FIELDS "PRIORITY SYSAFF HOLD JOBID"
#define TITLE_WIDTH 14

/* Each scale is rounded to the nearest step of the other. */
int64_t priority_from_jes2(int64_t priority) {
    return 1 + ((LARGEST_PRIORITY - priority) * (WORST_PRIORITY - 1) + LARGEST_PRIORITY / 2) / LARGEST_PRIORITY;
}

int64_t priority_to_jes2(int64_t priority) {
    return LARGEST_PRIORITY - ((priority - 1) * LARGEST_PRIORITY + (WORST_PRIORITY - 1) / 2) / (WORST_PRIORITY - 1);
}

static bool has_ended(const Value *job) {
    return value_is(job, "status", "ended");
}

static bool is_active(const Value *job) {
    return !has_ended(job) &&
           (value_get(job, "activity") || value_is(job, "status", "running") || value_is(job, "status", "ineligible"));
}

static char *completion_code(const Value *job) {
    if (!has_ended(job))
        return text_copy("()");
    if (value_is(job, "end_reason", "exited"))
        return text_format("(COMPLETED,RC=%" PRId64 ")", value_get_number(job, "exit_code", 0));
    if (value_is(job, "end_reason", "signaled"))
        return text_format("(ABENDED,SIGNAL=%" PRId64 ")", value_get_number(job, "signal", 0));
    if (value_is(job, "end_reason", "cancelled"))
        return text_copy("(CANCELED)");
    return text_upper(
        text_format("(ABENDED,%s)", value_get(job, "end_reason") ? value_get_text(job, "end_reason") : "lost"));
}

static Value *entry_of(const Value *job) {
    Value *entry = value_copy(job), *queues = value_new_list();
    const char *class = value_get_text(job, "job_class"), *user = value_get_text(job, "user");
    bool is_held = value_is(job, "status", "held");
    value_set_text(entry, "STATUS",
                   has_ended(job)   ? "(AWAITING HARDCOPY)"
                   : is_active(job) ? "(EXECUTING)"
                                    : "(AWAITING EXECUTION)");
    value_set_text(entry, "CLASS", class);
    value_set_number(entry, "PRIORITY", priority_to_jes2(value_get_number(job, "priority", 5)));
    value_set_text(entry, "SYSAFF", "(ANY)");
    value_set_text(entry, "HOLD", is_held ? "(JOB)" : "(NONE)");
    value_set(entry, "JOBID", value_ref(value_get(job, "number")));
    value_set(entry, "CC", value_take_text(completion_code(job)));
    value_set(entry, "USERID", value_take_text(text_upper(text_copy(user ? user : ""))));
    value_set(entry, "JOBMASK", value_ref(value_get(job, "name")));

    value_append_text(queues, has_ended(job) ? "PPU" : "XEQ");
    value_append_text(queues, has_ended(job) ? "OUT" : class);
    value_append_text(queues, is_held ? "HOLD" : NULL);
    value_set(entry, "QUEUE", queues);
    int64_t submitted;
    if (value_get(job, "submitted_at") && moment_from_iso_text(value_get_text(job, "submitted_at"), &submitted) >= 0) {
        value_set_number(entry, "AGE", (clock_now(CLOCK_REALTIME) - submitted) / DAY);
        value_set_number(entry, "HOURS", (clock_now(CLOCK_REALTIME) - submitted) / HOUR);
    }
    return entry;
}

static int call_on_job(Client *client, const char *method, const Value *job, Value **ret, Report *report) {
    return client_call(client, method, "s", VALUE_LIST(value_ref(value_get(job, "id"))), ret, report);
}

static bool is_one_number(const Range *range) {
    return range->kind != RANGE_NAMES && range->first == range->last;
}

/* A number names any job. A range, a name or a filter is about JES2's jobs only, so that $C J1-* spares the rest. */
static int list_entries(Client *client, const Order *order, Value **ret, Report *report) {
    const Subscript *subscript = &order->subscript;
    AUTO_VALUE Value *entries = value_new_list(), *jobs = NULL, *seen = value_new_record();
    bool needs_list = subscript->count == 0;
    for (size_t i = 0; i < subscript->count; i++) {
        AUTO_VALUE Value *results = NULL;
        AUTO_REPORT Report failure = { 0 };
        needs_list |= !is_one_number(&subscript->ranges[i]);
        if (!is_one_number(&subscript->ranges[i]))
            continue;
        Value *number = value_take_text(text_format("%" PRId64, subscript->ranges[i].first));
        int r = client_call(client, "GetJob", "s", VALUE_LIST(number), &results, &failure);
        if (r < 0 && r != -ENOENT)
            return report_error(report, r, failure.messages->id, "%s", failure.messages->text);
        const char *id = value_get_text(value_at(results, 0), "id");
        if (id && !value_get(seen, id)) {
            value_set_flag(seen, id, true);
            value_append(entries, entry_of(value_at(results, 0)));
        }
    }
    int r = needs_list ? client_list(client, "jobs", NULL, &jobs, report) : 0;
    VALUE_FOREACH (job, jobs)
        if (value_get(job, "job_class") && !value_get(seen, value_get_text(job, "id")))
            value_append(entries, entry_of(job));
    if (r >= 0)
        *ret = TAKE(entries);
    return r;
}

static void answer(const Order *order, const Value *entry) {
    Label title = label_format("JOB(%s)", value_get_text(entry, "name"));
    if (text_equal(order->verb, "D") && value_count(order->flags) > 0 && !value_contains_text(order->flags, "LONG")) {
        AUTO_FREE char *fields = order_fields(order, ""), *line = order_format_fields(order, entry, fields);
        printf("$HASP890 %-*s %s\n", TITLE_WIDTH, title.text, line);
        return;
    }
    const char *more = value_contains_text(order->flags, "LONG") ? SECOND_LINE_FIELDS " CC USERID"
                       : has_ended(entry)                        ? SECOND_LINE_FIELDS " CC"
                                                                 : SECOND_LINE_FIELDS;
    AUTO_FREE char *first = order_format_fields(order, entry, FIRST_LINE_FIELDS),
                   *second = order_format_fields(order, entry, more);
    printf("$HASP890 %s\n$HASP890 %-*s %s,\n$HASP890 %-*s %s\n", title.text, TITLE_WIDTH, title.text, first,
           TITLE_WIDTH, "", second);
}

static int say_unchanged(const Value *job, Report *report) {
    report_warning(report, "SBS5102", "Job %s %s, so it stays as it is.", value_get_text(job, "id"),
                   has_ended(job) ? "has ended" : "is executing");
    return 0;
}

/* HoldJob would freeze a job that runs, which JES2's hold never does. */
static int hold(Client *client, const Value *job, Report *report) {
    if (is_active(job) || has_ended(job))
        return say_unchanged(job, report);
    if (value_is(job, "status", "held"))
        return 0;
    AUTO_VALUE Value *results = NULL;
    int r = call_on_job(client, "HoldJob", job, NULL, report);
    if (r < 0 || (r = call_on_job(client, "GetJob", job, &results, report)) < 0 || !is_active(value_at(results, 0)))
        return r;
    say_unchanged(value_at(results, 0), report);
    return call_on_job(client, "ReleaseJob", job, NULL, report);
}

static int64_t new_priority(const Value *job, const Value *setting) {
    int64_t step = 0, old = value_get_number(job, "priority", 5);
    if (value_is_number(setting))
        return priority_from_jes2(value_number(setting, 0));
    text_to_number(value_text(setting), &step);
    int64_t priority = priority_from_jes2(LARGER(0, SMALLER(LARGEST_PRIORITY, priority_to_jes2(old) + step)));
    /* Our steps are coarser, and +1 should still do something. */
    if (priority == old)
        priority -= COMPARE(step, 0);
    return LARGER(1, SMALLER(WORST_PRIORITY, priority));
}

static int change(Client *client, const Order *order, const Value *job, Report *report) {
    if (is_active(job) || has_ended(job))
        return say_unchanged(job, report);
    AUTO_VALUE Value *parameters = value_new_record();
    value_set(parameters, "JOB", value_ref(value_get(job, "id")));
    if (value_get(order->settings, "CLASS"))
        value_set(parameters, "JOBQ",
                  value_take_text(text_format(JES2_NAME "/%s", value_get_text(order->settings, "CLASS"))));
    if (value_get(order->settings, "PRIORITY"))
        value_set_number(parameters, "JOBPTY", new_priority(job, value_get(order->settings, "PRIORITY")));
    return client_run_command(client, command_find("CHGJOB"), parameters, report);
}

static int act(Client *client, const Order *order, const Value *job, Report *report) {
    int r = 0;
    switch (*order->verb) {
    case 'H':
        return hold(client, job, report);
    case 'A':
        return value_is(job, "status", "held") ? call_on_job(client, "ReleaseJob", job, NULL, report) : 0;
    case 'T':
        return change(client, order, job, report);
    case 'C':
        if (!has_ended(job))
            r = call_on_job(client, "CancelJob", job, NULL, report);
        return r >= 0 && value_contains_text(order->flags, "PURGE") ? call_on_job(client, "PurgeJob", job, NULL, report)
                                                                    : r;
    default:
        return call_on_job(client, "PurgeJob", job, NULL, report);
    }
}

static int act_and_answer(Client *client, const Order *order, Value *job, Report *report) {
    int r = act(client, order, job, report);
    if (r < 0)
        return r;
    AUTO_VALUE Value *results = NULL;
    if (call_on_job(client, "GetJob", job, &results, NULL) < 0)
        value_set_text(job, "STATUS", "(PURGED)");
    AUTO_VALUE Value *after = results ? entry_of(value_at(results, 0)) : value_ref(job);
    answer(order, after);
    return 0;
}

int execute_on_jobs(Client *client, const Order *order, Report *report) {
    AUTO_VALUE Value *entries = NULL, *selected = NULL;
    int result = list_entries(client, order, &entries, report);
    if (result < 0 || (result = order_select(order, entries, &selected, report)) < 0)
        return result;
    if (value_contains_text(order->flags, "DUMP"))
        report_warning(report, "SBS5031", "DUMP has no effect on Linux.");
    /* One job that is refused, or ends meanwhile, does not keep the command from the others. */
    VALUE_FOREACH (job, selected) {
        int r = 0;
        if (text_equal(order->verb, "D"))
            answer(order, job);
        else
            r = act_and_answer(client, order, job, report);
        if (r == -ENOTCONN)
            return r;
        result = result < 0 ? result : r;
    }
    return result;
}
