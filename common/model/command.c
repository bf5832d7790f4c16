#include "common/model/command.h"

#include <errno.h>

/* More than this many faults in one command are noise. */
#define FAULTS_REPORTED 20

static const Command *command_search(const char *name, const ObjectType *type, CommandKind kind) {
    for (const CommandGroup *const *group = command_groups; *group; group++)
        for (const Command *command = (*group)->commands; command->name; command++)
            if (name ? strcasecmp(command->name, name) == 0 : command->type == type && command->kind == kind)
                return command;
    return NULL;
}

const Command *command_find(const char *name) {
    return name ? command_search(name, NULL, COMMAND_ACTION) : NULL;
}

const Command *command_for_type(const ObjectType *type, CommandKind kind) {
    return command_search(NULL, type, kind);
}

char *command_names(void) {
    Buffer names = { 0 };
    for (const CommandGroup *const *group = command_groups; *group; group++)
        for (const Command *command = (*group)->commands; command->name; command++)
            buffer_join(&names, " ", command->name);
    return buffer_take(&names);
}

int command_lookup(const char *name, const Command **ret, Report *report) {
    const Command *command = command_find(name);
    if (!command) {
        AUTO_FREE char *names = command_names(), *hint = report_suggestion(names, name), *shown = text_excerpt(name);
        return report_error(report, -EINVAL, "CPD0030", "There is no command %s.%s", shown, hint);
    }
    *ret = command;
    return 0;
}

const ObjectType *object_type_at(size_t index) {
    for (const CommandGroup *const *group = command_groups; *group; group++)
        for (const ObjectType *const *type = (*group)->types; type && *type; type++)
            if (index-- == 0)
                return *type;
    return NULL;
}

const ObjectType *object_type_find(const char *name) {
    const ObjectType *type;
    for (size_t i = 0; (type = object_type_at(i)); i++)
        if (text_equal(type->name, name))
            return type;
    return NULL;
}

static bool command_takes(const Command *command, const Attribute *attribute) {
    if (command->kind == COMMAND_CREATE || attribute->flags & ATTRIBUTE_KEY)
        return true;
    return command->kind == COMMAND_CHANGE && !(attribute->flags & ATTRIBUTE_CREATE_ONLY);
}

const Attribute *command_attribute_at(const Command *command, size_t index) {
    const Attribute *inherited = command->type ? command->type->attributes : NULL;
    ATTRIBUTE_FOREACH (attribute, inherited)
        if (command_takes(command, attribute) && index-- == 0) {
            const Attribute *replacement = attribute_find(command->attributes, attribute->keyword);
            return replacement ? replacement : attribute;
        }
    ATTRIBUTE_FOREACH (attribute, command->attributes)
        if (!attribute_find(inherited, attribute->keyword) && index-- == 0)
            return attribute;
    return NULL;
}

const Attribute *command_attribute(const Command *command, const char *keyword) {
    const Attribute *attribute;
    for (size_t i = 0; (attribute = command_attribute_at(command, i)); i++)
        if (strcasecmp(attribute->keyword, keyword) == 0)
            return attribute;
    return NULL;
}

const Attribute *command_positional(const Command *command, size_t position) {
    char keyword[16];
    for (const char *cursor = command->positions; words_next(&cursor, keyword, sizeof keyword);)
        if (position-- == 0)
            return command_attribute(command, keyword);
    return NULL;
}

bool command_requires(const Command *command, const Attribute *attribute) {
    return attribute->flags & ATTRIBUTE_REQUIRED &&
           (command->kind != COMMAND_CHANGE || attribute->flags & ATTRIBUTE_KEY);
}

static int refuse_keyword(const Command *command, const char *keyword, Report *report) {
    AUTO_BUFFER Buffer keywords = { 0 };
    const Attribute *attribute;
    for (size_t i = 0; (attribute = command_attribute_at(command, i)); i++)
        buffer_join(&keywords, " ", attribute->keyword);
    AUTO_FREE char *hint = report_suggestion(buffer_text(&keywords), keyword), *shown = text_excerpt(keyword);
    if (*hint || keywords.length == 0)
        report_add(report, MESSAGE_ERROR, "CPD0043", "%s has no keyword %s.%s", command->name, shown, hint);
    else
        report_add(report, MESSAGE_ERROR, "CPD0043", "%s has no keyword %s. It takes: %s.", command->name, shown,
                   buffer_text(&keywords));
    return report_blame(report, shown, -EINVAL);
}

