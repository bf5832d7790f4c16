#include "units/sandbox/supervisor.h"

#include <errno.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/base/event.h"
#include "common/base/file.h"
#include "common/base/log.h"
#include "common/base/process.h"
#include "common/protocol/socket.h"

/* Time for the daemon to end every job, as ENDSBS *IMMED would. */
#define END_PATIENCE (30 * SECOND)

static const char broker_configuration[] =
    "<busconfig><type>session</type><auth>EXTERNAL</auth><listen>unix:tmpdir=/tmp</listen>\n"
    "<policy context='default'><allow send_destination='*'/><allow receive_sender='*'/><allow own='*'/></policy>\n"
    "<limit name='max_replies_per_connection'>50000</limit></busconfig>\n";

typedef struct Supervisor {
    const Instance *instance;
    const char *state_folder;
    sd_event *event;
    int lifeline;
    int listener; /* kept here, so that a client waits out a restart of the daemon */
    pid_t daemon, broker;
    bool was_ready, is_ending;
    sd_event_source *ready_source, *timer;
} Supervisor;

static int start_broker(Supervisor *supervisor) {
    AUTO_FREE char *path = instance_path(supervisor->instance, "broker.conf");
    AUTO_FREE char *configuration = text_format("--config-file=%s", path);
    AUTO_FREE char *address = text_format("--address=%s", getenv("DBUS_SESSION_BUS_ADDRESS"));
    int ends[2], r = file_replace(path, broker_configuration, 0600);
    if (r < 0 || pipe2(ends, O_CLOEXEC) < 0)
        return r < 0 ? r : -errno;
    AUTO_CLOSE int ours = ends[0], theirs = ends[1];
    r = process_spawn(
        (char *[]){ "dbus-daemon", configuration, address, "--nofork", "--nosyslog", "--print-address", NULL },
        (int[]){ -1, theirs, -1 }, 3, &supervisor->broker);
    fd_close(&theirs);
    char line[512];
    if (r >= 0 && read(ours, line, sizeof line) > 0)
        return 0;
    supervisor->broker = 0;
    return r < 0 ? r : -ENOENT;
}

static int on_ready(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    Supervisor *supervisor = userdata;
    char byte;
    if (read(fd, &byte, 1) == 1 && !supervisor->was_ready)
        supervisor->was_ready = send(supervisor->lifeline, &byte, 1, MSG_NOSIGNAL) == 1;
    source_drop(&supervisor->ready_source);
    return 0;
}

static int start_daemon(Supervisor *supervisor) {
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) < 0)
        return -errno;
    AUTO_CLOSE int ours = ends[0], theirs = ends[1];
    AUTO_FREE char *program = program_path("sbsmgrd");
    char *argv[] = { program, "--sandbox", "--state", (char *) supervisor->state_folder, NULL };
    int r = process_spawn(argv, (int[]){ -1, -1, STDERR_FILENO, supervisor->listener, theirs }, 5, &supervisor->daemon);
    source_drop(&supervisor->ready_source);
    if (r < 0 ||
        (r = sd_event_add_io(supervisor->event, &supervisor->ready_source, ours, EPOLLIN, on_ready, supervisor)) < 0)
        return r;
    fd_take(&ours);
    return sd_event_source_set_io_fd_own(supervisor->ready_source, true);
}

/* All our own processes share our session, and no job does: these are what a dead monitor left. */
static void kill_strays(void) {
    AUTO_PIDS Pids children = { 0 };
    process_children(getpid(), &children);
    for (size_t i = 0; i < children.count; i++)
        if (getsid(children.items[i]) != getpid())
            process_signal_tree(children.items[i], SIGKILL);
}

static int on_give_up(sd_event_source *source, uint64_t now, void *userdata) {
    return sd_event_exit(((Supervisor *) userdata)->event, 0);
}

static int on_child(sd_event_source *source, const struct signalfd_siginfo *signal, void *userdata) {
    Supervisor *supervisor = userdata;
    int status;
    for (pid_t pid; (pid = waitpid(-1, &status, WNOHANG)) > 0;) {
        if (pid == supervisor->broker && !supervisor->is_ending)
            start_broker(supervisor);
        if (pid != supervisor->daemon)
            continue;
        /* A daemon that gives a reason and exits would only do so again. */
        bool has_refused = WIFEXITED(status) && WEXITSTATUS(status) != 0;
        if (supervisor->is_ending || has_refused || !supervisor->was_ready || start_daemon(supervisor) < 0)
            return sd_event_exit(supervisor->event, !supervisor->is_ending);
    }
    kill_strays();
    return 0;
}

static int begin_end(Supervisor *supervisor) {
    if (!supervisor->is_ending) {
        supervisor->is_ending = true;
        kill(supervisor->daemon, SIGINT);
        kill(supervisor->daemon, SIGCONT);
        timer_after(supervisor->event, &supervisor->timer, END_PATIENCE, on_give_up, supervisor);
    }
    return 0;
}

static int on_lifeline(sd_event_source *source, int fd, uint32_t events, void *supervisor) {
    sd_event_source_set_enabled(source, SD_EVENT_OFF);
    return begin_end(supervisor);
}

static int on_terminate(sd_event_source *source, const struct signalfd_siginfo *signal, void *supervisor) {
    return begin_end(supervisor);
}

static void kill_everything(void) {
    do
        process_signal_descendants(SIGKILL);
    while (wait(NULL) > 0 || errno == EINTR);
}

static int set_up(Supervisor *supervisor) {
    AUTO_FREE char *path = instance_path(supervisor->instance, BUS_SOCKET_NAME);
    if (setsid() < 0 || prctl(PR_SET_CHILD_SUBREAPER, 1) < 0 || chdir("/") < 0)
        return -errno;
    int r = supervisor->listener = socket_listen(path, 0600);
    if (r < 0 || (r = sd_event_new(&supervisor->event)) < 0 ||
        (r = event_on_signal(supervisor->event, SIGCHLD, on_child, supervisor)) < 0 ||
        (r = event_on_signal(supervisor->event, SIGTERM, on_terminate, supervisor)) < 0 ||
        (r = sd_event_add_io(supervisor->event, NULL, supervisor->lifeline, EPOLLIN, on_lifeline, supervisor)) < 0)
        return r;
    if (start_broker(supervisor) < 0) {
        log_warning("Cannot run dbus-daemon, so only the sbsmgr command can reach this sandbox.");
        unsetenv("DBUS_SESSION_BUS_ADDRESS");
    }
    return start_daemon(supervisor);
}

int supervisor_run(const Instance *instance, const char *state_folder, int lifeline) {
    Supervisor supervisor = { instance, state_folder, .lifeline = lifeline, .listener = -1 };
    int r = set_up(&supervisor);
    int status = r < 0 ? log_error(1, "Cannot start in %s: %s.", instance->runtime_folder, strerror(-r))
                       : sd_event_loop(supervisor.event);
    fd_close(&supervisor.listener);
    kill_everything();
    source_drop(&supervisor.ready_source);
    source_drop(&supervisor.timer);
    sd_event_unref(supervisor.event);
    return status != 0;
}
