/* Notes when jobs are frozen, and when they ran before a retry. The notes go with the job, so they are bounded as jobs
 * are. A job that only waits, runs and ends costs no read or write here. */
#pragma once

#include "policy/core/job.h"
#include "policy/timeline/spans.h"

/* Up to now. The caller clears them. */
JobSpans job_spans_read(const Job *job, int64_t now);
