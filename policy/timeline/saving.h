/* The timeline changes many times a second, and is not worth a write each time. A daemon that ends loses the rest. */
#pragma once

#include "common/base/event.h"

#define SAVING_DELAY MINUTE

/* Whether something has been unsaved for that long. Ask in every transaction, which the timer makes sure of. */
static inline bool saving_is_due(sd_event *event, sd_event_source **timer, bool has_unsaved) {
    if (*timer && !timer_is_armed(*timer)) {
        source_drop(timer);
        return true;
    }
    if (has_unsaved && !*timer)
        timer_after(event, timer, SAVING_DELAY, timer_only_wakes, NULL);
    return false;
}
