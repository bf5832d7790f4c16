#include "sbsmgr/cl/help.h"
#include "sbsmgr/cl/commands.h"
#include "sbsmgr/verbs/table.h"
#include "sbsmgr/verbs/verbs.h"

static void print_command(const Command *command) {
    printf("  %-12s%s\n", command->name, command->summary);
}

static int print_commands(void) {
    for (const CommandGroup *const *group = command_groups; *group; group++) {
        printf("%s:\n", (*group)->title);
        for (const Command *command = (*group)->commands; command->name; command++)
            print_command(command);
        putchar('\n');
    }
    puts(LOCAL_COMMANDS_TITLE ":");
    for (const LocalCommand *local = local_commands; local->command.name; local++)
        print_command(&local->command);
    return 0;
}

static int run_help(const Invocation *invocation) {
    const char *topic = verb_operand(invocation, 0);
    if (!topic) {
        verb_print_overview(stdout);
        return 0;
    }
    const char *second = verb_operand(invocation, 1);
    const Verb *verb = verb_find_in(topic, second);
    if (second && (!verb || text_equal(verb->name, topic))) {
        AUTO_FREE char *shown = text_excerpt(second);
        return verb_refuse(invocation, "help does not expect '%s'.", shown);
    }
    if (verb) {
        verb_print_help(verb);
        return 0;
    }
    if (text_equal(topic, "commands"))
        return print_commands();

    /* A topic in lower case that is close to a verb is more likely that than a command. */
    AUTO_FREE char *upper = text_upper(text_copy(topic));
    AUTO_FREE char *hint = verb_suggestion(NULL, topic);
    if (*hint && !cl_command_is_known(upper) && !text_equal(upper, topic))
        return report_error(invocation->report, -EINVAL, "SBS0005", "There is no verb '%s'.%s", topic, hint);
    return cl_help(upper);
}

const Verb help_verb = {
    .name = "help",
    .operands = "[VERB | COMMAND | SYSTEM-VALUE | commands]",
    .summary = "Explain a verb, a CL command or a system value",
    .example = "sbsmgr help CRTSBSD",
    .most = 2,
    .run = run_help,
};
