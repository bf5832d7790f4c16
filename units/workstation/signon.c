/* Shows the sign-on display, and has sbsmgr-signon ask who is there. */
#include <errno.h>
#include <limits.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/model/signon.h"
#include "units/workstation/signon-verdict.h"
#include "units/workstation/station.h"

#define CLEAR_SCREEN "\033[H\033[2J"
/* What the last user left could otherwise be scrolled back to. */
#define CLEAR_SCROLLBACK "\033[3J"
#define VERDICT_LIMIT 4096

void signon_withdraw(Station *station) {
    Signon *signon = &station->signon;
    if (signon->pid > 0) {
        kill(signon->pid, SIGKILL);
        buffer_clear(&station->keys);
    }
    pty_close(&signon->pty);
    fd_close(&signon->verdict);
    free(signon->shown);
    *signon = (Signon){ PTY_CLOSED, .verdict = -1 };
}

static int spawn(Station *station) {
    Signon *signon = &station->signon;
    const char *terminal = station->orders.terminal;
    AUTO_FREE char *program = program_path("sbsmgr-signon");
    int ends[2], r = pty_open(station, &signon->pty);
    if (r < 0 || pipe2(ends, O_CLOEXEC | O_NONBLOCK) < 0)
        return r < 0 ? r : -errno;
    AUTO_CLOSE int theirs = ends[1];
    signon->verdict = ends[0];
    pid_t pid = fork();
    if (pid == 0) {
        if (pty_enter(&signon->pty, theirs) >= 0)
            execl(program, program, mode_to_text(station->instance.mode), terminal ? terminal : station->device, NULL);
        _exit(127);
    }
    signon->pid = LARGER(pid, 0);
    return pid < 0 ? -errno : 0;
}

/* A sentence to a line. */
static char *describe_vacancy(const char *text) {
    char *lines = text_format("%s Sign-on appears here then.\n\n", text);
    for (char *stop = lines; (stop = strstr(stop, ". "));)
        stop[1] = '\n';
    return lines;
}

static void draw(Station *station, const char *subsystem, const char *text) {
    char host[HOST_NAME_MAX + 1] = "";
    gethostname(host, sizeof host - 1);
    AUTO_VALUE Value *fields = value_new_record();
    value_set(fields, "HOST", value_take_text(text_printable(host)));
    value_set_text(fields, "SUBSYSTEM", subsystem);
    value_set_text(fields, "DEVICE", station->device);
    AUTO_FREE char *display = subsystem ? signon_render(text, fields) : describe_vacancy(text);
    AUTO_FREE char *message = station->message ? text_printable(station->message) : NULL;

    relay_control(station, station->terminal.is_line ? CLEAR_SCREEN : CLEAR_SCREEN CLEAR_SCROLLBACK);
    terminal_print(&station->terminal, "%s", display);
    if (station->wants_alternative)
        terminal_print(&station->terminal, "This is for an alternative job. Ctrl-D goes back to the first.\n\n");
    else if (station->terminal.is_line)
        terminal_print(&station->terminal, "Ctrl-D disconnects.\n\n");
    if (message)
        terminal_print(&station->terminal, "%s\n\n", message);
    free(TAKE(station->message));
}

void signon_offer(Station *station) {
    const char *subsystem = station->orders.subsystem;
    const char *text = subsystem ? station->orders.display : station->orders.vacancy;
    text = text ? text : "";
    if (station->orders.bypasses) {
        if (subsystem)
            station_request_job(station, subsystem, (Optional){ 0 });
        else
            station_close(station, EXIT_FAILURE, text);
        return;
    }
    if (text_equal(station->signon.shown, subsystem ? subsystem : text))
        return;
    signon_withdraw(station);
    station->signon.shown = text_copy(subsystem ? subsystem : text);
    draw(station, subsystem, text);
    int r = subsystem ? spawn(station) : 0;
    if (r < 0)
        station_close(station, EXIT_FAILURE, label_format("Cannot show sign-on: %s.", strerror(-r)).text);
}

void signon_leave(Station *station) {
    signon_withdraw(station);
    station->needs_review = true;
    if (station->wants_alternative)
        station_bring_to_front(station, station->front);
    else if (station->terminal.is_line)
        station_close(station, EXIT_SUCCESS, NULL);
}

/* What was typed ahead of a sign-on that succeeded is for the job. */
static void keep_unread_keys(Station *station) {
    Buffer keys = { 0 };
    char block[FRAME_LIMIT];
    fcntl(station->signon.pty.slave, F_SETFL, O_NONBLOCK);
    for (ssize_t length; (length = read(station->signon.pty.slave, block, sizeof block)) > 0;)
        buffer_append_n(&keys, block, length);
    buffer_append_n(&keys, buffer_text(&station->keys), station->keys.length);
    buffer_clear(&station->keys);
    station->keys = keys;
}

void signon_exited(void *userdata, int status) {
    Station *station = userdata;
    Signon *signon = &station->signon;
    char text[VERDICT_LIMIT] = "";
    AUTO_VALUE Value *written = NULL;
    if (read(signon->verdict, text, sizeof text - 1) > 0)
        value_parse(text, strlen(text), &written);
    CLEANUP(signon_verdict_clear) SignonVerdict verdict = signon_verdict_decode(written);
    station->needs_review = true;
    pty_drain(station, &signon->pty);
    signon->pid = 0;
    if (verdict.uid.is_set) {
        keep_unread_keys(station);
        station_request_job(station, signon->shown, verdict.uid);
    } else {
        buffer_clear(&station->keys);
        text_replace(&station->message, verdict.refusal);
    }
    signon_withdraw(station);
    if (verdict.leaves)
        signon_leave(station);
    /* It would only do so again. */
    if (!written && WIFEXITED(status)) {
        text_replace(&station->failure, "The program sbsmgr-signon cannot run.");
        station_close(station, EXIT_FAILURE, station->failure);
    }
}
