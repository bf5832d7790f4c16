/* What prestart and communications entries share: the name space of their jobs, and finding programs in it. */
#pragma once

#include "policy/core/submission.h"
#include "policy/core/subsystem.h"

/* A submission for the account, with what the entry's JOBD gives. */
int entry_submission(const Subsystem *subsystem, const Object *entry, const char *user, Submission *ret,
                     Report *report);
/* The executable that a PGM value means to such a job. */
int entry_find_program(const Subsystem *subsystem, const Submission *submission, const char *program, char **ret_path,
                       Report *report);
