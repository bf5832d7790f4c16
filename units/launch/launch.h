/* Turning a new process into a job. It is told how by a launch record:
 *
 *   uid            who to become
 *   argv           a program, found through the job's PATH, and its arguments; or
 *   request        CL, for the request processor to run
 *   program        a routing program, which gets either of those as its arguments
 *   environment    a list of NAME=value; by default a plain one for the user
 *   directory      by default the user's home
 *   umask          by default 022
 *   variables      a record of the SBSMGR_ variables in common/model/program.h, which replace any others.
 *                  The libraries that they name go in front of PATH
 *   oom_score_adj  by default 0
 *   open_files     the soft limit on descriptors, if the caller has raised its own
 *
 * Descriptors 0 to 2 must be the job's, and START_REPORT_FD where the reason goes if it cannot start. */
#pragma once

#include <pwd.h>

#include "common/base/value.h"

/* For another user than ours it goes through sbsmgr-enter, which asks PAM first. The process is killed if its parent
 * dies, so that no job runs unwatched. */
_Noreturn void launch(const Value *record);

/* The second half, for a process that is its user by now. `account` may be NULL. */
_Noreturn void launch_as_self(const Value *record, const struct passwd *account);
_Noreturn void launch_fail(const char *format, ...) PRINTF_LIKE(1);

/* Where sbsmgr-enter reads the record. */
#define LAUNCH_RECORD_FD 4
