/* Small helps for sd-event. An object owns its sources, so that freeing it cancels its callbacks. */
#pragma once

#include <systemd/sd-event.h>

#include "common/base/quantity.h"

static inline void source_drop(sd_event_source **source) {
    *source = sd_event_source_disable_unref(*source);
}

/* A delay that another program has sent, made safe to add to a time or to another. */
static inline int64_t delay_bounded(int64_t delay) {
    const int64_t longest = 365000 * DAY;
    return delay < 0 ? 0 : SMALLER(delay, longest);
}

/* Makes or moves a timer that fires once, at a time on the clock. NO_LIMIT drops it. */
void timer_set(sd_event *event, sd_event_source **timer, clockid_t clock, int64_t when, sd_event_time_handler_t handler,
               void *userdata);
void timer_after(sd_event *event, sd_event_source **timer, int64_t delay, sd_event_time_handler_t handler,
                 void *userdata);
bool timer_is_armed(sd_event_source *timer);
/* The handler of a timer whose only purpose is that the loop comes round. */
int timer_only_wakes(sd_event_source *source, uint64_t now, void *userdata);

/* Blocks the signal, and handles it for as long as the loop lives. */
int event_on_signal(sd_event *event, int signal, sd_event_signal_handler_t handler, void *userdata);
