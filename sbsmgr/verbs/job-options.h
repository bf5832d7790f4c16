/* The options of submit as they are typed, for it and for the verbs that borrow some. */
#pragma once

#include "sbsmgr/verbs/verb.h"

/* Adds those that were given to a record, as the daemon takes them. What goes as typed is left for it to judge. */
int job_options_read(const Invocation *invocation, Value *options);
/* For --input -: takes that out of such a record, and reads standard input whole. Gives whether it was there. */
int job_options_take_input(const Invocation *invocation, Value *options, Buffer *input);
/* The operands from `first` on, as a job's arguments, or with --shell as the one line that they make. */
Value *job_options_command(const Invocation *invocation, size_t first);
