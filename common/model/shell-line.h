/* Lines for /bin/sh. */
#pragma once

#include "common/base/value.h"

/* The arguments that run the line. */
Value *shell_line_argv(const char *line);
/* Arguments quoted as for a shell, so that one can see where each ends. */
char *shell_line_from_argv(const Value *argv);
/* The line with $1 in place of each mark, quoted so that it stays one word. A backslash keeps a mark as it is, but
 * with quotes inside it: the mark itself is never in the result. */
char *shell_line_refer_to_argument(const char *line, const char *mark);
/* The file name of the first program in the line, or NULL if that is not plain to see. It is made public, so it is
 * never a part of an assignment, whose value may be a secret. */
char *shell_line_program(const char *line);
