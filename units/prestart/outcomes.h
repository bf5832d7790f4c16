/* How the requests of a set of workers end: the timeouts, and counting and telling of those that fail. */
#pragma once

#include "units/prestart/worker-set.h"

/* The job has just taken a request. The tag is its client's, if the program has said that. */
void outcome_await(Worker *worker, Optional tag);
void outcome_note_unread(Worker *worker, bool is_unread);
/* The job is through with its request, if it had one. `failure` is NULL for a success. */
void outcome_settle(Worker *worker, const char *failure);
/* The same for a job that has ended. */
void outcome_settle_by_result(Worker *worker);
/* Its runner has found the client of that request silent. */
void outcome_drop_silent(Worker *worker, int64_t use);
/* Tells a daemon that has come back of the failures that it missed. */
void outcomes_report(WorkerSet *set);
