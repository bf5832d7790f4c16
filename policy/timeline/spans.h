/* Stretches of time, in lists whose length is bounded. Times are microseconds since 1970. There is no I/O here. */
#pragma once

#include "common/base/record.h"

#define RUNS_KEPT 8
#define FREEZES_KEPT 16

typedef struct Span {
    int64_t from, to;
    int64_t filled; /* how much of that time it stands for: less than all, once spans have been joined */
} Span;
DECLARE_RECORD(Span, span)

/* What a job's own record does not tell of its past. Each list is in the order of time. */
typedef struct JobSpans {
    int64_t first_due_at; /* the time that it was submitted for, once a retry has put its own in place of that */
    Span *runs;           /* before its last */
    size_t n_runs;
    Span *freezes;
    size_t n_freezes;
} JobSpans;
DECLARE_RECORD(JobSpans, job_spans)

/* Past the bound, the two neighbours that make the shortest span are joined. So no time is lost, only detail. */
void job_spans_add_run(JobSpans *spans, int64_t from, int64_t to);
void job_spans_add_freeze(JobSpans *spans, int64_t from, int64_t to);

/* A whole one. It is empty if the clock was set back meanwhile. */
Span span_between(int64_t from, int64_t to);
/* How much of it lies between two times. */
int64_t span_filled_within(Span span, int64_t from, int64_t to);
