/* A limit on how often something is done: a burst at once, and after that a steady rate. Each use runs up a debt, which
 * time pays off. A zeroed allowance is unused. */
#pragma once

#include "common/base/quantity.h"

typedef struct Allowance {
    int64_t paid_off_at;
} Allowance;

static inline int64_t allowance_debt(const Allowance *allowance, int64_t now) {
    return LARGER(allowance->paid_off_at - now, 0);
}

static inline void allowance_charge(Allowance *allowance, int64_t cost, int64_t most_debt, int64_t now) {
    int64_t debt = allowance_debt(allowance, now) + cost;
    allowance->paid_off_at = now + SMALLER(debt, most_debt);
}

/* Uses it once, unless the burst is used up. One more use is earned in each interval. */
static inline bool allowance_take(Allowance *allowance, int64_t burst, int64_t interval, int64_t now) {
    if (allowance_debt(allowance, now) + interval > burst * interval)
        return false;
    allowance_charge(allowance, interval, burst * interval, now);
    return true;
}
