/* Carries keys and output between the terminal and the pseudo-terminal in front. A side that does not read holds up
 * the other, so nothing is dropped and little is kept. */
#include <errno.h>
#include <sys/socket.h>
#include <sys/ttydefaults.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/base/process.h"
#include "common/protocol/listener.h"
#include "common/protocol/socket.h"
#include "units/workstation/session.h"

#define BACKLOG_LIMIT 65536
/* More than a pseudo-terminal holds. */
#define DRAIN_READS 64
#define REDRAW_TIME SECOND
#define LINE_PATIENCE (30 * SECOND)

static Pty *front_pty(Station *station) {
    if (station->signon.pid > 0)
        return &station->signon.pty;
    return station->front && !station->is_in_menu && !station->wants_alternative ? &station->front->pty : NULL;
}

static bool copy_output(Station *station, int master) {
    char block[FRAME_LIMIT];
    ssize_t length = read(master, block, sizeof block);
    if (length > 0)
        terminal_write(&station->terminal, block, length);
    return length > 0;
}

static int on_pty(sd_event_source *source, int master, uint32_t events, void *station) {
    /* A job that hangs its own terminal up has cut our slave off too. */
    if (events & (EPOLLIN | EPOLLHUP) && !copy_output(station, master) && events & EPOLLHUP) {
        VECTOR_FOREACH (Session, session, &((Station *) station)->sessions)
            if (session->pty.master == master)
                session_hang_up(session, "Its terminal was hung up.");
    }
    return 0;
}

int pty_open(Station *station, Pty *pty) {
    const int flags = O_RDWR | O_NOCTTY | O_CLOEXEC;
    struct termios modes;
    if ((pty->master = posix_openpt(flags | O_NONBLOCK)) < 0 || unlockpt(pty->master) < 0 ||
        (pty->slave = ioctl(pty->master, TIOCGPTPEER, flags)) < 0 || fchmod(pty->slave, 0600) < 0 ||
        tcgetattr(pty->slave, &modes) < 0)
        return -errno;
    modes.c_iflag |= IUTF8;
    if (pty == &station->signon.pty) {
        /* From the start, so that a password that is typed ahead is not echoed either. */
        modes.c_lflag &= ~(ECHO | ICANON | ISIG | IEXTEN);
        modes.c_iflag &= ~(ICRNL | IXON);
    }
    if (tcsetattr(pty->slave, TCSANOW, &modes) < 0 || ioctl(pty->master, TIOCSWINSZ, &station->terminal.size) < 0)
        return -errno;
    return sd_event_add_io(station->event, &pty->source, pty->master, EPOLLIN, on_pty, station);
}

int pty_enter(const Pty *pty, int extra) {
    if (setsid() < 0 || ioctl(pty->slave, TIOCSCTTY, 0) < 0)
        return -errno;
    return process_clean_slate((int[]){ pty->slave, pty->slave, pty->slave, extra }, 4);
}

void pty_drain(Station *station, const Pty *pty) {
    for (int i = 0; i < DRAIN_READS && copy_output(station, pty->master); i++)
        continue;
}

void pty_close(Pty *pty) {
    source_drop(&pty->source);
    fd_close(&pty->slave);
    fd_close(&pty->master);
}

void relay_control(Station *station, const char *sequences) {
    if (!value_is(station->orders.environment, "TERM", "dumb"))
        terminal_write(&station->terminal, sequences, strlen(sequences));
}

static void pass_size_on(Station *station) {
    source_drop(&station->redraw);
    VECTOR_FOREACH (const Session, session, &station->sessions)
        ioctl(session->pty.master, TIOCSWINSZ, &station->terminal.size);
}

static int on_redrawn(sd_event_source *source, uint64_t now, void *station) {
    pass_size_on(station);
    return 0;
}

/* Full-screen programs ignore a SIGWINCH that brings no new size, so the window is a line shorter for a moment. */
void relay_ask_for_redraw(Station *station) {
    struct winsize shorter = station->terminal.size;
    if (!station->front || shorter.ws_row < 2)
        return;
    shorter.ws_row--;
    ioctl(station->front->pty.master, TIOCSWINSZ, &shorter);
    timer_after(station->event, &station->redraw, REDRAW_TIME, on_redrawn, station);
}

void relay_close(Station *station) {
    source_drop(&station->terminal_source);
    source_drop(&station->listen_source);
    source_drop(&station->patience);
    source_drop(&station->redraw);
    terminal_release(&station->terminal);
}

