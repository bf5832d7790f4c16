#include "sbsmgr/cl/program.h"

#include <errno.h>

static void message_monitors_clear(Vector *message_monitors) {
    VECTOR_FOREACH (MessageMonitor, monitor, message_monitors) {
        value_unref(monitor->ids);
        free(monitor->compared);
        free(monitor);
    }
    vector_clear(message_monitors);
}

void program_clear(Program *program) {
    VECTOR_FOREACH (Instruction, instruction, &program->instructions) {
        statement_clear(&instruction->statement);
        message_monitors_clear(&instruction->message_monitors);
        free(instruction);
    }
    vector_clear(&program->instructions);
    message_monitors_clear(&program->message_monitors);
    variables_clear(&program->variables);
    vector_clear(&program->parameters);
}

const MessageMonitor *message_monitors_match(const Vector *message_monitors, const Report *report) {
    VECTOR_FOREACH (const MessageMonitor, monitor, message_monitors)
        for (size_t i = 0; i < report->count; i++)
            VALUE_FOREACH (pattern, monitor->ids) {
                const Message *message = &report->messages[i];
                if (message->kind == MESSAGE_ERROR && message_id_matches(value_text(pattern), message->id) &&
                    (!monitor->compared || strstr(message->text, monitor->compared)))
                    return monitor;
            }
    return NULL;
}

static int pass_argument(Variable *variable, const char *text, Report *report) {
    if (variable->type == VARIABLE_CHARACTER && utf8_length(text) > variable->length)
        report_warning(report, "SBS5041", "%s holds %u characters, so the rest of its parameter is cut off.",
                       variable->name, variable->length);
    return variable_set_text(variable, text, report) < 0 ? -EINVAL : 0;
}

static char *parameter_names(const Program *program) {
    Buffer names = { 0 };
    VECTOR_FOREACH (const Variable, variable, &program->parameters)
        buffer_join(&names, " ", variable->name);
    return buffer_take(&names);
}

static int pass_named_arguments(const Program *program, const Value *arguments, Report *report) {
    VALUE_FOREACH_MEMBER (argument, arguments) {
        AUTO_FREE char *name = text_format("&%s", argument.key);
        Variable *variable = variables_find(&program->variables, name);
        int64_t position;
        if (text_to_number(argument.key, &position) >= 0)
            variable = (size_t) position <= program->parameters.count ? program->parameters.items[position - 1] : NULL;
        if (!variable || !vector_contains(&program->parameters, variable)) {
            AUTO_FREE char *names = parameter_names(program);
            return report_error(report, -EINVAL, "CPD0043", "The command has no parameter %.64s: its PGM has PARM(%s).",
                                argument.key, names);
        }
        if (pass_argument(variable, value_text(argument.value), report) < 0)
            return -EINVAL;
    }
    return 0;
}

int program_pass_arguments(const Program *program, const Value *arguments, Report *report) {
    if (value_is_record(arguments))
        return pass_named_arguments(program, arguments, report);
    size_t n_wanted = program->parameters.count;
    if (value_count(arguments) != n_wanted) {
        AUTO_FREE char *names = parameter_names(program);
        return report_error(report, -EINVAL, "CPD0172", "The program takes %zu parameter%s%s%s, but got %zu.", n_wanted,
                            n_wanted == 1 ? "" : "s", n_wanted > 0 ? ", " : "", names, value_count(arguments));
    }
    VALUE_FOREACH (argument, arguments)
        if (pass_argument(program->parameters.items[argument_index], value_text(argument), report) < 0)
            return -EINVAL;
    return 0;
}
