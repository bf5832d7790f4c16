/* The clock for deadlines and durations that must outlast a daemon. It agrees with the wall clock when the first daemon
 * of a boot starts, and never follows when that is set. */
#pragma once

#include "policy/core/manager.h"

/* Takes up the clock of this boot, or starts it. */
void steady_clock_open(Manager *manager);
int64_t steady_now(const Manager *manager);
/* How far the wall clock has been set forward in this boot. */
int64_t steady_skew(const Manager *manager);
/* Makes or moves a timer that only wakes the loop. NO_LIMIT drops it. */
void steady_timer_set(Manager *manager, sd_event_source **timer, int64_t when);
