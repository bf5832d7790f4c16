/* The shared jobs that the spool has given to this member, until it has heard how their runs came out. */
#pragma once

#include "policy/spool/spool.h"

void holdings_add(Spool *spool, Job *job);
/* For any job of the mirror. */
void holdings_remove(Spool *spool, Job *job);
void holdings_clear(Spool *spool);

/* For a job that the row gives to this member, which does not hold it. */
void holdings_take(Spool *spool, Job *job, const SpoolRow *row, bool is_new_claim, bool may_run);
/* For one that it holds: obeys the row, and returns whether the job stays as it is. */
bool holdings_keep(Spool *spool, Job *job, const SpoolRow *row);

/* After the dispatcher has had its turn: gives back what has not started. */
void holdings_review(Spool *spool);
void holdings_renew_leases(Spool *spool);
size_t holdings_count_running(const Spool *spool);
/* Kills those that run. */
void holdings_abandon(Spool *spool, const char *why);

/* After a round that may not have arrived. */
void holdings_report_again(Spool *spool);
/* Adds the results that have not been sent to one list, and what is new in their logs to another. With `all_logs`, also
 * those of the jobs that run. */
void holdings_report(Spool *spool, bool all_logs, Value *results, Value *pieces);
