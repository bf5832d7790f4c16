/* A line on the terminal that shows how a wait for many jobs is going. A child process draws it from a connection of
 * its own, so the wait itself stays one call that returns the moment the last job ends. */
#pragma once

#include "sbsmgr/client/client.h"

/* Follows a list of jobs, or with NULL all of the caller's. Gives 0 if standard error is not a terminal. */
pid_t progress_start(Mode mode, const Value *jobs);
/* Ends the child and wipes the line. */
void progress_stop(pid_t progress_pid);
/* For a signal handler that is about to exit, which ends the child too. */
void progress_wipe(void);
