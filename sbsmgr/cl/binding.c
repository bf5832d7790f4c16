#include "sbsmgr/cl/binding.h"

#include <errno.h>

#include "common/model/account.h"
#include "common/model/name.h"
#include "sbsmgr/cl/commands.h"
#include "sbsmgr/cl/expression.h"
#include "sbsmgr/jes2/operator-command.h"

/* SBMJOB CMD(SBMJOB CMD(...)). Each level reads all that is inside it again. */
#define INNER_COMMANDS_LIMIT 8

static int bind_at(const Statement *statement, const Variables *variables, unsigned depth, Value **ret, Report *report);

/* Italian and German systems show these in the places of # and @. */
static Value *with_plain_name(const char *text) {
    Buffer name = { 0 };
    while (*text) {
        const char *plain = text_after(text, "\xC2\xA3") ? "#" : text_after(text, "\xC2\xA7") ? "@" : NULL;
        buffer_append_n(&name, plain ? plain : text, 1);
        text += plain ? 2 : 1;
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

static void append_constants(Buffer *out, const Value *list) {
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
    if (!expression_uses_variables(text) || !inner.command) {
        buffer_append(out, text);
        return 0;
    }
    buffer_append(out, inner.name);
    VECTOR_FOREACH (const Parameter, parameter, &inner.parameters) {
        buffer_printf(out, " %s(", parameter->keyword);
        AUTO_VALUE Value *values = NULL;
        int r = 0;
        if (!expression_uses_variables(parameter->text))
            buffer_append(out, parameter->text);
        else if (holds_command(inner.command, command_attribute(inner.command, parameter->keyword)) &&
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
    if (attribute->form == form_variable || (attribute->form == form_target && *text != '%'))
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
    if (r >= 0)
        *ret = with_plain_names(attribute, values);
    return r;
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
            result = result == 0 || result == -EAGAIN ? r : result;
        }
        value_set(given, parameter->keyword, r < 0 ? value_new_text("") : value);
    }

    AUTO_REPORT Report faults = { 0 };
    command_check(statement->command, given, &checked, &faults);
    for (const Message *fault = faults.messages; fault && fault < faults.messages + faults.count; fault++)
        if (!value_contains_text(unjudged, fault->keyword)) {
            report_add(report, fault->kind, fault->id, "%s", fault->text);
            result = report_blame(report, fault->keyword, fault->kind == MESSAGE_ERROR ? -EINVAL : result);
        }
    if (result >= 0)
        *ret = TAKE(checked);
    return result;
}

static int bind_at(const Statement *statement, const Variables *variables, unsigned depth, Value **ret,
                   Report *report) {
    AUTO_VALUE Value *given = value_new_record();
    int r = 0;
    if (statement->kind == STATEMENT_OPERATOR)
        return operator_text_check(statement->name, report);
    if (statement->kind == STATEMENT_COMMAND)
        r = bind_command(statement, variables, depth, given, ret, report);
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

Value *statement_idle_keywords(const Statement *statement) {
    Value *keywords = value_new_list();
    VECTOR_FOREACH (const Parameter, parameter, &statement->parameters) {
        const Attribute *attribute =
            statement->command ? command_attribute(statement->command, parameter->keyword) : NULL;
        if (attribute && attribute->flags & ATTRIBUTE_NO_EFFECT)
            value_append_text(keywords, attribute->keyword);
    }
    return keywords;
}

static char *account_advice(const Statement *statement, const Variables *variables) {
    const Parameter *profile = statement_parameter(statement, "USRPRF");
    if (!text_equal(statement->name, "CRTUSRPRF") || (!profile && !(profile = statement_parameter(statement, "1"))))
        return text_copy("");
    AUTO_VALUE Value *values = NULL;
    expression_values(profile->text, variables, &values, NULL, NULL);
    const char *name = value_text(value_at(values, 0));
    if (!name || !name_is_valid(name))
        return text_format(" Create the account that %.64s names.", profile->text);
    AUTO_FREE char *account = text_lower(text_copy(name));
    if (account_find(false, account, &(id_t){ 0 }))
        return text_format(" The account %s will serve as %s.", account, name);
    return text_format(" For %s, create the account %s: useradd '%s'", name, account, account);
}

void statement_add_notice(const Statement *statement, const Variables *variables, Findings *findings) {
    if (statement->kind == STATEMENT_SKIPPED) {
        AUTO_FREE char *advice = account_advice(statement, variables);
        findings_add(findings, MESSAGE_INFO, statement->place, "SBS5030", "%s is skipped: %s.%s", statement->name,
                     cl_skip_reason(statement->name), advice);
        return;
    }
    AUTO_VALUE Value *keywords = statement_idle_keywords(statement);
    AUTO_FREE char *list = value_join(keywords, ", ");
    if (value_count(keywords) > 0)
        findings_add(findings, MESSAGE_INFO, statement->place, "SBS5031", "%s %s no effect on Linux.", list,
                     value_count(keywords) == 1 ? "has" : "have");
}
