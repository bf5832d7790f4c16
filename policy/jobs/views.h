/* Jobs as records of the jobs view. */
#pragma once

#include "policy/bus/call.h"
#include "policy/jobs/job.h"

/* With what the caller may see. A very long command is cut, unless it is wanted whole. */
Value *job_record(const Job *job, const Caller *caller, bool is_whole);
