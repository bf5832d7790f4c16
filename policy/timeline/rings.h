/* The pools' history is kept at three levels of detail, each a ring of slots in which the newest takes the place of the
 * oldest. So it cannot grow, and no jump of the clock can empty it. There is no I/O here. */
#pragma once

#include "common/base/quantity.h"

#define SAMPLE_INTERVAL (10 * SECOND)
#define RING_COUNT 3
#define SLOTS_PER_ANSWER 600

typedef struct Ring {
    int64_t step, n_slots;
} Ring;

/* The finest first. */
extern const Ring rings[RING_COUNT];

/* When the slot that holds a time begins. */
int64_t ring_slot_start(const Ring *ring, int64_t time);
/* The key of that slot's note. */
Label ring_slot_key(const Ring *ring, int64_t time);
/* The finest that still has the period's start, and covers the period in no more slots than an answer has. */
const Ring *ring_for(int64_t since, int64_t until, int64_t now);
