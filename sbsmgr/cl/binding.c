#include "sbsmgr/cl/binding.h"

#include <errno.h>

#include "common/model/calendar.h"
#include "common/model/name.h"
#include "sbsmgr/cl/commands.h"
#include "sbsmgr/cl/date.h"
#include "sbsmgr/cl/expression.h"
#include "sbsmgr/cl/notice.h"
#include "sbsmgr/jes2/operator-text.h"

/* SBMJOB CMD(SBMJOB CMD(...)). Each level reads all that is inside it again. */
#define INNER_COMMANDS_LIMIT 8
/* 1970, before which nothing can be scheduled. So 20310304 is never the 20th of some month in the year 304. */
#define FIRST_TM_YEAR 70

static int bind_at(const Statement *statement, const Variables *variables, unsigned depth, Value **ret, Report *report);

/* Italian and German systems show the pound and section signs in the places of # and @. */
static Value *with_plain_name(const char *text) {
    Buffer name = { 0 };
    while (*text) {
        const char *rest;
        if ((rest = text_after(text, POUND_SIGN))) {
            buffer_append(&name, "#");
        } else if ((rest = text_after(text, SECTION_SIGN))) {
            buffer_append(&name, "@");
        } else {
            buffer_append_n(&name, text, 1);
            rest = text + 1;
        }
        text = rest;
    }
    return value_take_text(buffer_take(&name));
}

static Value *with_plain_names(const Attribute *attribute, const Value *value) {
    if (!value_is_list(value)) {
        bool is_name = attribute->type == ATTRIBUTE_NAME || attribute->type == ATTRIBUTE_QUALIFIED ||
                       (attribute->type == ATTRIBUTE_PROGRAM && *value_text(value) != '/');
        return is_name ? with_plain_name(value_text(value)) : value_ref(value);
    }
    Value *list = value_new_list();
    const Attribute *element = attribute->elements;
    VALUE_FOREACH (item, value) {
        bool is_element = element && element->keyword && !value_is_list(item);
        value_append(list, with_plain_names(is_element ? element++ : attribute, item));
    }
    return list;
}

/* In the order of the job's dates. While that is unknown, any order will do. What is no such date stays as it is. */
static Value *with_plain_dates(const Value *value, const char *layouts) {
    if (value_is_list(value)) {
        Value *list = value_new_list();
        VALUE_FOREACH (item, value)
            value_append(list, with_plain_dates(item, layouts));
        return list;
    }
    struct tm date;
    Label text;
    char layout[sizeof "YMD"];
    for (const char *cursor = layouts ? layouts : JOB_DATE_LAYOUTS; words_next(&cursor, layout, sizeof layout);)
        if (date_read_parameter(value_text(value), layout, &date) >= 0 && date_write(&date, "ISO", "-", &text) >= 0 &&
            date.tm_year >= FIRST_TM_YEAR)
            return value_new_text(text.text);
    return value_ref(value);
}

void append_constants(Buffer *out, const Value *list) {
    VALUE_FOREACH (item, list) {
        buffer_append(out, item_index > 0 ? " " : "");
        if (value_is_list(item)) {
            buffer_append(out, "(");
            append_constants(out, item);
            buffer_append(out, ")");
            continue;
        }
        const char *text = value_text(item);
        bool is_word = name_is_valid(text) || (*text && !text[strspn(text, DIGITS)]);
        AUTO_FREE char *constant = is_word ? text_copy(text) : expression_quote(text);
        buffer_append(out, constant);
    }
}

static bool holds_command(const Command *command, const Attribute *attribute) {
    return attribute && attribute->type == ATTRIBUTE_COMMAND && command->kind != COMMAND_LOCAL;
}

/* A command that another job is to run gets the values that its variables have now. */
static int fix_variables(const char *text, const Variables *variables, Buffer *out, Report *report) {
    AUTO_STATEMENT Statement inner = statement_from_text(text);
    if (!expression_uses_variables(text) || inner.kind == STATEMENT_FAULTY || inner.parameters.count == 0) {
        buffer_append(out, text);
        return 0;
    }
    buffer_append(out, inner.name);
    VECTOR_FOREACH (const Parameter, parameter, &inner.parameters) {
        buffer_printf(out, " %s(", parameter_is_positional(parameter) ? "" : parameter->keyword);
        AUTO_VALUE Value *values = NULL;
        int r = 0;
        if (!expression_uses_variables(parameter->text))
            buffer_append(out, parameter->text);
        else if (inner.command && holds_command(inner.command, command_attribute(inner.command, parameter->keyword)) &&
                 !strchr("&'", *parameter->text))
            r = fix_variables(parameter->text, variables, out, report);
        else if ((r = expression_values(parameter->text, variables, &values, NULL, report)) >= 0)
            append_constants(out, values);
        if (r < 0)
            return r;
        buffer_append(out, ")");
    }
    return 0;
}

