#include "sbsmgr/top/screen.h"

#include <curses.h>
#include <errno.h>
#include <unistd.h>
#include <wchar.h>

#include "common/base/quantity.h"

#define ESCAPE_DELAY_MS 50

static attr_t styles[] = {
    [STYLE_BAD] = A_BOLD,
    [STYLE_STRONG] = A_BOLD,
    [STYLE_HEADING] = A_REVERSE,
    [STYLE_SELECTED] = A_REVERSE | A_BOLD,
};

static void add_colours(void) {
    static const short colours[] = {
        [STYLE_GOOD] = COLOR_GREEN, [STYLE_WARNING] = COLOR_YELLOW, [STYLE_BAD] = COLOR_RED,
        [STYLE_QUIET] = COLOR_CYAN, [STYLE_SELECTED] = COLOR_CYAN,
    };
    if (!text_is_empty(getenv("NO_COLOR")) || !has_colors() || start_color() == ERR || use_default_colors() == ERR)
        return;
    for (size_t style = 0; style < COUNT_OF(colours); style++)
        if (colours[style] && init_pair(style, colours[style], -1) == OK)
            styles[style] |= COLOR_PAIR(style);
}

int screen_open(Report *report) {
    if (!isatty(STDIN_FILENO) || !isatty(STDOUT_FILENO))
        return report_error(report, -ENOTTY, "SBS0060",
                            "top needs a terminal. 'sbsmgr jobs --status active' and 'sbsmgr pools' do not.");
    const char *type = getenv("TERM");
    if (text_is_empty(type) || text_equal(type, "dumb") || !newterm(NULL, stdout, stdin))
        return report_error(report, -ENOTTY, "SBS0060", "top cannot draw on a terminal with TERM=%s.",
                            type ? type : "");
    cbreak();
    noecho();
    keypad(stdscr, true);
    set_escdelay(ESCAPE_DELAY_MS);
    curs_set(0);
    add_colours();
    return 0;
}

void screen_close(void) {
    endwin();
}

int screen_put(int line, int column, Style style, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    AUTO_FREE char *text = text_formatv(format, arguments);
    va_end(arguments);

    attrset(styles[style]);
    for (const char *rest = text; *rest;) {
        uint32_t decoded;
        size_t length = utf8_decode(rest, &decoded);
        wchar_t character = length > 0 && wcwidth(decoded) >= 0 ? (wchar_t) decoded : L'?';
        if (column + wcwidth(character) > COLS)
            break;
        mvaddnwstr(line, column, &character, 1);
        column += wcwidth(character);
        rest += LARGER(length, 1);
    }
    return column;
}

void screen_put_line(int line, Style style, const char *text) {
    screen_put(line, 0, style, "%s%*s", text, COLS, "");
}

int screen_read_key(int64_t longest_wait) {
    timeout(SMALLER(LARGER(longest_wait, 0), DAY) / MILLISECOND);
    int key = getch();
    return key == ERR && !isatty(STDIN_FILENO) ? 'q' : key;
}

int screen_move(int key, int place, int last, int page) {
    if (key == KEY_UP || key == 'k')
        place--;
    else if (key == KEY_DOWN || key == 'j')
        place++;
    else if (key == KEY_PPAGE)
        place -= page;
    else if (key == KEY_NPAGE || key == ' ')
        place += page;
    else if (key == KEY_HOME || key == 'g')
        place = 0;
    else if (key == KEY_END || key == 'G')
        place = last;
    return LARGER(SMALLER(place, last), 0);
}
