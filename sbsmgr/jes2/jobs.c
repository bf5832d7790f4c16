/* $A J, $H J, $C J, $P J, $D J and $T J. */
#include <inttypes.h>
#include <stdio.h>

#include "common/base/quantity.h"
#include "common/protocol/spool.h"
#include "sbsmgr/jes2/execution.h"

#define WORST_PRIORITY 9
#define FIRST_LINE KEYWORD_STATUS, KEYWORD_CLASS
#define SECOND_LINE KEYWORD_PRIORITY, KEYWORD_SYSAFF, KEYWORD_HOLD, KEYWORD_JOBID
#define TITLE_WIDTH 14

/* Each scale is rounded to the nearest level of the other. */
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

static const char *status_text(const Value *job) {
    if (has_ended(job))
        return "(AWAITING HARDCOPY)";
    return is_active(job) ? "(EXECUTING)" : "(AWAITING EXECUTION)";
}

static Row *job_row(const Value *job) {
    Row *row = row_new(value_get_number(job, "number", 0), value_get_text(job, "name"), job);
    const char *class = value_get_text(job, "job_class"), *user = value_get_text(job, "user");
    bool is_held = value_is(job, "status", "held");
    row_set(row, KEYWORD_STATUS, value_new_text(status_text(job)));
    row_set(row, KEYWORD_CLASS, value_new_text(class));
    row_set(row, KEYWORD_PRIORITY, value_new_number(priority_to_jes2(value_get_number(job, "priority", 5))));
    AUTO_FREE char *affinity = value_join(value_get(job, "affinity"), ",");
    row_set(row, KEYWORD_SYSAFF, value_take_text(text_upper(text_format("(%s)", *affinity ? affinity : "ANY"))));
    row_set(row, KEYWORD_HOLD, value_new_text(is_held ? "(JOB)" : "(NONE)"));
    row_set(row, KEYWORD_JOBID, value_new_number(row->number));
    row_set(row, KEYWORD_CC, value_take_text(completion_code(job)));
    row_set(row, KEYWORD_USERID, value_take_text(text_upper(text_copy(user ? user : ""))));
    row_set(row, KEYWORD_JOBMASK, value_new_text(row->name));

    Value *queues = value_new_list();
    value_append_text(queues, has_ended(job) ? "PPU" : "XEQ");
    value_append_text(queues, has_ended(job) ? "OUT" : class);
    if (is_held)
        value_append_text(queues, "HOLD");
    row_set(row, KEYWORD_QUEUE, queues);

    int64_t submitted;
    if (value_get(job, "submitted_at") && moment_from_iso_text(value_get_text(job, "submitted_at"), &submitted) >= 0) {
        row_set(row, KEYWORD_AGE, value_new_number((clock_now(CLOCK_REALTIME) - submitted) / DAY));
        row_set(row, KEYWORD_HOURS, value_new_number((clock_now(CLOCK_REALTIME) - submitted) / HOUR));
    }
    return row;
}

static int call_on_job(Client *client, const char *method, const Value *job, Value **ret, Report *report) {
    return client_call(client, method, "s", VALUE_LIST(value_ref(value_get(job, "id"))), ret, report);
}

static bool is_one_number(const Range *range) {
    return range->kind != RANGE_NAMES && range->first == range->last;
}

/* A number names any job. A range, a name or a filter is about JES2's jobs only, so that $C J1-* spares the rest. */
static int list_rows(Client *client, const OperatorCommand *command, Vector *rows, Report *report) {
    const Subscript *subscript = &command->subscript;
    AUTO_VALUE Value *jobs = NULL, *seen = value_new_record();
    bool needs_list = subscript->count == 0;
    for (size_t i = 0; i < subscript->count; i++) {
        AUTO_VALUE Value *results = NULL;
        AUTO_REPORT Report failure = { 0 };
        if (!is_one_number(&subscript->ranges[i])) {
            needs_list = true;
            continue;
        }
        Value *number = value_take_text(text_format("%" PRId64, subscript->ranges[i].first));
        int r = client_call(client, "GetJob", "s", VALUE_LIST(number), &results, &failure);
        if (r < 0 && r != -ENOENT)
            return report_error(report, r, failure.messages->id, "%s", failure.messages->text);
        const char *id = value_get_text(value_at(results, 0), "id");
        if (id && !value_get(seen, id)) {
            value_set_flag(seen, id, true);
            vector_append(rows, job_row(value_at(results, 0)));
        }
    }
    int r = needs_list ? client_list(client, "jobs", NULL, &jobs, report) : 0;
    VALUE_FOREACH (job, jobs)
        if (value_get(job, "job_class") && !value_get(seen, value_get_text(job, "id")))
            vector_append(rows, job_row(job));
    return r;
}

static char *format_second_line(const Row *row, bool is_long) {
    if (is_long)
        return row_format(row, &job_subject, FIELDS(SECOND_LINE, KEYWORD_CC, KEYWORD_USERID));
    if (has_ended(row->record))
        return row_format(row, &job_subject, FIELDS(SECOND_LINE, KEYWORD_CC));
    return row_format(row, &job_subject, FIELDS(SECOND_LINE));
}

