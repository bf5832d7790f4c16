/* Counts the jobs that failed, for people to alert on. The counts outlast the jobs, and a restart. */
#pragma once

#include "policy/core/manager.h"

int64_t failures_total(const Manager *manager);
