/* The local commands that fill variables. */
#include <sys/utsname.h>
#include <unistd.h>

#include "common/model/account.h"
#include "common/model/system-value.h"
#include "sbsmgr/cl/data-areas.h"
#include "sbsmgr/cl/date.h"
#include "sbsmgr/cl/expression.h"
#include "sbsmgr/cl/foreign.h"
#include "sbsmgr/cl/job-facts.h"
#include "sbsmgr/cl/local.h"
#include "sbsmgr/cl/notice.h"

#define SYSTEM_NAME_LENGTH 8

bool local_accept_system_value(char **text) {
    return attribute_find(system_values, text_upper(*text)) || text_equal(*text, "QDATE") ||
           fixed_value_exists(*text) || system_value_is_foreign(*text);
}

Variable *local_result(const CallFrame *frame, const Value *parameters, const char *keyword, Report *report) {
    Variable *variable = NULL;
    expression_variable(value_get_text(parameters, keyword), &frame->program->variables, &variable, report);
    return variable;
}

static int set_result(const CallFrame *frame, const Value *parameters, const char *keyword, const char *text,
                      Report *report) {
    if (!value_get(parameters, keyword))
        return 0;
    Variable *variable = local_result(frame, parameters, keyword, report);
    return variable ? variable_set_text(variable, text, report) : -EOPNOTSUPP;
}

int local_set_results(const CallFrame *frame, const Value *parameters, const char *const results[][2], size_t count,
                      Report *report) {
    int r = 0;
    for (size_t i = 0; r >= 0 && i < count; i++)
        r = set_result(frame, parameters, results[i][0], results[i][1], report);
    return r;
}

LOCAL_HANDLER(local_change_variable) {
    const Variables *variables = &frame->program->variables;
    const char *target = value_get_text(parameters, "VAR");
    int r = expression_assign(target, value_get_text(parameters, "VALUE"), variables, report);
    if (r >= 0 && strcasestr(target, HIDDEN_LOCAL_DATA) && variables_hidden(variables, HIDDEN_LOCAL_DATA))
        local_data_set(variables_hidden(variables, HIDDEN_LOCAL_DATA));
    return r;
}

/* As IBM i lays them out: each name in ten characters, and an object before its library. */
static char *format_system_value(const Attribute *attribute, const Value *value) {
    Buffer text = { 0 };
    if (attribute->type == ATTRIBUTE_QUALIFIED || (attribute->type == ATTRIBUTE_PROGRAM && *value_text(value) != '/')) {
        QualifiedName id = qualified_name_split(value_text(value));
        buffer_printf(&text, "%-*s%s", NAME_LENGTH, id.name, id.library);
    } else if (!value_is_list(value)) {
        buffer_append(&text, value_is_text(value) ? value_text(value) : value_serialize(value));
    }
    VALUE_FOREACH (item, value)
        buffer_printf(&text, "%-*s", NAME_LENGTH, value_text(item));
    return buffer_take(&text);
}

static int read_system_value(Executor *executor, const char *name, Value **ret, Report *report) {
    AUTO_LOOKUP_CONTEXT LookupContext lookup = { 0 };
    int r = executor_lookup_context(executor, &lookup, report);
    if (r < 0)
        return r;
    *ret = system_value(lookup.catalog, name);
    if (!text_equal(value_text(*ret), "*CALC"))
        return 0;
    AUTO_VALUE Value *filter = value_new_record(), *records = NULL;
    value_set_text(filter, "name", name);
    if ((r = client_list(executor->client, "system-values", filter, &records, report)) >= 0)
        value_replace(ret, value_new_number(value_get_number(value_at(records, 0), "effective", 0)));
    return r;
}

LOCAL_HANDLER(local_retrieve_system_value) {
    const char *name = value_get_text(parameters, "SYSVAL");
    if (fixed_value_exists(name))
        return set_result(frame, parameters, "RTNVAR", fixed_value(name).text, report);
    if (system_value_is_foreign(name))
        return 0;
    if (text_equal(name, "QDATE")) {
        DateStyle style;
        int r = date_style(frame->executor, false, &style, report);
        return r < 0 ? r : set_result(frame, parameters, "RTNVAR", today_text(style.layout).text, report);
    }
    AUTO_VALUE Value *value = NULL;
    int r = read_system_value(frame->executor, name, &value, report);
    if (r < 0)
        return r;
    AUTO_FREE char *text = format_system_value(attribute_find(system_values, name), value);
    if (value_is_number(value))
        return expression_assign(value_get_text(parameters, "RTNVAR"), text, &frame->program->variables, report);
    return set_result(frame, parameters, "RTNVAR", text, report);
}

static int retrieve_job_dates(const CallFrame *frame, const Value *parameters, Report *report) {
    DateStyle style;
    int r = date_style(frame->executor, true, &style, report);
    if (r < 0)
        return r;
    Label today = today_text(style.layout), layout = label_format("*%s", style.layout);
    const char *const results[][2] = { { "DATE", today.text },
                                       { "DATFMT", layout.text },
                                       { "DATSEP", style.separator } };
    return local_set_results(frame, parameters, results, COUNT_OF(results), report);
}

/* Each name in eleven characters, so that the text can go into a command. */
static char *format_libraries(const Value *names) {
    Buffer text = { 0 };
    VALUE_FOREACH (name, names)
        buffer_printf(&text, "%-*s ", NAME_LENGTH, value_text(name));
    return buffer_take(&text);
}

