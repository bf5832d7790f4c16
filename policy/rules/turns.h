/* The activity level of a pool: which of its jobs may compete for it now, and which are ineligible.
 *
 * A job takes a slot for each busy thread, and gives them up while it waits for input. A job in line gets a free
 * slot, or the slot of one whose time slice is over if the pool has room for both. Turns that ignore memory thrash,
 * or with no swap get jobs killed, so without room a turn lasts until paging is a small share of it, or with no swap
 * until a job ends. */
#pragma once

#include "common/base/quantity.h"
#include "common/base/vector.h"

typedef struct Contender {
    int64_t run_priority, time_slice;
    int64_t arrival;
    unsigned n_busy;              /* threads, when it was last seen eligible; 0 for a job that waits */
    int64_t resident_kb, peak_kb; /* without page cache; the peak counts what is in swap */

    /* The rule keeps these. */
    bool is_ineligible;
    bool has_run;  /* one that has not holds no memory */
    int64_t since; /* the start of its turn, or of its wait in line */
    int64_t first_run;
} Contender;

typedef struct Arena {
    int64_t level;
    int64_t size_kb, pinned_kb;
    bool has_swap;
    int64_t now;
} Arena;

/* A job that has just become active. */
Contender contender_new(int64_t run_priority, int64_t time_slice, int64_t arrival, int64_t now);

/* Decides for every job in the pool that is not held. */
void turns_decide(const Arena *arena, const Vector *contenders);

/* For a job left ineligible: whether memory keeps it so, and not only the lack of a slot. */
bool turns_lacks_room(const Arena *arena, const Vector *contenders, const Contender *contender);
