/* How near to its limit a job may come. The daemon and the supervisors must agree on this, or a job could be given more
 * and still be found to need more. Sizes are in KB. */
#pragma once

#include "common/base/memory.h"
#include "common/base/quantity.h"

/* A daemon that is only restarting is back within this time. After it, supervisors decide on memory themselves. */
#define MEMORY_DAEMON_PATIENCE (15 * SECOND)

/* Short of the limit itself, where it would have no page cache left for its own program. */
static inline bool memory_is_at_limit(int64_t need_kb, int64_t limit_kb) {
    return need_kb >= limit_kb - LARGER(limit_kb / 32, 256);
}

/* With its page cache, which the kernel keeps a little short of the limit. */
static inline bool memory_is_full(int64_t total_kb, int64_t limit_kb) {
    return total_kb >= limit_kb - limit_kb / 8;
}

/* The least with which it can go on. */
static inline int64_t memory_least_limit(int64_t need_kb) {
    return need_kb + LARGER(need_kb / 24, 384);
}

/* With room for it to be a little larger next time. */
static inline int64_t memory_with_margin(int64_t need_kb) {
    return need_kb + LARGER(need_kb / 12, 640);
}
