#include "units/workstation/terminal.h"

#include <errno.h>
#include <linux/major.h>
#include <sys/file.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/base/quantity.h"
#include "common/protocol/station.h"

/* In /proc/PID/stat, counted from the end of the name. */
#define CONTROLLING_TERMINAL_FIELD 5

static bool is_controlled_by(const char *pid, dev_t terminal, Label *ret_name) {
    AUTO_FREE char *text = NULL;
    if (*pid < '0' || *pid > '9' || file_read(AT_FDCWD, label_format("/proc/%s/stat", pid).text, &text) < 0)
        return false;
    const char *name = strchr(text, '('), *end = strrchr(text, ')'), *field = end;
    for (int i = 0; field && i < CONTROLLING_TERMINAL_FIELD; i++)
        field = strchr(field + 1, ' ');
    if (!name || !field || (uint32_t) strtol(field, NULL, 10) != terminal)
        return false;
    *ret_name = label_format("%s %.*s", pid, (int) (end + 1 - name), name);
    return true;
}

int terminal_check(const char *path, Report *report) {
    struct stat status;
    if (stat(path, &status) < 0)
        return report_error(report, -ENOENT, "SBS7050", "Cannot use the terminal %s: %m.", path);
    if (!S_ISCHR(status.st_mode))
        return report_error(report, -EBUSY, "SBS7050", "%s is not a terminal.", path);
    CLEANUP(closedirp) DIR *processes = opendir("/proc");
    Label process;
    for (struct dirent *entry; processes && (entry = folder_next(processes));)
        if (is_controlled_by(entry->d_name, status.st_rdev, &process))
            return report_error(report, -EBUSY, "SBS7051",
                                "The terminal %s belongs to process %s. If that is a getty, mask its unit first.", path,
                                process.text);
    return 0;
}

static int open_alone(const char *path, Report *report) {
    AUTO_CLOSE int fd = open(path, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0)
        return report_error(report, -EIO, "SBS7050", "Cannot use the terminal %s: %m.", path);
    if (!isatty(fd))
        return report_error(report, -EIO, "SBS7050", "%s is not a terminal.", path);
    if (flock(fd, LOCK_EX | LOCK_NB) < 0)
        return report_error(report, -EBUSY, "SBS7051", "Another program has locked the terminal %s.", path);
    return fd_take(&fd);
}

int terminal_take(Terminal *terminal, const char *path, Report *report) {
    int r = terminal_check(path, report);
    AUTO_CLOSE int fd = r < 0 ? r : open_alone(path, report);
    if (fd < 0)
        return fd;
    if (tcgetattr(fd, &terminal->modes) < 0 || fstat(fd, &terminal->status) < 0)
        return report_error(report, -EIO, "SBS7050", "Cannot use the terminal %s: %m.", path);
    if (getuid() == 0 && fchown(fd, 0, -1) == 0 && fchmod(fd, 0600) == 0 && ioctl(fd, TIOCVHANGUP) == 0) {
        /* The old descriptor stays open until the new one is, or the other side would see a hang-up too. */
        AUTO_CLOSE int old = fd_take(&fd);
        flock(old, LOCK_UN);
        if ((fd = open_alone(path, report)) < 0)
            return fd;
    }
    struct termios raw = terminal->modes;
    cfmakeraw(&raw);
    tcsetattr(fd, TCSANOW, &raw);
    tcflush(fd, TCIFLUSH);
    ioctl(fd, TIOCGWINSZ, &terminal->size);
    terminal->fd = fd_take(&fd);
    return 0;
}

void terminal_release(Terminal *terminal) {
    if (terminal->fd >= 0 && !terminal->is_line) {
        tcsetattr(terminal->fd, TCSANOW, &terminal->modes);
        if (fchown(terminal->fd, terminal->status.st_uid, -1) == 0)
            fchmod(terminal->fd, terminal->status.st_mode & ACCESSPERMS);
    }
    fd_close(&terminal->fd);
    buffer_clear(&terminal->input);
    buffer_clear(&terminal->output);
}

bool terminal_is_pseudo(const Terminal *terminal) {
    return major(terminal->status.st_rdev) == UNIX98_PTY_SLAVE_MAJOR;
}

int terminal_read(Terminal *terminal, Buffer *keys) {
    char block[FRAME_LIMIT];
    ssize_t length = read(terminal->fd, block, sizeof block);
    if (length <= 0)
        return length < 0 && errno == EAGAIN ? 0 : -ECONNRESET;
    if (!terminal->is_line) {
        /* It is not our controlling terminal, so no signal tells of a new size. */
        ioctl(terminal->fd, TIOCGWINSZ, &terminal->size);
        buffer_append_n(keys, block, length);
        return 0;
    }
    buffer_append_n(&terminal->input, block, length);
    Frame frame;
    int r;
    while ((r = frame_take(&terminal->input, &frame)) > 0)
        if (frame.kind == FRAME_DATA)
            buffer_append_n(keys, frame.bytes, frame.length);
        else if (frame.kind == FRAME_SIZE && frame.length == sizeof terminal->size)
            memcpy(&terminal->size, frame.bytes, frame.length);
    return r;
}

void terminal_write(Terminal *terminal, const void *bytes, size_t length) {
    if (terminal->fd >= 0 && terminal->is_line)
        frame_append(&terminal->output, FRAME_DATA, bytes, length);
    else if (terminal->fd >= 0)
        buffer_append_n(&terminal->output, bytes, length);
}

void terminal_print(Terminal *terminal, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    AUTO_FREE char *text = text_formatv(format, arguments), *lines = text_substitute(text, "\n", "\r\n");
    va_end(arguments);
    terminal_write(terminal, lines, strlen(lines));
}

void terminal_send_end(Terminal *terminal, int status, const char *reason) {
    AUTO_BUFFER Buffer frame = { 0 };
    buffer_append_n(&frame, &(unsigned char){ status }, 1);
    buffer_append(&frame, reason ? reason : "");
    if (terminal->fd >= 0 && terminal->is_line)
        frame_append(&terminal->output, FRAME_END, frame.data, SMALLER(frame.length, FRAME_LIMIT));
    else if (reason)
        terminal_print(terminal, "\n%s\n", reason);
}
