#include "policy/core/steady-clock.h"

#include <inttypes.h>

#include "common/base/file.h"

/* Two clocks cannot be read at the same instant. */
#define SKEW_STEP (200 * MILLISECOND)

static int64_t present_offset(void) {
    return clock_now(CLOCK_REALTIME) - clock_now(CLOCK_BOOTTIME);
}

void steady_clock_open(Manager *manager) {
    AUTO_FREE char *path = instance_path(&manager->instance, "clock");
    if (file_read_number(AT_FDCWD, path, &manager->clock_offset) >= 0)
        return;
    manager->clock_offset = present_offset();
    file_replace(path, label_format("%" PRId64 "\n", manager->clock_offset).text, 0644);
}

int64_t steady_now(const Manager *manager) {
    return clock_now(CLOCK_BOOTTIME) + manager->clock_offset;
}

int64_t steady_skew(const Manager *manager) {
    return (present_offset() - manager->clock_offset) / SKEW_STEP * SKEW_STEP;
}

void steady_timer_set(Manager *manager, sd_event_source **timer, int64_t when) {
    timer_set(manager->event, timer, CLOCK_BOOTTIME, when == NO_LIMIT ? NO_LIMIT : when - manager->clock_offset,
              timer_only_wakes, NULL);
}