static bool is_left_out(const Command *command, const Attribute *attribute, const Value *value) {
    while (value_count(value) == 1)
        value = value_at(value, 0);
    if (!value || (value_is_list(value) && value_count(value) == 0) || text_equal(value_text(value), "*N"))
        return true;
    return (command->kind == COMMAND_CHANGE || command->keeps_same) && !(attribute->flags & ATTRIBUTE_KEY) &&
           value_is_text(value) && strcasecmp(value_text(value), "*SAME") == 0;
}

static int check_parameter(const Command *command, const Attribute *attribute, const Value *value, Value *result,
                           Report *report) {
    Value *checked = NULL;
    if (!is_left_out(command, attribute, value)) {
        int r = attribute_check(attribute, value, &checked, report);
        if (r < 0)
            return r;
    } else if (command_requires(command, attribute)) {
        AUTO_FREE char *allowed = attribute_describe(attribute);
        return report_error(report, -EINVAL, "CPD0072", "%s needs %s, which takes %s.", command->name,
                            attribute->keyword, allowed);
    } else if (command->kind != COMMAND_CHANGE) {
        checked = attribute_default(attribute);
    }
    if (checked)
        value_set(result, attribute->keyword, checked);
    return 0;
}

static int check_one_key(const Command *command, const Value *parameters, Report *report) {
    AUTO_BUFFER Buffer keys = { 0 };
    unsigned n_given = 0;
    ATTRIBUTE_FOREACH (attribute, command->type->attributes + 1)
        if (attribute->flags & ATTRIBUTE_KEY) {
            buffer_join(&keys, " and ", attribute->keyword);
            n_given += value_get(parameters, attribute->keyword) != NULL;
        }
    if (n_given != 1)
        return report_error(report, -EINVAL, "CPD0072", "%s needs exactly one of %s.", command->name,
                            buffer_text(&keys));
    return 0;
}

int command_check(const Command *command, const Value *given, Value **ret, Report *report) {
    AUTO_VALUE Value *known = value_new_record(), *result = value_new_record();
    unsigned n_faults = 0;
    VALUE_FOREACH_MEMBER (member, given) {
        const Attribute *attribute = command_attribute(command, member.key);
        if (attribute)
            value_set(known, attribute->keyword, value_ref(member.value));
        else if (refuse_keyword(command, member.key, report) < 0 && ++n_faults == FAULTS_REPORTED)
            return -EINVAL;
    }

    const Attribute *attribute;
    for (size_t i = 0; (attribute = command_attribute_at(command, i)); i++)
        n_faults += check_parameter(command, attribute, value_get(known, attribute->keyword), result, report) < 0;
    if (n_faults > 0 ||
        (command->type && command->type->flags & OBJECT_ONE_KEY && check_one_key(command, result, report) < 0))
        return -EINVAL;
    *ret = TAKE(result);
    return 0;
}

int command_fail(const Command *command, const Value *parameters, int error, Report *report) {
    report_keep_errors(report);
    if (!report)
        return error;
    const char *last = report->count > 0 ? report->messages[report->count - 1].id : "";
    if (command->failure_id ? text_equal(last, command->failure_id) : text_after(last, "CPF") != NULL)
        return error;

    const char *id = command->failure_id ? command->failure_id : "CPF0001";
    if (!command->type || !command_defines(command))
        return report_error(report, error, id, "%s failed.", command->name);

    const ObjectType *type = command->type->parent ? command->type->parent : command->type;
    const Value *name = value_get(parameters, type->attributes->keyword);
    while (value_count(name) == 1)
        name = value_at(name, 0);
    AUTO_FREE char *shown = text_excerpt(value_is_text(name) ? value_text(name) : "");
    AUTO_FREE char *subject = text_format("%s%s%s", type->noun, *shown ? " " : "", shown);
    if (*subject >= 'a')
        *subject -= 'a' - 'A';
    const char *verb = command->type->parent || command->kind == COMMAND_CHANGE ? "changed"
                       : command->kind == COMMAND_CREATE                        ? "created"
                                                                                : "deleted";
    return report_error(report, error, id, "%s not %s.", subject, verb);
}
