/* What the tables say of each command, for `sbsmgr help` and for the manual. */
#include "sbsmgr/cl/commands.h"
#include "sbsmgr/cl/verbs.h"

#define KEYWORD_WIDTH 13
#define PAGE_WIDTH 100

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
    printf("  %-*s", KEYWORD_WIDTH - 2, heading);
    for (size_t column = KEYWORD_WIDTH; *text;) {
        size_t length = strcspn(text, " ");
        if (column > KEYWORD_WIDTH && column + 1 + length > PAGE_WIDTH)
            column = printf("\n%*s", KEYWORD_WIDTH + 1, "") - 1;
        column += printf("%s%.*s", column > KEYWORD_WIDTH ? " " : "", (int) length, text);
        text += length + strspn(text + length, " ");
    }
    putchar('\n');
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

int cl_help(const char *command_name) {
    AUTO_FREE char *name = text_upper(text_copy(command_name));
    const Command *command = cl_command_find(name);
    if (!command && cl_skip_reason(name)) {
        printf("%s is accepted and skipped: %s.\n", name, cl_skip_reason(name));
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

static void write_markdown(FILE *out, const char *text) {
    for (; *text; text++)
        fprintf(out, "%s%c", strchr("*|[_<", *text) ? "\\" : "", *text);
}

static void write_keyword(FILE *out, const Command *command, const Attribute *attribute) {
    AUTO_FREE char *use = describe_use(command, attribute), *values = attribute_describe(attribute);
    fprintf(out, "| %s | ", attribute->keyword);
    write_markdown(out, attribute->summary);
    fputs(" | ", out);
    write_markdown(out, values);
    ATTRIBUTE_FOREACH (element, attribute->elements) {
        AUTO_FREE char *description = describe_element(element);
        fputs("<br>", out);
        write_markdown(out, description);
    }
    fputs(" | ", out);
    write_markdown(out, use);
    fputs(" |\n", out);
}

static void write_command(FILE *out, const Command *command) {
    fprintf(out, "\n### %s\n\n", command->name);
    write_markdown(out, command->summary);
    fputs(".", out);
    if (command->failure_id)
        fprintf(out, " A failure ends with %s.", command->failure_id);
    AUTO_FREE char *unread = unread_keywords(command);
    if (*unread)
        fprintf(out, " Accepted, with no effect on Linux: %s.", unread);
    fputs("\n", out);
    const Attribute *attribute;
    for (size_t i = 0, n_written = 0; (attribute = command_attribute_at(command, i)); i++) {
        if (is_unread(attribute))
            continue;
        if (n_written++ == 0)
            fputs("\n| Keyword | Meaning | Values | Use |\n|---|---|---|---|\n", out);
        write_keyword(out, command, attribute);
    }
}

void cl_print_reference(FILE *out) {
    for (const CommandGroup *const *group = command_groups; *group; group++) {
        fprintf(out, "%s## %s\n", group == command_groups ? "" : "\n", (*group)->title);
        for (const Command *command = (*group)->commands; command->name; command++)
            write_command(out, command);
    }
    fputs("\n## " LOCAL_COMMANDS_TITLE "\n", out);
    for (const LocalCommand *local = local_commands; local->command.name; local++)
        write_command(out, &local->command);
    fputs("\n## Commands that are skipped\n\n| Commands | Why |\n|---|---|\n", out);
    for (const SkippedCommands *group = skipped_commands; group->names; group++)
        fprintf(out, "| %s | %s |\n", group->names, group->reason);
}
