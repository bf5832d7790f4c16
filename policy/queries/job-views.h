/* Jobs as records of the jobs view. */
#pragma once

#include "policy/core/job.h"
#include "policy/core/module.h"

/* With what the caller may see. A very long command is cut, unless it is wanted whole. */
Value *job_record(const Job *job, const Caller *caller, bool is_whole);
Value *job_record_packed(const Job *job, const Caller *caller);

/* Refuses a listing whose filter has values that no job could match. */
int job_filter_check(Listing *listing);
/* Of an ended job's details, only the filter `name` needs any. */
bool job_filter_matches(const Listing *listing, const Job *job);
