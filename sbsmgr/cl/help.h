/* What the tables say of each command, for `sbsmgr help` and for the manual. */
#pragma once

/* Prints a command's keywords, or says that there is no such command. Returns the exit status. */
int cl_help(const char *command_name);
/* Prints the reference of every command as Markdown. */
void cl_print_reference(void);