static void print_response(const OperatorCommand *command, const Row *row) {
    Label title = label_format("JOB(%s)", row->name);
    bool is_long = operator_command_has_flag(command, KEYWORD_LONG);
    if (text_equal(command->verb, "D") && command->flags.count > 0 && !is_long) {
        AUTO_FREE char *line = row_format_requested(row, command, FIELDS(KEYWORD_NONE));
        printf("$HASP890 %-*s %s\n", TITLE_WIDTH, title.text, line);
        return;
    }
    AUTO_FREE char *first = row_format(row, &job_subject, FIELDS(FIRST_LINE));
    AUTO_FREE char *second = format_second_line(row, is_long);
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
    int64_t delta = 0, old = value_get_number(job, "priority", 5);
    if (value_is_number(setting))
        return priority_from_jes2(value_number(setting, 0));
    text_to_number(value_text(setting), &delta);
    int64_t priority = priority_from_jes2(LARGER(0, SMALLER(LARGEST_PRIORITY, priority_to_jes2(old) + delta)));
    /* Our levels are coarser, and +1 should still do something. */
    if (priority == old)
        priority -= COMPARE(delta, 0);
    return LARGER(1, SMALLER(WORST_PRIORITY, priority));
}

/* On a host that is no member, * is as good as any. */
static int change_affinity(Client *client, const Value *job, const char *members, Report *report) {
    AUTO_VALUE Value *all = NULL;
    int r = text_equal(members, "*") ? client_list(client, "members", NULL, &all, report) : 0;
    if (r < 0)
        return r;
    VALUE_FOREACH (member, all)
        if (value_get_flag(member, "is_self") && value_get_number(job, "number", 0) >= FIRST_SHARED_NUMBER)
            members = value_get_text(member, "name");
    Value *options = value_new_record();
    value_set_text(options, "on", text_equal(members, "*") ? "ANY" : members);
    return client_call_for_messages(client, "ChangeJob", "sa{sv}", VALUE_LIST(value_ref(value_get(job, "id")), options),
                                    report);
}

static int change(Client *client, const OperatorCommand *command, const Value *job, Report *report) {
    if (is_active(job) || has_ended(job))
        return say_unchanged(job, report);
    const char *members = value_text(command->settings[KEYWORD_SYSAFF]);
    int r = members ? change_affinity(client, job, members, report) : 0;
    if (r < 0 || (!command->settings[KEYWORD_CLASS] && !command->settings[KEYWORD_PRIORITY]))
        return r;
    AUTO_VALUE Value *parameters = value_new_record();
    value_set(parameters, "JOB", value_ref(value_get(job, "id")));
    if (command->settings[KEYWORD_CLASS])
        value_set(parameters, "JOBQ",
                  value_take_text(text_format(JES2_NAME "/%s", value_text(command->settings[KEYWORD_CLASS]))));
    if (command->settings[KEYWORD_PRIORITY])
        value_set_number(parameters, "JOBPTY", new_priority(job, command->settings[KEYWORD_PRIORITY]));
    return client_run_command(client, command_find("CHGJOB"), parameters, report);
}

static int act(Client *client, const OperatorCommand *command, const Value *job, Report *report) {
    int r = 0;
    switch (*command->verb) {
    case 'H':
        return hold(client, job, report);
    case 'A':
        return value_is(job, "status", "held") ? call_on_job(client, "ReleaseJob", job, NULL, report) : 0;
    case 'T':
        return change(client, command, job, report);
    case 'C':
        if (!has_ended(job))
            r = call_on_job(client, "CancelJob", job, NULL, report);
        if (r >= 0 && operator_command_has_flag(command, KEYWORD_PURGE))
            r = call_on_job(client, "PurgeJob", job, NULL, report);
        return r;
    default:
        return call_on_job(client, "PurgeJob", job, NULL, report);
    }
}

static int act_and_respond(Client *client, const OperatorCommand *command, Row *row, Report *report) {
    int r = act(client, command, row->record, report);
    if (r < 0)
        return r;
    AUTO_VALUE Value *results = NULL;
    if (call_on_job(client, "GetJob", row->record, &results, NULL) < 0) {
        row_set(row, KEYWORD_STATUS, value_new_text("(PURGED)"));
        print_response(command, row);
        return 0;
    }
    AUTO_ROW Row *after = job_row(value_at(results, 0));
    print_response(command, after);
    return 0;
}

int execute_on_jobs(Client *client, const OperatorCommand *command, Report *report) {
    AUTO_ROWS Vector rows = { 0 };
    int result = list_rows(client, command, &rows, report);
    if (result < 0 || (result = rows_select(&rows, command, report)) < 0)
        return result;
    if (operator_command_has_flag(command, KEYWORD_DUMP))
        report_warning(report, "SBS5031", "DUMP has no effect on Linux.");
    /* One job that is refused, or ends meanwhile, does not keep the command from the others. */
    VECTOR_FOREACH (Row, row, &rows) {
        int r = 0;
        if (text_equal(command->verb, "D"))
            print_response(command, row);
        else
            r = act_and_respond(client, command, row, report);
        if (r == -ENOTCONN)
            return r;
        result = result < 0 ? result : r;
    }
    return result;
}
