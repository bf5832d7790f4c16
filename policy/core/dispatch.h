/* Starting jobs: selecting them from queues, routing them, and handing them to their subsystem's monitor. */
#pragma once

#include "policy/core/job.h"

/* Whether the subsystem can start jobs at all just now. */
bool dispatch_is_open(const Subsystem *subsystem);
/* The job that would start next from one of its queues, or NULL. */
Job *dispatch_select(const Subsystem *subsystem, const Queue *queue);
/* Lets others pass a selected job while it waits for a pool's memory, unless too many do so already. */
bool dispatch_defer(Job *job, Pool *pool);
/* Routes a selected job and makes it active, or ends it as not-started. */
void dispatch_start(Job *job, Subsystem *subsystem);

/* How to launch an active job, without what it is to run. The context may be NULL. Clear the result. */
Launch dispatch_launch(const Job *job, const JobContext *context);
/* All that a monitor needs to start a job. `like` is the job itself, or for one that still waits an active job that is
 * routed as it would be. The context is NULL if that is lost. Clear the result. */
JobOrder dispatch_order(const Job *job, const Job *like, const JobContext *context);
/* What sets a waiting job's order apart from another's of its submission: see order_make_like(). Clear it. */
JobOrder dispatch_sibling_order(const Job *job);
/* In bytes, for one job. */
int64_t dispatch_log_limit(const Manager *manager);

/* The class and the pool that such a job would get now, or NULL if it would not start. */
const Object *dispatch_foresee_class(const Subsystem *subsystem, const char *routing_data, const char *asp_group,
                                     int64_t *ret_pool_id);
/* The same for a waiting job. `ret_class` may be NULL. */
Pool *dispatch_foresee_pool(const Job *job, Subsystem *subsystem, const Object **ret_class);
