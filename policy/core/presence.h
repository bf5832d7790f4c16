/* Has logind count a user with active jobs as present. It would otherwise remove the user's shared memory, semaphores
 * and runtime folder at each logout. A unit holds a session open for that, so the jobs stay in their pools. */
#pragma once

#include "policy/core/job.h"

/* After the commit, for a job that is about to start with that environment. Returns the runtime folder, if the job
 * must wait for it. */
char *presence_ensure(const Job *job, const Value *environment);
