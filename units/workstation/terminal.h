/* A station's way to its user: a terminal of the host's, or a line to `sbsmgr connect`. It never blocks. */
#pragma once

#include <sys/ioctl.h>
#include <sys/stat.h>
#include <termios.h>

#include "common/base/report.h"

typedef struct Terminal {
    int fd; /* -1 before it is there, and after a hang-up */
    bool is_line;
    Buffer input, output; /* as they cross the descriptor */
    struct winsize size;

    /* To give a terminal back as it was. */
    struct termios modes;
    struct stat status;
} Terminal;

/* Refuses what is missing, is no terminal, or belongs to a session such as a getty's. It opens nothing. */
int terminal_check(const char *path, Report *report);
/* Makes it raw and ours alone. Root also cuts off whoever had it open. */
int terminal_take(Terminal *terminal, const char *path, Report *report);
void terminal_release(Terminal *terminal);
/* After a hang-up, the path of such a terminal is given to whoever asks for one next. */
bool terminal_is_pseudo(const Terminal *terminal);

/* Appends the keys that have come, and updates the size. An error is a hang-up. */
int terminal_read(Terminal *terminal, Buffer *keys);
void terminal_write(Terminal *terminal, const void *bytes, size_t length);
/* For our own text, whose line feeds become new lines. */
void terminal_print(Terminal *terminal, const char *format, ...) PRINTF_LIKE(2);
/* The last thing to send. The reason may be NULL. */
void terminal_send_end(Terminal *terminal, int status, const char *reason);