static void hang_up(Station *station) {
    if (terminal_is_pseudo(&station->terminal))
        text_replace(&station->failure, "Its pseudo-terminal hung up.");
    station_close(station, EXIT_FAILURE, "The terminal hung up.");
    relay_close(station);
}

static void take_key(Station *station, char key) {
    bool is_vacant = station->signon.shown && station->signon.pid == 0 && !station->awaits_answer;
    if (is_vacant && (key == CINTR || key == CEOF))
        signon_leave(station);
    else if (!is_vacant && !menu_take_key(station, key))
        buffer_append_n(&station->keys, &key, 1);
}

static int on_terminal(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    Station *station = userdata;
    AUTO_BUFFER Buffer keys = { 0 };
    struct winsize before = station->terminal.size;
    if (events & (EPOLLHUP | EPOLLRDHUP | EPOLLERR) ||
        (events & EPOLLIN && terminal_read(&station->terminal, &keys) < 0)) {
        hang_up(station);
        return 0;
    }
    if (memcmp(&before, &station->terminal.size, sizeof before) != 0 || (station->redraw && keys.length > 0))
        pass_size_on(station);
    for (size_t i = 0; i < keys.length && !station->is_closing; i++)
        take_key(station, keys.data[i]);
    if (keys.data)
        explicit_bzero(keys.data, keys.length);
    return 0;
}

static void watch_terminal(Station *station) {
    station->needs_review = true;
    if (sd_event_add_io(station->event, &station->terminal_source, station->terminal.fd, EPOLLIN, on_terminal,
                        station) < 0)
        hang_up(station);
}

static int on_line(sd_event_source *source, int listener, uint32_t events, void *userdata) {
    Station *station = userdata;
    int fd = listener_accept(source, SOCK_NONBLOCK);
    if (fd < 0)
        return 0;
    relay_close(station);
    station->terminal = (Terminal){ .fd = fd, .is_line = true };
    watch_terminal(station);
    return 0;
}

static int on_no_line(sd_event_source *source, uint64_t now, void *station) {
    hang_up(station);
    return 0;
}

static int listen_for_line(Station *station, Report *report) {
    AUTO_FREE char *name = station_name(station->device), *path = instance_path(&station->instance, name);
    AUTO_CLOSE int fd = socket_listen(path, 0600);
    int r = fd < 0 ? fd : sd_event_add_io(station->event, &station->listen_source, fd, EPOLLIN, on_line, station);
    if (r < 0)
        return report_error(report, r, "SBS7052", "Cannot listen at %s: %s.", path, strerror(-r));
    fd_take(&fd);
    timer_after(station->event, &station->patience, LINE_PATIENCE, on_no_line, station);
    sd_event_source_set_io_fd_own(station->listen_source, true);
    return 0;
}

void relay_open(Station *station, const char *path) {
    AUTO_REPORT Report report = { 0 };
    int r = path ? terminal_take(&station->terminal, path, &report) : listen_for_line(station, &report);
    if (r < 0) {
        station->failure = text_copy(report.messages->text);
        station_close(station, EXIT_FAILURE, station->failure);
    } else if (path) {
        watch_terminal(station);
    }
}

static void wait_for(sd_event_source *source, uint32_t events) {
    if (!source)
        return;
    sd_event_source_set_io_events(source, events);
    sd_event_source_set_enabled(source, events ? SD_EVENT_ON : SD_EVENT_OFF);
}

void relay_pump(Station *station) {
    Terminal *terminal = &station->terminal;
    Pty *front = front_pty(station);
    if (terminal->fd >= 0 && buffer_flush(&terminal->output, terminal->fd) < 0)
        hang_up(station);
    if (front && front->master >= 0)
        buffer_flush(&station->keys, front->master);

    wait_for(station->terminal_source, EPOLLRDHUP | (station->keys.length < BACKLOG_LIMIT ? EPOLLIN : 0) |
                                           (terminal->output.length > 0 ? EPOLLOUT : 0));
    VECTOR_FOREACH (Session, session, &station->sessions)
        if (&session->pty != front)
            wait_for(session->pty.source, 0);
    if (front)
        wait_for(front->source,
                 (terminal->output.length < BACKLOG_LIMIT ? EPOLLIN : 0) | (station->keys.length > 0 ? EPOLLOUT : 0));
}