static int retrieve_job_libraries(const CallFrame *frame, const Value *parameters, Report *report) {
    AUTO_LOOKUP_CONTEXT LookupContext lookup = { 0 };
    int r = executor_lookup_context(frame->executor, &lookup, report);
    if (r < 0)
        return r;
    AUTO_VALUE Value *system = system_value(lookup.catalog, "QSYSLIBL"),
                     *user = library_list_user_part(&lookup.list, lookup.catalog);
    AUTO_FREE char *system_part = format_libraries(system);
    AUTO_FREE char *user_part = format_libraries(user);
    const char *const results[][2] = { { "SYSLIBL", system_part }, { "USRLIBL", user_part } };
    return local_set_results(frame, parameters, results, COUNT_OF(results), report);
}

/* The daemon is asked only for what is wanted, so that the rest can be had while it is away. */
static int retrieve_job_from_daemon(const CallFrame *frame, const Value *parameters, Report *report) {
    Switches switches;
    int r = 0;
    if (value_get(parameters, "DATE") || value_get(parameters, "DATFMT") || value_get(parameters, "DATSEP"))
        r = retrieve_job_dates(frame, parameters, report);
    if (r >= 0 && (value_get(parameters, "SYSLIBL") || value_get(parameters, "USRLIBL")))
        r = retrieve_job_libraries(frame, parameters, report);
    if (r >= 0 && value_get(parameters, "SWS") && (r = job_switches(frame->executor, &switches, report)) >= 0)
        r = set_result(frame, parameters, "SWS", switches.text, report);
    return r;
}

LOCAL_HANDLER(local_retrieve_job) {
    const char *job = client_own_job(), *slash = job ? strrchr(job, '/') : NULL;
    const char *library = name_space_current_library(&frame->executor->client->name_space);
    AUTO_FREE char *user = text_upper(account_user_name(geteuid()));
    AUTO_FREE char *number = slash ? text_copy_n(job, strcspn(job, "/")) : text_copy("000000");
    Label today = today_text("CYMD"), now = fixed_value("QDATETIME"), weekday = fixed_value("QDAYOFWEEK");
    const char *const results[][2] = {
        { "JOB", slash ? slash + 1 : "SBSMGR" },
        { "USER", user },
        { "CURUSER", user },
        { "NBR", number },
        { "TYPE", isatty(STDIN_FILENO) ? "1" : "0" },
        { "CURLIB", library ? library : "*NONE" },
        { "CYMDDATE", today.text },
        { "DATETIME", now.text },
        { "DAYOFWEEK", weekday.text },
        { "TIMSEP", ":" },
    };
    if (!job && value_get(parameters, "NBR"))
        report_warning(report, DOUBT_ID, "This is not a job, so NBR is 000000, which names none.");
    int r = local_set_results(frame, parameters, results, COUNT_OF(results), report);
    return r < 0 ? r : retrieve_job_from_daemon(frame, parameters, report);
}

LOCAL_HANDLER(local_retrieve_network) {
    struct utsname host;
    uname(&host);
    AUTO_FREE char *name =
        text_upper(text_copy_n(host.nodename, SMALLER(strcspn(host.nodename, "."), SYSTEM_NAME_LENGTH)));
    const char *const results[][2] = { { "SYSNAME", name }, { "LCLLOCNAME", name }, { "LCLCPNAME", name } };
    return local_set_results(frame, parameters, results, COUNT_OF(results), report);
}

/* The style that a value of FROMFMT, TOFMT or TOSEP stands for, if it is *JOB or *SYSVAL. */
static int style_named(Executor *executor, const char *choice, DateStyle *ret, Report *report) {
    *ret = (DateStyle){ "", "" };
    return words_contain("*JOB *SYSVAL", choice) ? date_style(executor, text_equal(choice, "*JOB"), ret, report) : 0;
}

LOCAL_HANDLER(local_convert_date) {
    const char *from = value_get_text(parameters, "FROMFMT"), *to = value_get_text(parameters, "TOFMT");
    const char *separator = value_get_text(parameters, "TOSEP"), *text = value_get_text(parameters, "DATE");
    DateStyle from_style, to_style, separator_style;
    int r = style_named(frame->executor, from, &from_style, report);
    if (r < 0 || (r = style_named(frame->executor, to, &to_style, report)) < 0 ||
        (r = style_named(frame->executor, separator, &separator_style, report)) < 0)
        return r;
    from = *from_style.layout ? from_style.layout : from + 1;
    to = *to_style.layout ? to_style.layout : to + 1;
    if (*separator == '*')
        separator = text_equal(separator, "*BLANK") ? " " : separator_style.separator;

    struct tm date;
    Label converted;
    if (date_read(text, from, &date) < 0)
        return report_error(report, -EDOM, "CPF0555", "'%s' is not a date of the form *%s.", text, from);
    if (date_write(&date, to, separator, &converted) < 0)
        return report_error(report, -ERANGE, "CPF0557", "The form *%s cannot say the year of '%s'.", to, text);
    Variable *variable = local_result(frame, parameters, "TOVAR", report);
    if (!variable)
        return -EOPNOTSUPP;
    if (strlen(converted.text) > variable->length)
        return report_error(report, -ERANGE, "CPF0550", "%s is too short to hold %s.", variable->name, converted.text);
    return variable_set_text(variable, converted.text, report);
}
