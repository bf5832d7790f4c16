/* What people copy along with a command: sequence numbers, prompts, and the shell or SQL that ran it. */
#pragma once

#include "sbsmgr/text/located-text.h"

/* The length of the sequence number, with its date, that starts a line of an exported member; or 0. */
size_t wrapper_sequence_length(const char *line);
/* Skips blanks and the prompt of a command line. */
const char *wrapper_skip_prompt(const char *text);

/* If the text starts with `system` or `cl` and their options, the arguments that follow; else NULL. */
const char *wrapper_shell_arguments(const char *text);
/* Does to the arguments at `start` what a shell would. False if they go on in the next line. */
bool wrapper_unquote_shell(const LocatedText *line, size_t start, LocatedText *ret);

/* If the text starts with SQL's call of QCMDEXC, what follows its opening parenthesis; else NULL. */
const char *wrapper_sql_argument(const char *text);
/* Replaces such a call with the command in it. */
void wrapper_unquote_sql(LocatedText *command);
/* If the text is any other SQL, its first word, or for a call the SCHEMA.NAME of the procedure; else NULL. */
char *wrapper_sql_name(const char *text);
