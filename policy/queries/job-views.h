/* Jobs as records of the jobs view. */
#pragma once

#include "policy/core/job.h"
#include "policy/core/module.h"

/* With what the caller may see. A very long command is cut, unless it is wanted whole. */
Value *job_record(const Job *job, const Caller *caller, bool is_whole);
