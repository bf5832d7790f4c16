/* Edits as tidy CL that reads back as the same edits. */
#pragma once

#include "sbsmgr/cl/difference.h"

/* With `shows_old`, a comment after each change gives the values that it replaces. */
char *edits_to_text(const Vector *edits, bool shows_old);
