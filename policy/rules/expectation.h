/* What a job is expected to need, from the peaks of jobs like it. Sizes are in KB. */
#pragma once

#include "policy/rules/grants.h"

/* The peaks of a group of jobs, in brief. A zeroed one has none. */
typedef struct Peaks {
    int64_t count;
    int64_t least_kb, most_kb;
    bool is_guess; /* the last was killed for memory, so it needs more than it reached */
} Peaks;

/* For the jobs of one submission, all of which count. */
void peaks_add(Peaks *peaks, int64_t peak_kb);
/* For runs that come one after another, of which the recent ones count most. */
void peaks_follow(Peaks *peaks, int64_t peak_kb);
/* For one that was killed for memory in a pool of that size. */
void peaks_note_kill(Peaks *peaks, int64_t reached_kb, int64_t pool_kb);
/* Whether a change is worth a write. */
bool peaks_differ(const Peaks *a, const Peaks *b);

Expectation expectation_from(const Peaks *same_command, const Peaks *siblings, const Peaks *same_name, int64_t pool_kb);
