/* Notices that the clock has been set or that the host has a new time zone, which no timer does. */
#pragma once

#include "common/base/event.h"
#include "common/base/quantity.h"

/* From the boot. A host with no network must get its runs in the end. */
#define CLOCK_SETTING_TIME (5 * MINUTE)

typedef struct TimeWatch {
    sd_event_source *clock, *zone;
    bool has_changed; /* for its owner to reset */
    bool has_seen_setting;
} TimeWatch;

/* Starts whatever part is not running. One that the kernel refuses is left for the next call. */
void time_watch_start(TimeWatch *watch, sd_event *event);
void time_watch_stop(TimeWatch *watch);
/* Whether the host has just booted, and something has yet to set its clock: a time service runs, or the clock is
 * behind a time that it has shown before. */
bool time_watch_expects_setting(const TimeWatch *watch, bool is_behind);
