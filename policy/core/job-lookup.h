/* Finding the job that someone names. An ended job lasts until the transaction ends. */
#pragma once

#include "policy/core/job.h"
#include "policy/core/module.h"

/* By id, number, user/name, name or label. A bare name means the caller's own jobs, if any has that name. */
int job_lookup(Manager *manager, const Caller *caller, const char *name, Job **ret, Report *report);
/* The same, where * is the job that calls, with a permission required for the job's user. */
int call_find_job(Call *call, const char *name, Permission permission, Job **ret);
/* The same, but of several with that name it takes the only one that is unfinished. CL has no such rule. */
int call_find_unfinished_job(Call *call, const char *name, Permission permission, Job **ret);
/* Refuses a caller who may not hold, cancel or change the job. Whoever controls a queue controls those that wait on it.
 */
int call_require_job_control(Call *call, const Job *job);
/* That queue's definition, or NULL. A local queue gives no control of shared jobs just by having their queue's name. */
const Object *job_controlling_queue(const Job *job);
/* On top of that, to hold or release it: an operator's hold is for operators. */
int call_require_hold_control(Call *call, const Job *job);
/* The caller's latest with that name. With an empty one, the latest batch job that is no hook. */
int call_find_latest_job(Call *call, const char *name, Job **ret);
/* The only unfinished one with that name, or if none is, the caller's latest. So it is the same job whether or not it
 * has just ended. */
int call_find_awaited_job(Call *call, const char *name, Job **ret);
/* NULL if it is not kept any more. */
Job *job_lookup_serial(Manager *manager, int64_t serial);
