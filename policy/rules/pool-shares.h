/* How memory is divided among the pools. *BASE is what the others leave, so the sum is always the whole. */
#pragma once

#include "common/base/vector.h"

#define ACTIVE_POOLS_LIMIT 64

typedef struct Share {
    int64_t wanted_kb;
    int64_t allocated_kb; /* 0 for a pool that is not active */
    int64_t in_use_kb;    /* what could not be taken from it without killing a job */
    bool has_jobs;
} Share;

typedef struct MemoryPlan {
    int64_t total_kb;
    int64_t base_floor_kb;
    Share machine, base; /* of the base, wanted_kb means nothing */
} MemoryPlan;

/* Moves each allocation toward what is wanted, taking only what the giver has released. `shares` are the other
 * pools, oldest first. Returns whether all is as wanted; if not, it is worth asking again later. */
bool pool_shares_settle(MemoryPlan *plan, const Vector *shares);

/* What QPFRADJ knows of a shared pool. */
typedef struct Tuning {
    int64_t size_kb; /* changed by the rule */
    int64_t least_kb, most_kb, in_use_kb;
    double pressure;
    unsigned calm_rounds; /* kept by the rule */
} Tuning;

/* One round of tuning: at most one step of memory moves, from a pool that has long been calm to the one under most
 * pressure. A pool that took memory is not calm, so nothing swings back. Returns whether any moved. */
bool pool_shares_tune(const Vector *tunings);

/* The CPU weight of a run priority: 50 is the kernel's default, and each ten better doubles it. */
int64_t run_priority_weight(int64_t run_priority);
