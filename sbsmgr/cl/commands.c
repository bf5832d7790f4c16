#include "sbsmgr/cl/commands.h"

#include <errno.h>

#include "sbsmgr/jes2/subject.h"

const char *cl_skip_reason(const char *name) {
    return foreign_reason(skipped_commands, name);
}

const Command *cl_command_find(const char *name) {
    const Command *command = command_find(name);
    for (const LocalCommand *local = local_commands; !command && local->command.name; local++)
        if (strcasecmp(local->command.name, name) == 0)
            command = &local->command;
    return command;
}

bool cl_command_is_known(const char *name) {
    return cl_command_find(name) || cl_skip_reason(name) || foreign_reason(unsupported_commands, name);
}

char *cl_command_names(void) {
    AUTO_FREE char *common = command_names();
    Buffer names = { 0 };
    buffer_append(&names, common);
    for (const LocalCommand *local = local_commands; local->command.name; local++)
        buffer_join(&names, " ", local->command.name);
    return buffer_take(&names);
}

int cl_refuse_command(const char *name, Report *report) {
    const char *slash = strrchr(name, '/');
    AUTO_FREE char *names = cl_command_names(), *shown = text_excerpt(name);
    AUTO_FREE char *hint = report_suggestion(names, slash ? slash + 1 : name);
    if (subject_find(name, &(const char *){ NULL }))
        text_replace(&hint, " A JES2 command starts with $, which a shell keeps only inside apostrophes.");
    return report_error(
        report, -EINVAL, "CPD0030", "There is no command %s.%s%s", shown,
        *hint ? hint : " 'sbsmgr help commands' lists those there are.",
        name_is_valid(slash ? slash + 1 : name) ? " A program of that name in a library's folder would be run." : "");
}
