#include "sbsmgr/cl/help.h"

#include "common/base/quantity.h"
#include "common/model/system-value.h"
#include "sbsmgr/cl/commands.h"
#include "sbsmgr/client/client.h"
#include "sbsmgr/display/paragraph.h"

#define KEYWORD_WIDTH 13

static size_t position_of(const Command *command, const Attribute *attribute) {
    const Attribute *positional;
    for (size_t i = 0; (positional = command_positional(command, i)); i++)
        if (positional == attribute)
            return i + 1;
    return 0;
}

static const char *default_of(const Command *command, const Attribute *attribute) {
    bool keeps = (command->kind == COMMAND_CHANGE || command->keeps_same) && !(attribute->flags & ATTRIBUTE_KEY);
    return keeps && !text_equal(attribute->fallback, "*") ? "*SAME" : attribute->fallback;
}

static char *describe_use(const Command *command, const Attribute *attribute) {
    Buffer notes = { 0 };
    if (command_requires(command, attribute)) {
        buffer_append(&notes, "required");
    } else if (default_of(command, attribute)) {
        buffer_append(&notes, "default ");
        buffer_append(&notes, default_of(command, attribute));
    }
    if (position_of(command, attribute) > 0) {
        buffer_join(&notes, ", ", "position");
        buffer_printf(&notes, " %zu", position_of(command, attribute));
    }
    if (attribute->flags & ATTRIBUTE_NO_EFFECT)
        buffer_join(&notes, ", ", "no effect on Linux");
    if (attribute->flags & ATTRIBUTE_OURS)
        buffer_join(&notes, ", ", "not on IBM i");
    return buffer_take(&notes);
}

static char *describe_element(const Attribute *element) {
    AUTO_FREE char *values = attribute_describe(element);
    return text_format("%s: %s%s%s. %s", element->keyword, values, element->fallback ? ", default " : "",
                       element->fallback ? element->fallback : "", element->summary);
}

static void print_wrapped(const char *heading, const char *text) {
    paragraph_print(stdout, label_format("  %s", heading).text, KEYWORD_WIDTH, text);
}

static bool is_unread(const Attribute *attribute) {
    return attribute->type == ATTRIBUTE_ANYTHING && attribute->flags & ATTRIBUTE_NO_EFFECT;
}

static char *unread_keywords(const Command *command) {
    Buffer keywords = { 0 };
    const Attribute *attribute;
    for (size_t i = 0; (attribute = command_attribute_at(command, i)); i++)
        if (is_unread(attribute))
            buffer_join(&keywords, ", ", attribute->keyword);
    return buffer_take(&keywords);
}

static void print_keyword(const Command *command, const Attribute *attribute) {
    AUTO_FREE char *use = describe_use(command, attribute), *values = attribute_describe(attribute);
    AUTO_FREE char *summary = text_format("%s%s%s%s", attribute->summary, *use ? " (" : "", use, *use ? ")" : "");
    print_wrapped(attribute->keyword, summary);
    print_wrapped("", values);
    ATTRIBUTE_FOREACH (element, attribute->elements) {
        AUTO_FREE char *description = describe_element(element), *item = text_format("- %s", description);
        print_wrapped("", item);
    }
}

static void print_system_value(const Attribute *value) {
    AUTO_FREE char *values = attribute_describe(value);
    print_wrapped(value->keyword, value->summary);
    print_wrapped("Values", values);
    print_wrapped("Default", value->fallback);
    printf("\nIt is a system value. To see it and to change it:\n"
           "  sbsmgr cl 'DSPSYSVAL %s'\n  sbsmgr cl 'CHGSYSVAL %s VALUE'\n",
           value->keyword, value->keyword);
}

int cl_help(const char *command_name) {
    AUTO_FREE char *name = text_upper(text_copy(command_name));
    const Command *command = cl_command_find(name);
    if (!command && attribute_find(system_values, name)) {
        print_system_value(attribute_find(system_values, name));
        return 0;
    }
    if (!command && cl_skip_reason(name)) {
        printf("%s is accepted and skipped: %s.\n", name, cl_skip_reason(name));
        return 0;
    }
    if (!command && foreign_reason(unsupported_commands, name)) {
        printf("%s fails when it is reached: %s.\n", name, foreign_reason(unsupported_commands, name));
        return 0;
    }
    if (!command) {
        AUTO_REPORT Report report = { 0 };
        int r = cl_refuse_command(name, &report);
        report_print(&report, NULL);
        return exit_status_of(r);
    }
    printf("%s: %s\n%s", command->name, command->summary, command_attribute_at(command, 0) ? "\n" : "");
    const Attribute *attribute;
    for (size_t i = 0; (attribute = command_attribute_at(command, i)); i++)
        if (!is_unread(attribute))
            print_keyword(command, attribute);
    AUTO_FREE char *unread = unread_keywords(command);
    if (*unread) {
        printf("\nAccepted, with no effect on Linux:\n");
        print_wrapped("", unread);
    }
    if (command->failure_id)
        printf("\nA failure ends with message %s.\n", command->failure_id);
    return 0;
}

static void print_keyword_row(const Command *command, const Attribute *attribute) {
    AUTO_FREE char *use = describe_use(command, attribute), *values = attribute_describe(attribute);
    printf("| %s | ", attribute->keyword);
    markdown_print(attribute->summary);
    fputs(" | ", stdout);
    markdown_print(values);
    ATTRIBUTE_FOREACH (element, attribute->elements) {
        AUTO_FREE char *description = describe_element(element);
        fputs("<br>", stdout);
        markdown_print(description);
    }
    fputs(" | ", stdout);
    markdown_print(use);
    fputs(" |\n", stdout);
}

static void print_command_section(const Command *command) {
    printf("\n### %s\n\n", command->name);
    markdown_print(command->summary);
    fputs(".", stdout);
    if (command->failure_id)
        printf(" A failure ends with %s.", command->failure_id);
    AUTO_FREE char *unread = unread_keywords(command);
    if (*unread)
        printf(" Accepted, with no effect on Linux: %s.", unread);
    fputs("\n", stdout);
    const Attribute *attribute;
    for (size_t i = 0, n_written = 0; (attribute = command_attribute_at(command, i)); i++) {
        if (is_unread(attribute))
            continue;
        if (n_written++ == 0)
            fputs("\n| Keyword | Meaning | Values | Use |\n|---|---|---|---|\n", stdout);
        print_keyword_row(command, attribute);
    }
}

static void print_foreign(const char *title, const ForeignCommands *table) {
    printf("\n## %s\n\n| Commands | Why |\n|---|---|\n", title);
    for (const ForeignCommands *group = table; group->names; group++)
        printf("| %s | %s |\n", group->names, group->reason);
}

void cl_print_reference(void) {
    for (const CommandGroup *const *group = command_groups; *group; group++) {
        printf("%s## %s\n", group == command_groups ? "" : "\n", (*group)->title);
        for (const Command *command = (*group)->commands; command->name; command++)
            print_command_section(command);
    }
    fputs("\n## " LOCAL_COMMANDS_TITLE "\n", stdout);
    for (const LocalCommand *local = local_commands; local->command.name; local++)
        print_command_section(&local->command);
    print_foreign("Commands that are skipped", skipped_commands);
    print_foreign("Commands that fail when they are reached", unsupported_commands);
}
