#include "common/base/event.h"

#include <signal.h>

void timer_set(sd_event *event, sd_event_source **timer, clockid_t clock, int64_t when, sd_event_time_handler_t handler,
               void *userdata) {
    source_drop(timer);
    if (when != NO_LIMIT && sd_event_add_time(event, timer, clock, LARGER(when, 1), MILLISECOND, handler, userdata) < 0)
        allocated(NULL);
}

void timer_after(sd_event *event, sd_event_source **timer, int64_t delay, sd_event_time_handler_t handler,
                 void *userdata) {
    int64_t now = clock_now(CLOCK_MONOTONIC);
    timer_set(event, timer, CLOCK_MONOTONIC, delay > NO_LIMIT - now ? NO_LIMIT : now + delay, handler, userdata);
}

bool timer_is_armed(sd_event_source *timer) {
    return timer && sd_event_source_get_enabled(timer, NULL) > 0;
}

int timer_only_wakes(sd_event_source *source, uint64_t now, void *userdata) {
    return 0;
}

int event_on_signal(sd_event *event, int signal, sd_event_signal_handler_t handler, void *userdata) {
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, signal);
    sigprocmask(SIG_BLOCK, &set, NULL);
    return sd_event_add_signal(event, NULL, signal, handler, userdata);
}
