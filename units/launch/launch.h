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
 *   oom_score_adj  by default 0 */
#pragma once

#include <pwd.h>

#include "common/base/value.h"
#include "units/launch/plan.h"

/* Packs the plan for a record. It asks neither a name service nor a file system: a job that needs those, or that is
 * another user's, goes through sbsmgr-enter. */
void launch_plan(const Value *record, Buffer *packed);

/* Becomes the job, in a process that is as plan_run() wants it. */
_Noreturn void launch(const Value *record);
/* The same for a process that is the job's user by now. `account` may be NULL. */
_Noreturn void launch_as_self(const Value *record, const struct passwd *account);
