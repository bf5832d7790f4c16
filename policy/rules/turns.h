/* The activity level of a pool: which of its jobs may compete for it now, and which are ineligible.
 *
 * A job takes a slot for each busy thread, and gives them up while it waits for input. A job in line gets a free slot,
 * or the slot of one whose time slice is over. Within a run priority, users get slots evenly, however many jobs each
 * has. It is in line only while it has its memory: see grants.h. */
#pragma once

#include "policy/rules/grants.h"

typedef struct Contender {
    int64_t user;
    int64_t time_slice;
    unsigned n_busy; /* threads, when it was last seen eligible; 0 for a job that waits */
    unsigned n_cpus; /* that it has asked for: it takes so many slots while it is busy. 0 for none */
    Grant grant;     /* with its run priority and its arrival */

    /* The rule keeps these. */
    bool is_ineligible;
    int64_t since;       /* the start of its turn, or of its wait in line */
    int64_t n_own_ahead; /* in line: the slots that its user has, and its user's jobs before it */
} Contender;

/* A job that has just become active. */
Contender contender_new(Grant grant, int64_t run_priority, int64_t time_slice, int64_t now);

/* With no more jobs than slots, threads are not counted, and all run. */
bool turns_are_needed(const Vector *contenders, int64_t level);
/* Whether a new job would take nobody's turn, and wait for none. One that wants more than the level runs alone. */
bool turns_have_free_slots(const Vector *contenders, int64_t level, int64_t n_promised, int64_t n_wanted);
/* Decides for every job in the pool that is not held, once their grants have been reviewed. */
void turns_decide(Ledger *ledger, const Vector *contenders);
