/* The options that select jobs. They mean the same to `jobs` as to the verbs that act on jobs. */
#pragma once

#include "sbsmgr/verbs/verb.h"

extern const Option job_filter_options[];

bool job_filter_is_given(const Invocation *invocation);
/* As List takes it. */
int job_filter_read(const Invocation *invocation, Value **ret);

/* Refuses unless there are operands from `first` on or a filter, and not both. */
int job_filter_check(const Invocation *invocation, size_t first);
/* The records of the jobs that it selects, oldest first and without the caller's own job. `status` stands in for
 * --status if that is not given, and may be NULL. `fields` is a word list of what they must have, with the id. */
int job_filter_select(const Invocation *invocation, const char *status, const char *fields, Value **ret);
/* The ids of such records. */
Value *job_ids(const Value *records);
/* All of that: the operands from `first` on, or the ids of the jobs that the filter selects. */
int job_filter_choose(const Invocation *invocation, size_t first, const char *status, Value **ret);
