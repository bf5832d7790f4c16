#include "sbsmgr/cl/job-facts.h"

#include "common/model/system-value.h"
#include "sbsmgr/cl/data-areas.h"
#include "sbsmgr/cl/date.h"

/* As formats of the present time. */
static const char *const fixed_values[][2] = {
    { "QDATETIME", "%Y%m%d%H%M%S000000" },
    { "QCENTURY", "1" },
    { "QYEAR", "%y" },
    { "QMONTH", "%m" },
    { "QDAY", "%d" },
    { "QDAYOFWEEK", "*%^a" },
    { "QTIME", "%H%M%S" },
    { "QHOUR", "%H" },
    { "QMINUTE", "%M" },
    { "QSECOND", "%S" },
    { "QTIMSEP", ":" },
    { "QUTCOFFSET", "%z" },
    { "QSTRPRTWTR", "0" },
};

static const char *fixed_value_format(const char *name) {
    for (size_t i = 0; i < COUNT_OF(fixed_values); i++)
        if (text_equal(fixed_values[i][0], name))
            return fixed_values[i][1];
    return NULL;
}

bool fixed_value_exists(const char *name) {
    return fixed_value_format(name);
}

Label fixed_value(const char *name) {
    Label text = { "" };
    time_t now = time(NULL);
    /* Through a pointer, since the compiler cannot check a format that comes from a table. */
    size_t (*format_time)(char *, size_t, const char *, const struct tm *) = strftime;
    format_time(text.text, sizeof text.text, fixed_value_format(name), localtime(&now));
    return text;
}

Label today_text(const char *layout) {
    Label text = { "" };
    time_t now = time(NULL);
    date_write(localtime(&now), layout, "", &text);
    return text;
}

int date_style(Executor *executor, bool of_job, DateStyle *ret, Report *report) {
    AUTO_LOOKUP_CONTEXT LookupContext lookup = { 0 };
    int r = executor_lookup_context(executor, &lookup, report);
    if (r < 0)
        return r;
    AUTO_VALUE Value *layout = system_value(lookup.catalog, "QDATFMT");
    AUTO_VALUE Value *separator = system_value(lookup.catalog, "QDATSEP");
    TEXT_SET(ret->layout, of_job && *executor->date_layout ? executor->date_layout : value_text(layout));
    TEXT_SET(ret->separator, of_job && *executor->date_separator ? executor->date_separator : value_text(separator));
    return 0;
}

int job_switches(Executor *executor, Switches *ret, Report *report) {
    *ret = switches_changed(NULL, executor->switches.text);
    if (!client_own_job() || executor->draft)
        return 0;
    AUTO_VALUE Value *results = NULL;
    int r = client_call(executor->client, "GetJobSwitches", "s", VALUE_LIST(value_new_text(client_own_job())), &results,
                        report);
    *ret = switches_changed(NULL, value_text(value_at(results, 0)));
    return r;
}

bool statement_has_dates(const Statement *statement) {
    return statement_mentions(statement, "SCDDATE") || statement_mentions(statement, "OMITDATE");
}

int job_fill_hidden(Executor *executor, const Statement *statement, const Variables *variables, Report *report) {
    Switches switches;
    DateStyle style;
    int r = 0;
    if (statement_mentions(statement, "%SWITCH") && (r = job_switches(executor, &switches, report)) >= 0)
        r = variable_set_text(variables_find(variables, HIDDEN_SWITCHES), switches.text, report);
    if (r >= 0 && statement_has_dates(statement) && (r = date_style(executor, true, &style, report)) >= 0)
        r = variable_set_text(variables_find(variables, HIDDEN_DATE_FORMAT), style.layout, report);
    if (r >= 0 && statement_mentions(statement, HIDDEN_LOCAL_DATA))
        r = variable_set_text(variables_find(variables, HIDDEN_LOCAL_DATA), local_data_text(), report);
    return r;
}

bool job_change_is_own(const Statement *statement, const Value *parameters) {
    return statement_is(statement, "CHGJOB") && value_is(parameters, "JOB", "*");
}

static void change_date_style(Executor *executor, const Value *parameters) {
    const char *layout = value_get_text(parameters, "DATFMT"), *separator = value_get_text(parameters, "DATSEP");
    if (layout)
        TEXT_SET(executor->date_layout, text_equal(layout, "*SYSVAL") ? "" : layout + 1);
    if (text_equal(separator, "*BLANK"))
        separator = " ";
    if (separator)
        TEXT_SET(executor->date_separator, text_equal(separator, "*SYSVAL") ? "" : separator);
}

int job_change_own(Executor *executor, const Statement *statement, const Value *parameters, Report *report) {
    bool is_in_job = client_own_job() && !executor->draft;
    int r = switches_check(value_get(parameters, "SWS"), report);
    if (r < 0)
        return r;
    AUTO_BUFFER Buffer for_job = { 0 };
    VALUE_FOREACH_MEMBER (member, parameters)
        if (!(command_attribute(statement->command, member.key)->flags & ATTRIBUTE_NO_EFFECT) &&
            !words_contain(is_in_job ? "JOB DATFMT DATSEP" : "JOB DATFMT DATSEP SWS", member.key))
            buffer_join(&for_job, ", ", member.key);
    /* Someone who types it alone has forgotten to say which job, and the daemon says so. */
    bool is_mistake = executor->is_lone_command && !is_in_job && (for_job.length > 0 || value_get(parameters, "SWS"));
    if (is_mistake || (is_in_job && for_job.length > 0))
        r = executor_perform(executor, statement->command, parameters, report);
    else if (for_job.length > 0)
        report_info(report, NO_JOB_ID, "Outside a job, there is none for CHGJOB to change, so it leaves out %s.",
                    buffer_text(&for_job));
    if (r < 0)
        return r;
    change_date_style(executor, parameters);
    executor->switches =
        switches_changed(switches_changed(NULL, executor->switches.text).text, value_get_text(parameters, "SWS"));
    return 0;
}
