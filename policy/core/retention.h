/* Ended jobs and their logs are kept within QJOBKEEP, QJOBMAX and QLOGTOTAL. The oldest go first. */
#pragma once

#include "policy/core/manager.h"

/* Removes an ended job with its log. */
void retention_remove(Manager *manager, const JobRow *row);
