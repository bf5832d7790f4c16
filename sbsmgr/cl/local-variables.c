/* The local commands that fill variables, and those for messages. */
#include <unistd.h>

#include "common/model/account.h"
#include "common/model/system-value.h"
#include "sbsmgr/cl/expression.h"
#include "sbsmgr/cl/local.h"

/* System values that programs read and nobody sets here, as formats of the present time. */
static const char *const fixed_values[][2] = {
    { "QDATE", "%y%m%d" },    { "QDATETIME", "%Y%m%d%H%M%S000000" },
    { "QDATFMT", "YMD" },     { "QYEAR", "%y" },
    { "QMONTH", "%m" },       { "QDAY", "%d" },
    { "QTIME", "%H%M%S" },    { "QHOUR", "%H" },
    { "QMINUTE", "%M" },      { "QSECOND", "%S" },
    { "QDAYOFWEEK", "*%^a" }, { "QSTRPRTWTR", "0" },
};

static const char *fixed_value_format(const char *name) {
    for (size_t i = 0; i < COUNT_OF(fixed_values); i++)
        if (text_equal(fixed_values[i][0], name))
            return fixed_values[i][1];
    return NULL;
}

bool local_accept_system_value(char **text) {
    return attribute_find(system_values, text_upper(*text)) || fixed_value_format(*text);
}

/* Puts the text in the variable that a keyword names, if the keyword was given. */
static int give(const Frame *frame, const Value *parameters, const char *keyword, const char *text, Report *report) {
    Variable *variable;
    const char *name = value_get_text(parameters, keyword);
    if (!name)
        return 0;
    int r = expression_variable(name, &frame->program->variables, &variable, report);
    return r < 0 ? r : variable_set_text(variable, text, report);
}

static int give_each(const Frame *frame, const Value *parameters, const char *const results[][2], size_t count,
                     Report *report) {
    int r = 0;
    for (size_t i = 0; r >= 0 && i < count; i++)
        r = give(frame, parameters, results[i][0], results[i][1], report);
    return r;
}

LOCAL_HANDLER(local_change_variable) {
    return expression_assign(value_get_text(parameters, "VAR"), value_get_text(parameters, "VALUE"),
                             &frame->program->variables, report);
}

/* As IBM i lays them out: each name in ten characters, and an object before its library. */
static char *lay_out(const Attribute *attribute, const Value *value) {
    Buffer text = { 0 };
    if (attribute->type == ATTRIBUTE_QUALIFIED) {
        QualifiedName id = qualified_name_split(value_text(value));
        buffer_printf(&text, "%-*s%s", NAME_LENGTH, id.name, id.library);
    } else if (!value_is_list(value)) {
        buffer_append(&text, value_is_text(value) ? value_text(value) : value_serialize(value));
    }
    VALUE_FOREACH (item, value)
        buffer_printf(&text, "%-*s", NAME_LENGTH, value_text(item));
    return buffer_take(&text);
}

static int read_system_value(Session *session, const char *name, Value **ret, Report *report) {
    AUTO_OUTLOOK Outlook outlook = { 0 };
    int r = session_look(session, &outlook, report);
    if (r < 0)
        return r;
    *ret = system_value(outlook.catalog, name);
    if (!text_equal(value_text(*ret), "*CALC"))
        return 0;
    AUTO_VALUE Value *filter = value_new_record(), *records = NULL;
    value_set_text(filter, "name", name);
    if ((r = client_list(session->client, "system-values", filter, &records, report)) >= 0)
        value_replace(ret, value_new_number(value_get_number(value_at(records, 0), "effective", 0)));
    return r;
}

LOCAL_HANDLER(local_retrieve_system_value) {
    const char *name = value_get_text(parameters, "SYSVAL"), *format = fixed_value_format(name);
    if (format) {
        char text[32];
        time_t now = time(NULL);
        /* Through a pointer, since the compiler cannot check a format that comes from a table. */
        size_t (*format_time)(char *, size_t, const char *, const struct tm *) = strftime;
        format_time(text, sizeof text, format, localtime(&now));
        return give(frame, parameters, "RTNVAR", text, report);
    }
    AUTO_VALUE Value *value = NULL;
    int r = read_system_value(frame->session, name, &value, report);
    if (r < 0)
        return r;
    AUTO_FREE char *text = lay_out(attribute_find(system_values, name), value);
    if (value_is_number(value))
        return expression_assign(value_get_text(parameters, "RTNVAR"), text, &frame->program->variables, report);
    return give(frame, parameters, "RTNVAR", text, report);
}

LOCAL_HANDLER(local_retrieve_job) {
    AUTO_VALUE Value *context = client_context(frame->session->client);
    const char *job = value_get_text(context, "job"), *slash = job ? strrchr(job, '/') : NULL;
    const char *library = value_get_text(context, "current_library");
    AUTO_FREE char *user = text_upper(account_user_name(geteuid()));
    AUTO_FREE char *number = slash ? text_copy_n(job, strcspn(job, "/")) : text_copy("000000");
    const char *const results[][2] = {
        { "JOB", slash ? slash + 1 : "SBSMGR" },
        { "USER", user },
        { "CURUSER", user },
        { "NBR", number },
        { "TYPE", isatty(STDIN_FILENO) ? "1" : "0" },
        { "CURLIB", library ? library : "*NONE" },
    };
    return give_each(frame, parameters, results, COUNT_OF(results), report);
}

LOCAL_HANDLER(local_send_message) {
    const char *id = value_get_text(parameters, "MSGID"), *text = value_get_text(parameters, id ? "MSGDTA" : "MSG");
    if (id ? value_get(parameters, "MSG") != NULL : !text)
        return report_error(report, -EINVAL, "CPD0072", "Exactly one of MSG and MSGID is needed.");
    if (!text)
        text = "(no text)";
    if (value_is(parameters, "MSGTYPE", "*ESCAPE")) {
        frame->has_escape = true;
        return report_error(report, -ECANCELED, id ? id : "CPF9898", "%s", text);
    }
    /* These two ids are IBM's way to send a text of one's own. */
    bool shows_id = id && !words_contain("CPF9897 CPF9898", id);
    AUTO_FREE char *shown = text_printable(text);
    fprintf(value_is(parameters, "MSGTYPE", "*DIAG") ? stderr : stdout, "%s%s%s\n", shows_id ? id : "",
            shows_id ? ": " : "", shown);
    return 0;
}

LOCAL_HANDLER(local_receive_message) {
    Report *caught = &frame->caught;
    bool wants_cause = value_is(parameters, "MSGTYPE", "*DIAG");
    size_t index = wants_cause || value_is(parameters, "MSGTYPE", "*ANY") ? 0 : caught->count - 1;
    Message *message = caught->count > (wants_cause ? 1 : 0) ? &caught->messages[index] : NULL;
    const char *text = message ? message->text : "", *library = message ? "QSYS" : "";
    const char *const results[][2] = {
        { "MSGID", message ? message->id : "" }, { "MSG", text },        { "MSGDTA", text },
        { "MSGF", message ? "QCPFMSG" : "" },    { "MSGFLIB", library }, { "SNDMSGFLIB", library },
    };
    int r = give_each(frame, parameters, results, COUNT_OF(results), report);
    if (message && value_is(parameters, "RMV", "*YES")) {
        free(message->text);
        memmove(message, message + 1, (--caught->count - index) * sizeof(Message));
    }
    return r;
}
