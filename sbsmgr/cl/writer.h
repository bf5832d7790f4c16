/* Commands as tidy CL that reads back as the same commands. */
#pragma once

#include "sbsmgr/cl/difference.h"

/* Appends a command with its checked parameters, and a line end. Defaults are left out, except on a CHG command. */
void command_write(Buffer *out, const Command *command, const Value *parameters);

/* With `shows_old`, a comment after each change gives the values that it replaces. */
char *edits_to_text(const Vector *edits, bool shows_old);
