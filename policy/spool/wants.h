/* Asking the spool for the jobs that the dispatcher has claimed. */
#pragma once

#include "policy/spool/spool.h"

/* Says of each queue whether its jobs may be claimed just now. */
void wants_open_queues(Spool *spool);
void wants_add(const Spool *spool, Value *wants);
bool shared_fits_better_elsewhere(Job *job, int64_t pool_kb);