static int check_inner_command(const char *text, const Variables *variables, unsigned depth, Report *report) {
    if (depth == INNER_COMMANDS_LIMIT)
        return report_error(report, -EINVAL, "SBS5010", "Commands are nested deeper than the limit of %d.",
                            INNER_COMMANDS_LIMIT);
    AUTO_STATEMENT Statement inner = statement_from_text(text);
    AUTO_REPORT Report faults = { 0 };
    AUTO_VALUE Value *parameters = NULL;
    int r = bind_at(&inner, variables, depth + 1, &parameters, &faults);
    /* The outer command's own message closes the report. */
    for (size_t i = 0; i < faults.count; i++)
        if (i == 0 || !text_after(faults.messages[i].id, "CPF"))
            report_add(report, MESSAGE_ERROR, faults.messages[i].id, "%s", faults.messages[i].text);
    return r;
}

static int bind_inner_command(const char *text, const Variables *variables, unsigned depth, Value **ret,
                              Report *report) {
    AUTO_VALUE Value *values = NULL;
    AUTO_BUFFER Buffer fixed = { 0 };
    int r = 0;
    /* No command starts like a string or a variable, so these can only give the command's text. */
    if (strchr("'&", *text)) {
        r = expression_values(text, variables, &values, NULL, report);
        if (r < 0)
            return r;
        if (value_count(values) != 1 || !(text = value_text(value_at(values, 0))))
            return report_error(report, -EINVAL, "CPD0049", "One command is needed.");
    }
    if (strcasecmp(text, "*SAME") != 0 && strcasecmp(text, "*N") != 0)
        r = check_inner_command(text, variables, depth, report);
    if (r >= 0 && (r = fix_variables(text, variables, &fixed, report)) >= 0)
        *ret = value_take_text(buffer_take(&fixed));
    return r;
}

/* Source text is evaluated when its command runs. Here it is only seen to be sound. */
static int check_local_text(const Attribute *attribute, const char *text, const Variables *variables, Report *report) {
    AUTO_VALUE Value *values = NULL;
    AUTO_REPORT Report faults = { 0 };
    Variable *variable;
    int r = 0;
    if (attribute->form == form_variable || attribute->form == form_unanswered ||
        (attribute->form == form_target && *text != '%'))
        r = expression_variable(text, variables, &variable, &faults);
    else if (attribute->form == form_condition)
        r = expression_condition(text, variables, &(bool){ 0 }, &faults);
    else if (attribute->form == form_value || attribute->form == form_values || attribute->form == form_target)
        r = expression_values(text, variables, &values, NULL, &faults);
    if (r >= 0 && attribute->form == form_value && value_count(values) != 1)
        r = report_error(&faults, -EINVAL, "CPD0049", "%s takes one value. Put text that has blanks in apostrophes.",
                         attribute->keyword);
    if (r != -EINVAL)
        return 0;
    return report_error(report, r, faults.messages->id, "%s", faults.messages->text);
}

static int bind_parameter(const Command *command, const Parameter *parameter, const Variables *variables,
                          unsigned depth, Value **ret, Report *report) {
    const Attribute *attribute = command_attribute(command, parameter->keyword);
    if (!attribute || !*parameter->text) {
        *ret = value_new_list();
        return 0;
    }
    if (holds_command(command, attribute))
        return bind_inner_command(parameter->text, variables, depth, ret, report);
    if (attribute->type == ATTRIBUTE_COMMAND) {
        int r = check_local_text(attribute, parameter->text, variables, report);
        if (r >= 0)
            *ret = value_new_text(parameter->text);
        return r;
    }
    AUTO_VALUE Value *values = NULL;
    int r = expression_values(parameter->text, variables, &values, NULL, report);
    if (r >= 0 && attribute->accepts == calendar_accept_date)
        *ret = with_plain_dates(values, variables_hidden(variables, HIDDEN_DATE_FORMAT));
    else if (r >= 0)
        *ret = with_plain_names(attribute, values);
    return r;
}

