/* Which of a queue's waiting jobs could take the place of an active one with no decision left to make. See offers.h. */
#pragma once

#include "policy/core/job.h"

typedef struct SuccessorSearch {
    Subsystem *subsystem;
    const QualifiedName *queue;
    Optional limit_kb; /* of the memory that each is to start with, once that has been chosen */
    size_t n_chosen;   /* of the first, so many were found to fit that before */
    size_t most;
} SuccessorSearch;

typedef struct Successors {
    Vector places; /* active jobs that any of the others could follow */
    Vector jobs;   /* in the order in which they would be selected */
    int64_t limit_kb;
} Successors;

Successors successors_find(const SuccessorSearch *search);
void successors_clear(Successors *successors);
