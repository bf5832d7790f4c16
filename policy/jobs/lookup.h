/* Finding the job that someone names. An ended job lasts until the turn ends. */
#pragma once

#include "policy/bus/call.h"
#include "policy/jobs/job.h"

/* By id, number, user/name or name. A bare name means the caller's own jobs, if any has that name. */
int job_lookup(Manager *manager, const Caller *caller, const char *name, Job **ret, Report *report);
/* The same, where * is the job that calls, with a permission required for the job's user. */
int call_find_job(Call *call, const char *name, Permission permission, Job **ret);
/* NULL if it is not kept any more. */
Job *job_lookup_serial(Manager *manager, int64_t serial);
