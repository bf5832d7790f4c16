/* While a queue's jobs are short, a place should not stand empty for the way from the monitor through a commit and
 * back. So the next jobs are offered to the monitor ahead of time, and it starts one as soon as a job like it has
 * ended.
 *
 * An offered job still waits on its queue. The offer is stored before it is made, so that nothing is ever started
 * twice, and offer-counter.h says whether it has been taken. An offer stands only while dispatch would make the same
 * choice. */
#pragma once

#include "policy/core/job.h"

void offers_free(Subsystem *subsystem);

/* The monitor has reported the end of a job that had run so long. */
void offers_note_end(Subsystem *subsystem, const Job *job, int64_t run_time);
/* It has said with that result, so long ago, that it would take an offer. */
void offers_pass_on(Subsystem *subsystem, int64_t number, int64_t age);
/* For a job that dispatch has selected. Returns whether it may start it, or else must select again. */
bool offers_release(Subsystem *subsystem, const Job *job);

/* Makes active the jobs that have been taken. No more are until the transaction has ended. */
void offers_suspend(Manager *manager);
/* The same for one subsystem, whose other offers are void from now on. */
void offers_withdraw(Subsystem *subsystem);
