/* sbsmgr-station MODE DEVICE */
#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/base/log.h"
#include "common/base/random.h"
#include "common/model/name.h"
#include "common/protocol/lock.h"
#include "units/unit-name.h"
#include "units/workstation/session.h"

/* For a terminal that takes no more of the last output. */
#define FLUSH_PATIENCE_MS 5000

static int on_stop(sd_event_source *source, const struct signalfd_siginfo *signal, void *userdata) {
    Station *station = userdata;
    station->is_stopping = true;
    station_close(station, EXIT_FAILURE, "The display station was stopped.");
    return 0;
}

static int set_up(Station *station, Mode mode) {
    station->token = random_id();
    station->reaper = (Reaper){ .helper = &station->signon.pid, .on_helper_exit = signon_exited, .owner = station };
    int r = instance_locate(mode, &station->instance);
    if (r < 0 || (r = sd_event_new(&station->event)) < 0 ||
        (r = reaper_start(&station->reaper, station->event, mode)) < 0 ||
        (r = event_on_signal(station->event, SIGTERM, on_stop, station)) < 0)
        return r;

    signal(SIGPIPE, SIG_IGN);
    /* Passwords pass through here, and must not end up in a core dump. */
    prctl(PR_SET_DUMPABLE, 0);
    return 0;
}

static void flush_terminal(Terminal *terminal) {
    while (terminal->output.length > 0 && poll(&(struct pollfd){ terminal->fd, POLLOUT }, 1, FLUSH_PATIENCE_MS) > 0 &&
           buffer_flush(&terminal->output, terminal->fd) >= 0)
        continue;
}

static int serve(Station *station) {
    AUTO_FREE char *name = station_name(station->device), *socket = instance_path(&station->instance, name);
    AUTO_CLOSE int lock = instance_lock_take(&station->instance, name);
    if (lock < 0)
        return lock;
    int r = 0;
    station_connect(station);
    while (r >= 0 && station_review(station)) {
        relay_pump(station);
        r = sd_event_run(station->event, station->needs_review ? 0 : UINT64_MAX);
    }
    terminal_send_end(&station->terminal, station->exit_status, station->closing_reason);
    flush_terminal(&station->terminal);
    /* A terminal is given back before the next station can come. A line is closed only after the daemon can tell that
     * we have gone, so that its caller finds the device free. */
    if (!station->terminal.is_line)
        relay_close(station);
    unlink(socket);
    return r;
}

static void station_clear(Station *station) {
    channel_free(station->daemon);
    relay_close(station);
    signon_withdraw(station);
    while (station->sessions.count > 0)
        session_free(station->sessions.items[0]);
    vector_clear(&station->sessions);
    reaper_clear(&station->reaper);
    source_drop(&station->reconnect);
    sd_event_unref(station->event);
    instance_clear(&station->instance);
    buffer_clear(&station->keys);
    while (station->results.count > 0)
        station_forget_result(station, 0);
    vector_clear(&station->results);
    station_orders_clear(&station->orders);
    signon_request_clear(&station->request);
    value_unref(station->told);
    free(station->device);
    free(station->failure);
    free(station->message);
    free(station->closing_reason);
}

int main(int argc, char **argv) {
    Mode mode = argc == 3 ? mode_from_text(argv[1]) : MODE_AUTOMATIC;
    if (mode == MODE_AUTOMATIC)
        return log_error(2, "Usage: sbsmgr-station system|user|sandbox DEVICE. The daemon runs it.");
    CLEANUP(station_clear)
    Station station = { .device = unit_unescape(argv[2]),

                        .terminal.fd = -1,
                        .signon = { PTY_CLOSED, .verdict = -1 } };
    int r = name_is_valid(station.device) ? set_up(&station, mode) : -EINVAL;
    if (r < 0 || (r = serve(&station)) < 0)
        return log_error(1, "Cannot be the station of %s: %s.", station.device,
                         r == -EBUSY ? "it has one" : strerror(-r));
    return 0;
}