/* DTAARA(NAME (1 5)) is two parameters in one. */
static void split_data_area(const Command *command, Value *given) {
    AUTO_VALUE Value *both = value_ref(value_get(given, "DTAARA"));
    if (value_count(both) != 2 || !command_attribute(command, "PART") || value_get(given, "PART"))
        return;
    value_set(given, "DTAARA", value_ref(value_at(both, 0)));
    value_set(given, "PART", value_ref(value_at(both, 1)));
}

static int bind_command(const Statement *statement, const Variables *variables, unsigned depth, Value *given,
                        Value **ret, Report *report) {
    AUTO_VALUE Value *unjudged = value_new_list(), *checked = NULL;
    int result = 0;
    VECTOR_FOREACH (const Parameter, parameter, &statement->parameters) {
        size_t n_before = report->count;
        Value *value = NULL;
        int r = bind_parameter(statement->command, parameter, variables, depth, &value, report);
        for (size_t i = n_before; i < report->count; i++)
            TEXT_SET(report->messages[i].keyword, parameter->keyword);
        if (r < 0) {
            value_append_text(unjudged, parameter->keyword);
            /* The first fault counts, and outranks a value that is only unknown. */
            if (result == 0 || result == -EAGAIN)
                result = r;
        }
        value_set(given, parameter->keyword, r < 0 ? value_new_text("") : value);
    }

    split_data_area(statement->command, given);
    AUTO_REPORT Report faults = { 0 };
    command_check(statement->command, given, &checked, &faults);
    for (const Message *fault = faults.messages; fault && fault < faults.messages + faults.count; fault++)
        if (!value_contains_text(unjudged, fault->keyword)) {
            const Attribute *attribute = command_attribute(statement->command, fault->keyword);
            bool is_date = attribute && attribute->accepts == calendar_accept_date;
            report_add(report, fault->kind, fault->id, "%s%s", fault->text,
                       is_date ? " The system value QDATFMT can give another order." : "");
            result = report_blame(report, fault->keyword, fault->kind == MESSAGE_ERROR ? -EINVAL : result);
        }
    if (result >= 0)
        *ret = TAKE(checked);
    return result;
}

/* Nothing is known of its keywords, so each parameter is just its list of values. */
static int bind_site_command(const Statement *statement, const Variables *variables, Value **ret, Report *report) {
    AUTO_VALUE Value *parameters = value_new_record();
    VECTOR_FOREACH (const Parameter, parameter, &statement->parameters) {
        Value *values;
        int r = expression_values(parameter->text, variables, &values, NULL, report);
        if (r < 0)
            return r == -EAGAIN ? r : report_blame(report, parameter->keyword, r);
        value_set(parameters, parameter->keyword, values);
    }
    *ret = TAKE(parameters);
    return 0;
}

static int bind_at(const Statement *statement, const Variables *variables, unsigned depth, Value **ret,
                   Report *report) {
    AUTO_VALUE Value *given = value_new_record();
    int r = 0;
    if (statement->kind == STATEMENT_OPERATOR)
        return operator_text_check(statement->name, report);
    if (statement_skip_reason(statement, variables))
        return 0;
    if (statement->kind == STATEMENT_COMMAND)
        r = bind_command(statement, variables, depth, given, ret, report);
    else if (statement->kind == STATEMENT_SITE)
        r = bind_site_command(statement, variables, ret, report);
    else if (statement->kind == STATEMENT_FAULTY)
        r = report_error(report, -EINVAL, statement->fault.messages->id, "%s", statement->fault.messages->text);

    if (r >= 0 || r == -EAGAIN)
        return r;
    if (!statement->command)
        return report_error(report, r, "CPF0001", "The command was not run.");
    return command_fail(statement->command, given, r, report);
}

int statement_bind(const Statement *statement, const Variables *variables, Value **ret, Report *report) {
    return bind_at(statement, variables, 0, ret, report);
}

Value *statement_bind_known(const Statement *statement, const Variables *variables) {
    Value *known = value_new_record();
    VECTOR_FOREACH (const Parameter, parameter, &statement->parameters) {
        const Attribute *attribute = command_attribute(statement->command, parameter->keyword);
        AUTO_REPORT Report report = { 0 };
        AUTO_VALUE Value *given = NULL;
        Value *checked = NULL;
        if (attribute && *parameter->text &&
            bind_parameter(statement->command, parameter, variables, 0, &given, &report) >= 0 &&
            attribute_check(attribute, given, &checked, &report) >= 0)
            value_set(known, parameter->keyword, checked);
    }
    return known;
}
