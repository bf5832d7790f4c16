/* Turning a new process into a job, as a Launch says. */
#pragma once

#include <pwd.h>

#include "common/protocol/job.h"
#include "units/launch/plan.h"

/* What a job gets that has no environment of its own. `account` may be NULL. */
Value *launch_plain_environment(const struct passwd *account);

/* Packs the plan for a launch. It asks neither a name service nor a file system: a job that needs those, or that is
 * another user's, goes through sbsmgr-enter. */
void launch_plan(const Launch *launch, Buffer *packed);

/* Becomes the job, in a process that is as plan_run() wants it. The last two may be NULL, and only save time for a job
 * of our own user. */
_Noreturn void launch_job(const Launch *launch, const struct passwd *own_account, const Builtin *builtin);
/* For a process that is the job's user. `account` and `builtin` may be NULL. */
_Noreturn void launch_as_self(const Launch *launch, const struct passwd *account, const Builtin *builtin);

/* Whether it is another user's, and needs nothing looked up beyond what that user's spawner has. */
bool launch_suits_user_spawner(const Launch *launch);
void launch_plan_for_user_spawner(const Launch *launch, Buffer *packed);
