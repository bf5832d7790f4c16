/* Starting jobs: selecting them from queues, routing them, and handing them to their subsystem's monitor. */
#pragma once

#include "policy/jobs/job.h"

/* Whether the subsystem can start jobs at all just now. */
bool dispatch_is_open(const Subsystem *subsystem);
/* The job that would start next from one of its queues, or NULL. */
Job *dispatch_select(const Subsystem *subsystem, const Queue *queue);
/* Routes a selected job and makes it active, or ends it as not-started. */
void dispatch_start(Job *job, Subsystem *subsystem);

/* The launch record (units/launch/launch.h) of an active job, without what it is to run. The context gives its
 * directory, umask, environment and name space, and may be NULL. */
Value *dispatch_launch_record(const Job *job, const Value *context);
/* In bytes, for one job. */
int64_t dispatch_log_limit(const Manager *manager);
