#include "sbsmgr/cl/commands.h"

#include <errno.h>

#include "sbsmgr/jes2/subject.h"

/* Only commands that a script can do without: none of them gives it a value, or holds work back. */
const SkippedCommands skipped_commands[] = {
    { "CRTOUTQ CHGOUTQ DLTOUTQ CLROUTQ HLDOUTQ RLSOUTQ STRPRTWTR STRRMTWTR ENDWTR HLDWTR RLSWTR CRTDEVPRT CHGDEVPRT "
      "CRTPRTF CHGPRTF OVRPRTF DLTSPLF DLTOVR",
      "there is no spooling, and a job's output goes to its log" },
    { "CRTMSGQ CHGMSGQ DLTMSGQ CLRMSGQ RMVMSG CRTMSGF DLTMSGF ADDMSGD CHGMSGD RMVMSGD ADDRPYLE CHGRPYLE RMVRPYLE",
      "there are no message queues or message files" },
    { "CRTDTAQ DLTDTAQ CRTDTAARA CHGDTAARA DLTDTAARA", "there are no data queues or data areas" },
    { "CRTSRCPF DCLF CRTJRN CRTJRNRCV", "there are no database files or journals" },
    { "STRTCP STRTCPSVR ENDTCPSVR STRTCPIFC STRHOSTSVR ENDHOSTSVR STRMSF ENDMSF",
      "systemd starts and ends the host's own services" },
    { "STRCLNUP CHGCLNUP ENDCLNUP RCLRSC RCLACTGRP", "there is nothing of that kind to clean up" },
    { "COPYRIGHT DCLPRCOPT DMPCLPGM", "programs are not compiled" },
    { "CRTUSRPRF CHGUSRPRF DLTUSRPRF", "a user profile is a Linux account, which sbsmgr leaves alone" },
    { 0 },
};

const char *cl_skip_reason(const char *name) {
    for (const SkippedCommands *group = skipped_commands; group->names; group++)
        if (words_contain(group->names, name))
            return group->reason;
    return NULL;
}

const Command *cl_command_find(const char *name) {
    const Command *command = command_find(name);
    for (const LocalCommand *local = local_commands; !command && local->command.name; local++)
        if (strcasecmp(local->command.name, name) == 0)
            command = &local->command;
    return command;
}

bool cl_command_is_known(const char *name) {
    return cl_command_find(name) || cl_skip_reason(name);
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
    return report_error(report, -EINVAL, "CPD0030", "There is no command %s.%s", shown,
                        *hint ? hint : " 'sbsmgr help commands' lists those there are.");
}
