#include "policy/schedule/time-watch.h"

#include <sys/timerfd.h>
#include <sys/timex.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/model/zone.h"

/* A timer that has been cancelled is spent, and the owner's next start makes another. */
static int on_clock_set(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    TimeWatch *watch = userdata;
    watch->has_changed = watch->has_seen_setting = true;
    source_drop(&watch->clock);
    return 0;
}

static void watch_clock(TimeWatch *watch, sd_event *event) {
    AUTO_CLOSE int fd = timerfd_create(CLOCK_REALTIME, TFD_NONBLOCK | TFD_CLOEXEC);
    struct itimerspec far_off = { .it_value.tv_sec = time(NULL) + 365 * DAY / SECOND };
    if (fd < 0 || timerfd_settime(fd, TFD_TIMER_ABSTIME | TFD_TIMER_CANCEL_ON_SET, &far_off, NULL) < 0 ||
        sd_event_add_io(event, &watch->clock, fd, EPOLLIN, on_clock_set, watch) < 0)
        return;
    sd_event_source_set_io_fd_own(watch->clock, true);
    fd_take(&fd);
}

static int on_folder_change(sd_event_source *source, const struct inotify_event *change, void *userdata) {
    if (change->len > 0 && !text_equal(change->name, basename(zone_local_file())))
        return 0;
    zone_reload();
    ((TimeWatch *) userdata)->has_changed = true;
    return 0;
}

/* The file is a link that is replaced, so it is its folder that is watched. */
static void watch_zone(TimeWatch *watch, sd_event *event) {
    const char *file = zone_local_file();
    AUTO_FREE char *folder = text_copy_n(file, basename(file) - file);
    sd_event_add_inotify(event, &watch->zone, folder, IN_CREATE | IN_MOVED_TO | IN_CLOSE_WRITE, on_folder_change,
                         watch);
    zone_reload();
}

void time_watch_start(TimeWatch *watch, sd_event *event) {
    if (!watch->clock)
        watch_clock(watch, event);
    if (!watch->zone)
        watch_zone(watch, event);
}

void time_watch_stop(TimeWatch *watch) {
    source_drop(&watch->clock);
    source_drop(&watch->zone);
}

static bool has_time_service(void) {
    static const char *const traces[] = { "/run/systemd/timesync", "/run/chrony", "/run/ntpd.pid" };
    for (size_t i = 0; i < COUNT_OF(traces); i++)
        if (access(traces[i], F_OK) == 0)
            return true;
    return false;
}

bool time_watch_expects_setting(const TimeWatch *watch, bool is_behind) {
    /* The kernel's bound on the error stays at this until a time service says better. */
    static const int64_t unknown_error = 16 * SECOND;
    struct timex clock = { 0 };
    return !watch->has_seen_setting && clock_now(CLOCK_BOOTTIME) < CLOCK_SETTING_TIME && adjtimex(&clock) >= 0 &&
           clock.maxerror >= unknown_error && (is_behind || has_time_service());
}
