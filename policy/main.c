/* sbsmgrd (--system | --user | --sandbox) [--state DIR] */
#include <errno.h>
#include <getopt.h>
#include <pwd.h>
#include <signal.h>
#include <sqlite3.h>
#include <sys/stat.h>
#include <sysexits.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/base/log.h"
#include "common/base/process.h"
#include "policy/bus/name-service.h"
#include "policy/core/subsystem.h"
#include "policy/modules.h"
#include "policy/rules/versions.h"

/* What the sandbox passes: the socket for direct connections, and a pipe on which to say that we are ready. */
#define SANDBOX_LISTENER_FD 3
#define SANDBOX_READY_FD 4

static char *default_state_folder(Mode mode) {
    const char *base = getenv("XDG_STATE_HOME"), *home = getenv("HOME");
    if (mode == MODE_SYSTEM)
        return text_copy("/var/lib/sbsmgr");
    if (mode == MODE_USER && base && *base == '/')
        return text_format("%s/sbsmgr", base);
    return mode == MODE_USER && home ? text_format("%s/.local/state/sbsmgr", home) : NULL;
}

/* SIGTERM leaves every subsystem running, for the next daemon. SIGINT is how a sandbox ends. */
static int on_signal(sd_event_source *source, const struct signalfd_siginfo *signal, void *userdata) {
    Manager *manager = userdata;
    if (signal->ssi_signo == SIGTERM || manager->instance.mode != MODE_SANDBOX)
        manager->is_leaving = true;
    else
        manager->is_closing = true;
    return 0;
}

static void set_up_process(void) {
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    umask(022);
    tzset();
}

/* Each client that waits for a job holds a connection. In the sandbox, jobs would inherit the higher limit. */
static void allow_many_clients(void) {
    process_raise_file_limit(&(struct rlimit){ 0 });
}

static int check_versions(Mode mode, Report *report) {
    AUTO_FREE char *systemd = host_systemd_version(mode);
    if (systemd)
        log_at(LOG_INFO, "This is sbsmgr " SBSMGR_VERSION ", with systemd %s and SQLite %s.", systemd,
               sqlite3_libversion());
    return versions_check(systemd, sqlite3_libversion(), report);
}

/* A user who stops their instance is back with the system's. After a crash the socket stays, so commands wait for us.
 */
static void withdraw(const Instance *instance) {
    AUTO_FREE char *socket = instance_path(instance, BUS_SOCKET_NAME),
                   *mark = instance_path(instance, UNCHOSEN_MARK_NAME);
    unlink(socket);
    unlink(mark);
}

static int serve(Mode mode, const char *state_folder) {
    AUTO_CLOSE int ready = mode == MODE_SANDBOX ? SANDBOX_READY_FD : -1;
    AUTO_REPORT Report report = { 0 };
    CLEANUP(manager_freep) Manager *manager = NULL;
    int r = check_versions(mode, &report);
    if (r >= 0)
        r = manager_new(daemon_modules, mode, state_folder, mode == MODE_SANDBOX ? SANDBOX_LISTENER_FD : -1, &manager,
                        &report);
    if (r < 0) {
        AUTO_FREE char *lines = report_to_lines(&report);
        sd_notifyf(false, "STATUS=%s", lines);
        /* Starting again cures a passing fault, but not these. */
        return log_error(r == -EUCLEAN || r == -EPROTO || r == -EBUSY || r == -ENOMEDIUM || r == -ENOSYS ? EX_CONFIG
                                                                                                         : EXIT_FAILURE,
                         "%s", lines);
    }
    if ((r = event_on_signal(manager->event, SIGTERM, on_signal, manager)) < 0 ||
        (r = event_on_signal(manager->event, SIGINT, on_signal, manager)) < 0)
        return log_error(EXIT_FAILURE, "Cannot handle signals: %s.", strerror(-r));
    if (mode == MODE_SANDBOX) {
        fd_write_all(ready, "R", 1);
        fd_close(&ready);
    } else {
        allow_many_clients();
        sd_event_set_watchdog(manager->event, true);
        sd_notify(false, "READY=1");
    }
    name_service_start();
    r = manager_run(manager);
    if (r >= 0 && mode == MODE_USER)
        withdraw(&manager->instance);
    return r < 0 ? log_error(EXIT_FAILURE, "The event loop failed: %s.", strerror(-r)) : EXIT_SUCCESS;
}

int main(int argc, char **argv) {
    static const struct option options[] = {
        { "system", no_argument, NULL, MODE_SYSTEM },
        { "user", no_argument, NULL, MODE_USER },
        { "sandbox", no_argument, NULL, MODE_SANDBOX },
        { "state", required_argument, NULL, 's' },
        { 0 },
    };
    Mode mode = MODE_AUTOMATIC;
    AUTO_FREE char *state_folder = NULL;
    int option;
    while ((option = getopt_long(argc, argv, "", options, NULL)) != -1 && option != '?')
        if (option == 's')
            text_replace(&state_folder, optarg);
        else
            mode = option;
    if (!state_folder)
        state_folder = default_state_folder(mode);
    if (option == '?' || optind < argc || mode == MODE_AUTOMATIC || !text_after(state_folder, "/"))
        return log_error(
            2,
            "Usage: sbsmgrd --system|--user [--state /FOLDER]. 'systemctl start sbsmgrd' and 'sbsmgr sandbox' run it.");
    set_up_process();
    return serve(mode, state_folder);
}
