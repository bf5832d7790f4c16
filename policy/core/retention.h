/* Ended jobs and their logs are kept within QJOBKEEP, QJOBMAX and QLOGTOTAL. Beyond the last two, the user who has most
 * loses their oldest. */
#pragma once

#include "policy/core/job.h"

/* Removes an ended job with its log. */
void retention_remove(Manager *manager, const JobRow *row);
/* For a job that starts: what the logs of its user's active jobs in its subsystem may have together. */
Optional retention_user_log_limit(const Job *job);
