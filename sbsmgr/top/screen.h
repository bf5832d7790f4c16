/* The terminal, under ncurses. Nothing that is drawn can run past the end of its line. */
#pragma once

#include "common/base/report.h"

#define KEY_ESCAPE 27

typedef enum Style {
    STYLE_PLAIN,
    STYLE_GOOD,
    STYLE_WARNING,
    STYLE_BAD,
    STYLE_QUIET,
    STYLE_STRONG,
    STYLE_HEADING,
    STYLE_SELECTED,
} Style;

int screen_open(Report *report);
void screen_close(void);

/* Draws printable text from a column on, and returns the column after it. */
int screen_put(int line, int column, Style style, const char *format, ...) PRINTF_LIKE(4);
/* A whole line in one style. */
void screen_put_line(int line, Style style, const char *text);

/* Shows what was drawn and waits for a key. Gives ERR when the time is up, and 'q' if the terminal is gone. */
int screen_read_key(int64_t longest_wait);
/* Where a cursor key leads in a list with places from 0 to `last`. Any other key leads nowhere new. */
int screen_move(int key, int place, int last, int page);
