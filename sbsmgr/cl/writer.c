#include "sbsmgr/cl/writer.h"

#include "common/model/tables/types.h"
#include "sbsmgr/cl/expression.h"
#include "sbsmgr/cl/statement.h"

#define LINE_WIDTH 100
#define INDENT "    "

/* Whether a command can stand between parentheses in a file, and be read back as the same text. */
static bool survives_unquoted(const char *command) {
    AUTO_FREE char *line = text_format("SBMJOB CMD(%s)", command), *printable = text_printable(command);
    AUTO_STATEMENT Statement statement = statement_from_text(line);
    const Parameter *parameter = statement_parameter(&statement, "CMD");
    return parameter && text_equal(parameter->text, command) && text_equal(printable, command) &&
           !strstr(command, NO_BREAK_SPACE) && !strchr("'&", *command);
}

static char *format_value(const Attribute *attribute, const Value *value) {
    if (attribute->type == ATTRIBUTE_COMMAND)
        return survives_unquoted(value_text(value)) ? text_copy(value_text(value))
                                                    : expression_quote(value_text(value));
    /* Each string is quoted anew, for the sake of the characters that a file cannot hold in one. */
    AUTO_FREE char *plain = attribute_format(attribute, value);
    Buffer out = { 0 };
    for (const char *next = plain; *next;) {
        const char *end = *next == '\'' ? skip_string(next) : next + 1;
        AUTO_FREE char *piece = text_copy_n(next, end - next);
        AUTO_VALUE Value *values = NULL;
        if (*next == '\'' && expression_values(piece, &(Variables){ 0 }, &values, NULL, NULL) >= 0) {
            free(piece);
            piece = expression_quote(value_text(value_at(values, 0)));
        }
        buffer_append(&out, piece);
        next = end;
    }
    return buffer_take(&out);
}

static bool is_implied(const Command *command, const Value *parameters, const Attribute *attribute,
                       const Value *value) {
    /* A grant is spelled out, so that nobody has to know the default to see what it gives. */
    bool is_grant = text_equal(attribute->keyword, "AUT") && value_get(parameters, "USER");
    if (command->kind == COMMAND_CHANGE || is_grant)
        return !value;
    AUTO_VALUE Value *fallback = attribute_default(attribute);
    return !value || (value_equal(value, fallback) && !(attribute->flags & ATTRIBUTE_KEY));
}

void command_write(Buffer *out, const Command *command, const Value *parameters) {
    size_t column = strlen(command->name);
    buffer_append(out, command->name);
    const Attribute *attribute;
    for (size_t i = 0; (attribute = command_attribute_at(command, i)); i++) {
        const Value *value = value_get(parameters, attribute->keyword);
        if (is_implied(command, parameters, attribute, value))
            continue;
        AUTO_FREE char *text = format_value(attribute, value),
                       *parameter = text_format("%s(%s)", attribute->keyword, text);
        bool wraps = i > 0 && column + utf8_length(parameter) + strlen("  +") > LINE_WIDTH;
        buffer_printf(out, "%s%s", wraps ? " +\n" INDENT : " ", parameter);
        column = (wraps ? strlen(INDENT) : column + 1) + utf8_length(parameter);
    }
    buffer_append(out, "\n");
}

static void write_old_values(Buffer *out, const Edit *edit) {
    AUTO_BUFFER Buffer old = { 0 };
    VALUE_FOREACH_MEMBER (member, edit->replaced) {
        AUTO_FREE char *text =
            member.value ? format_value(command_attribute(edit->command, member.key), member.value) : NULL;
        if (text)
            buffer_printf(&old, " %s(%s)", member.key, text);
    }
    /* Unlike a comment, a remark cannot be ended by the text in it. */
    if (old.length > 0)
        buffer_printf(out, INDENT "-- was%s\n", old.data);
}

/* A blank line goes before each new type, and around an object that has entries. */
static bool starts_paragraph(const Edit *previous, const Edit *edit) {
    const ObjectType *before = previous ? previous->command->type : NULL, *type = edit->command->type;
    if (!previous || !type)
        return false;
    if (type->parent && qualified_name_compare(&previous->id, &edit->id) == 0)
        return false;
    return type != before;
}

char *edits_to_text(const Vector *edits, bool shows_old) {
    Buffer out = { 0 };
    const Edit *previous = NULL;
    const char *group = NULL;
    AUTO_VALUE Value *varied_off = value_new_record();
    VECTOR_FOREACH (const Edit, edit, edits) {
        if (starts_paragraph(previous, edit))
            buffer_append(&out, "\n");
        if (edit->asp_group && !text_equal(edit->asp_group, group))
            buffer_printf(&out, "SETASPGRP ASPGRP(%s)\n", group = edit->asp_group);
        /* A library can be made only in a group that is available. */
        const char *device = edit->command->type == &library_type ? value_get_text(edit->parameters, "ASPDEV") : NULL;
        if (device && value_get_flag(varied_off, device)) {
            buffer_printf(&out, "VRYCFG CFGOBJ(%s) CFGTYPE(*DEV) STATUS(*ON)\n", device);
            value_unset(varied_off, device);
        }
        if (edit->command->type == &asp_device_type && edit->command->kind == COMMAND_CREATE)
            value_set_flag(varied_off, edit->id.name, true);
        command_write(&out, edit->command, edit->parameters);
        if (shows_old)
            write_old_values(&out, edit);
        previous = edit->command->type ? edit : previous;
    }
    return buffer_take(&out);
}
