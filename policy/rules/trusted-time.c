#include "policy/rules/trusted-time.h"

#define TOLERANCE HOUR
#define PROBATION DAY

void trusted_time_advance(TrustedTime *time, int64_t wall, int64_t elapsed) {
    int64_t expected = time->now > 0 ? time->now + elapsed : wall;
    bool is_behind = wall < expected - TOLERANCE;
    if (!is_behind && wall <= expected + TOLERANCE)
        time->doubted_for = 0;
    else /* The jump may have come at the very end of what has elapsed. */
        time->doubted_for += time->doubted_for > 0 ? elapsed : 1;
    if (time->doubted_for >= PROBATION)
        time->doubted_for = 0;

    time->now = time->doubted_for > 0 ? expected : wall;
    if (is_behind)
        time->behind_at = time->now;
}

int64_t trusted_time_expiry(const TrustedTime *time, int64_t date, int64_t keep) {
    return keep == 0 ? 0 : LARGER(date, time->behind_at) + keep;
}
