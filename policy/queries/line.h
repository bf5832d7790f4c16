/* A waiting job's place in line. */
#pragma once

#include "policy/core/job.h"

/* The ready jobs of its queue that would start before it. */
typedef struct Line {
    int64_t n_ahead;
    int best_priority; /* among those */
    Value *by_user;
} Line;

Line line_before(const Job *job);
void line_clear(Line *line);
void line_describe(const Job *job, const Line *line, Buffer *text);
