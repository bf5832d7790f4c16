/* The time by which old records are removed. It believes a jump of the wall clock only once that has stood for a day of
 * running time, so that a clock which is wrong for a while destroys nothing. */
#pragma once

#include "common/base/quantity.h"

typedef struct TrustedTime {
    int64_t now;         /* 0 before the first look */
    int64_t doubted_for; /* how long the wall clock has disagreed */
    int64_t behind_at;   /* when it was last behind: what was dated then looks older than it is */
} TrustedTime;

/* `elapsed` is the running time since the last look. */
void trusted_time_advance(TrustedTime *time, int64_t wall, int64_t elapsed);
/* When a record of that date is old enough to go. */
int64_t trusted_time_expiry(const TrustedTime *time, int64_t date, int64_t keep);
