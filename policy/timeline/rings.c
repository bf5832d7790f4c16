#include "policy/timeline/rings.h"

#include <inttypes.h>

#define RING(step, reach) \
    { step, (reach) / (step) }

const Ring rings[RING_COUNT] = { RING(SAMPLE_INTERVAL, 2 * HOUR), RING(2 * MINUTE, 2 * DAY),
                                 RING(20 * MINUTE, 8 * DAY) };

int64_t ring_slot_start(const Ring *ring, int64_t time) {
    return time - time % ring->step;
}

Label ring_slot_key(const Ring *ring, int64_t time) {
    return label_format("timeline/pools/%" PRId64 "/%" PRId64, ring->step / SECOND, time / ring->step % ring->n_slots);
}

const Ring *ring_for(int64_t since, int64_t until, int64_t now) {
    for (const Ring *ring = rings; ring < &rings[RING_COUNT - 1]; ring++)
        if (now / ring->step - since / ring->step < ring->n_slots &&
            until / ring->step - since / ring->step < SLOTS_PER_ANSWER)
            return ring;
    return &rings[RING_COUNT - 1];
}
