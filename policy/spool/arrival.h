/* Making a job of the mirror from what another host has written. Nothing of that is taken on trust. */
#pragma once

#include "policy/spool/spool.h"

/* A submission that a page brings, and what has been made of it so far. */
typedef struct Arrival {
    const SubmissionRow *row;
    int64_t id; /* in the store, once it has a job there */
    Value *after[DEPENDENCY_COUNT];
} Arrival;

void arrival_clear(Arrival *arrival);
/* Whether the plain columns make sense. */
bool submission_row_is_sound(const SubmissionRow *row);
bool spool_row_is_sound(const SpoolRow *row);

/* Other clocks may be ahead of ours. */
static inline int64_t past_moment(int64_t moment) {
    return SMALLER(LARGER(moment, 1), clock_now(CLOCK_REALTIME));
}

/* The job waits, barred, until it has followed its row. */
Job *arrival_make_job(Spool *spool, Arrival *arrival, const SpoolRow *row);
/* For a row that brings its secret again. */
void arrival_take_secret(Spool *spool, Job *job, const SpoolRow *row);
