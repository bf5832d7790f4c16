/* For the files of the jobs module: keeping the table of unfinished jobs. */
#pragma once

#include "policy/jobs/job.h"

/* Counts a job in (1) or out (-1) of the unfinished. */
void job_count(Job *job, int change);
/* Puts it on a queue without changing its place in the order of arrival. */
void job_join_queue(Job *job, Queue *queue);
/* Gives an active job its Activity, from what its row says. */
void job_attach(Job *job, Subsystem *subsystem, Site *site);
/* Ends or releases the jobs that wait for those that have ended. */
void jobs_settle_dependants(Manager *manager);
