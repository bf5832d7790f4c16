/* The verbs that read or write CL and JES2 text. Each takes its own name as argv[0] and returns the exit status. */
#pragma once

#include <stdio.h>

#include "sbsmgr/client.h"

/* cl [COMMAND...]: one CL or JES2 command, or with none a prompt. */
int verb_cl(Client *client, int argc, char **argv);
/* run [--check] [--ccsid N] FILE|- [PARAMETER...] */
int verb_run(Client *client, int argc, char **argv);
/* export */
int verb_export(Client *client, int argc, char **argv);
/* apply [--dry-run] [--ccsid N] FILE|- */
int verb_apply(Client *client, int argc, char **argv);
/* qcmd REQUEST: the request processor, which a job whose request is CL runs. */
int verb_qcmd(Client *client, int argc, char **argv);

/* Prints a command's keywords, or says that there is no such command. Returns the exit status. */
int cl_help(const char *command_name);
/* Writes the reference of every command as Markdown. */
void cl_print_reference(FILE *out);
