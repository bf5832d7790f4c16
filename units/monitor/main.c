/* sbsmgr-monitor MODE SUBSYSTEM */
#include <errno.h>
#include <signal.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/base/log.h"
#include "common/base/process.h"
#include "common/model/name.h"
#include "common/protocol/lock.h"
#include "units/monitor/monitor.h"
#include "units/unit-name.h"

static int on_signal(sd_event_source *source, const struct signalfd_siginfo *signal, void *monitor) {
    if (signal->ssi_signo == SIGUSR1)
        monitor_connect(monitor);
    else
        monitor_stop(monitor);
    return 0;
}

static int check_name(const char *name) {
    if (name_is_valid(name))
        return 0;
    AUTO_FREE char *upper = text_upper(text_copy(name)), *unit = unit_monitor_service(upper);
    if (name_is_valid(upper))
        return log_error(-EINVAL, "Subsystem names are in upper case: type %s.", unit);
    return log_error(-EINVAL, "'%s' is not a subsystem. 'sbsmgr subsystems' lists them.", name);
}

static int set_up(Monitor *monitor, Mode mode) {
    int r = instance_locate(mode, &monitor->instance);
    if (r < 0 || (r = monitor_start(monitor)) < 0)
        return r;

    static const int signals[] = { SIGUSR1, SIGTERM, SIGINT };
    for (size_t i = 0; i < COUNT_OF(signals); i++)
        if ((r = event_on_signal(monitor->event, signals[i], on_signal, monitor)) < 0)
            return r;
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);

    /* Each job takes a few descriptors. */
    struct rlimit files;
    if ((r = process_raise_file_limit(&files)) < 0)
        return r;
    monitor->spawner.open_files = (int64_t) files.rlim_cur;
    monitor->user_spawners = (UserSpawners){ monitor->event, monitor->spawner.open_files };
    return 0;
}

int main(int argc, char **argv) {
    Mode mode = argc == 3 ? mode_from_text(argv[1]) : MODE_AUTOMATIC;
    if (mode == MODE_AUTOMATIC)
        return log_error(2, "Usage: sbsmgr-monitor system|user|sandbox SUBSYSTEM. STRSBS and sbs@.service run it.");
    CLEANUP(monitor_clear) Monitor monitor = { .subsystem = unit_unescape(argv[2]) };
    if (check_name(monitor.subsystem) < 0)
        return 2;
    int r = set_up(&monitor, mode);
    if (r < 0)
        return log_error(1, "Cannot start: %s.", strerror(-r));

    AUTO_CLOSE int lock = instance_lock_take(&monitor.instance, monitor.subsystem);
    if (lock < 0)
        return log_error(1, "Cannot be the monitor of %s: %s.", monitor.subsystem,
                         lock == -EBUSY ? "it has one" : strerror(-lock));
    monitor_connect(&monitor);
    return sd_event_loop(monitor.event) != 0;
}
