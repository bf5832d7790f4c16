#include "sbsmgr/top/pager.h"

#include <curses.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/quantity.h"
#include "common/base/value.h"
#include "sbsmgr/top/screen.h"

#define TAIL_BYTES (256 << 10)
#define TAB_STOP 8
#define FOLLOW_INTERVAL (500 * MILLISECOND)

static char *read_tail(int fd) {
    struct stat status;
    off_t start = fstat(fd, &status) == 0 ? LARGER(status.st_size - TAIL_BYTES, 0) : 0;
    AUTO_FREE char *bytes = NEW_ARRAY(char, TAIL_BYTES + 1);
    ssize_t length = pread(fd, bytes, TAIL_BYTES, start);
    if (length < 0)
        return text_format("Cannot read the log: %m.");
    for (ssize_t i = 0; i < length; i++)
        bytes[i] = bytes[i] ? bytes[i] : '?';
    return text_format("%s%s", start > 0 ? "[This is the end of the log. 'sbsmgr log' prints it all.]\n" : "", bytes);
}

/* As a terminal would leave it: tabs are blanks, and what follows a CR has replaced what came before. */
static char *render_line(char *line) {
    size_t length = strlen(line);
    while (length > 0 && line[length - 1] == '\r')
        line[--length] = '\0';
    char *rest = strrchr(line, '\r') ? strrchr(line, '\r') + 1 : line;
    AUTO_BUFFER Buffer settled = { 0 };
    for (char *part; (part = strsep(&rest, "\t"));)
        buffer_printf(&settled, "%s%*s", part, rest ? (int) (TAB_STOP - utf8_length(part) % TAB_STOP) : 0, "");
    return text_printable(buffer_text(&settled));
}

static Value *fold(const char *text, size_t width) {
    Value *folded = value_new_list();
    AUTO_FREE char *copy = text_copy(text);
    for (char *rest = copy, *raw_line; (raw_line = strsep(&rest, "\n")) && (rest || *raw_line);) {
        AUTO_FREE char *line = render_line(raw_line);
        const char *part = line;
        do {
            size_t length = utf8_prefix(part, width);
            const char *blank = part[length] ? memrchr(part, ' ', length) : NULL;
            length = blank ? (size_t) (blank + 1 - part) : length;
            value_append(folded, value_take_text(text_copy_n(part, length)));
            part += length;
        } while (*part);
    }
    return folded;
}

/* With a descriptor, the text is read again for as long as the reader stays at its end. */
static void page(const char *title, const char *first_text, int fd) {
    AUTO_FREE char *text = text_copy(first_text);
    bool is_following = fd >= 0;
    for (int key = ERR, first = 0; key != 'q' && key != KEY_ESCAPE && key != '\n';) {
        if (is_following) {
            free(text);
            text = read_tail(fd);
        }
        AUTO_VALUE Value *folded = fold(text, LARGER(COLS, 1));
        int height = LARGER(LINES - 2, 1), last = LARGER((int) value_count(folded) - height, 0);
        first = screen_move(key, is_following ? last : first, last, height);
        is_following = fd >= 0 && first == last;

        erase();
        screen_put_line(0, STYLE_HEADING, title);
        for (int i = 0; i < height && value_at(folded, first + i); i++)
            screen_put(1 + i, 0, STYLE_PLAIN, "%s", value_text(value_at(folded, first + i)));
        screen_put_line(LINES - 1, STYLE_QUIET, last > 0 ? "q back  arrows, PgUp and PgDn scroll" : "q back");
        key = screen_read_key(is_following ? FOLLOW_INTERVAL : DAY);
    }
}

void pager_show_text(const char *title, const char *text) {
    page(title, text, -1);
}

void pager_follow_file(const char *title, int fd) {
    page(title, "", fd);
}
