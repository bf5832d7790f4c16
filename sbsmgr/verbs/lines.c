#include "sbsmgr/verbs/lines.h"

#include <errno.h>

#include "sbsmgr/text/encoding.h"

#define BLANKS " \t\f"
#define DOS_END_OF_FILE '\x1A'

/* A backslash that another escapes is text. */
static bool is_continued(const char *line) {
    size_t length = strlen(line), n_backslashes = 0;
    while (n_backslashes < length && line[length - 1 - n_backslashes] == '\\')
        n_backslashes++;
    return n_backslashes % 2 == 1;
}

static int split_text(const char *text, const char *end, const char *name, LinesKind kind, Value *lines,
                      Report *report) {
    /* A lone CR ends a line only in a file that has no LF. Elsewhere it may be part of a command. */
    char terminator = memchr(text, '\n', end - text) ? '\n' : '\r';
    bool is_text = kind != LINES_ENDED_BY_NUL;
    if (!is_text)
        terminator = '\0';
    AUTO_BUFFER Buffer command = { 0 };
    for (size_t number = 1; text < end; number++) {
        const char *stop = memchr(text, terminator, end - text), *next = stop ? stop + 1 : end;
        size_t length = (stop ? stop : end) - text;
        while (is_text && length > 0 && text[length - 1] == '\r')
            length--;
        if (memchr(text, '\0', length))
            return report_error(report, -EINVAL, "SBS0011", "%s:%zu has a NUL byte, %s.", name, number,
                                kind == LINES_OF_ITEMS ? "so it needs --null" : "so it is not a shell command");
        if (command.length + length > LINE_LIMIT)
            return report_error(report, -E2BIG, "SBS0012", "%s:%zu has %zu bytes, and a command may have %d.", name,
                                number, command.length + length, LINE_LIMIT);

        /* Files that were joined with cat have a mark at the start of each. */
        AUTO_FREE char *copy = text_copy_n(text, length);
        const char *line = is_text ? skip_byte_order_mark(copy) : copy;
        text = next;
        if (kind != LINES_OF_COMMANDS) {
            if (*line || kind == LINES_ALL)
                value_append_text(lines, line);
            continue;
        }
        if (command.length == 0 && line[strspn(line, BLANKS)] == '#')
            continue;
        bool goes_on = is_continued(line);
        if (goes_on && text == end)
            return report_error(report, -EINVAL, "SBS0011", "%s:%zu ends in a backslash, but no line follows.", name,
                                number);
        buffer_append_n(&command, line, strlen(line) - (goes_on ? 1 : 0));
        if (goes_on)
            continue;
        AUTO_FREE char *whole = buffer_take(&command);
        if (whole[strspn(whole, BLANKS)])
            value_append_text(lines, whole);
    }
    return 0;
}

/* Only UTF-16 is converted. Any other bytes may be those of a file's name, so they reach the shell as they are. */
int lines_split(const Buffer *content, const char *name, LinesKind kind, Value **ret, Report *report) {
    bool is_text = kind != LINES_ENDED_BY_NUL;
    AUTO_BUFFER Buffer decoded = { 0 };
    if (is_text && (text_after(buffer_text(content), "\xFF\xFE") || text_after(buffer_text(content), "\xFE\xFF"))) {
        if (encoding_convert("UTF-16", "UTF-8", content->data, content->length, &decoded) < 0)
            return report_error(report, -EINVAL, "SBS0011", "%s starts as UTF-16, but is not that throughout.", name);
        content = &decoded;
    }
    const char *text = buffer_text(content), *end = text + content->length;
    if (is_text && end > text && end[-1] == DOS_END_OF_FILE)
        end--;

    AUTO_VALUE Value *lines = value_new_list();
    int r = split_text(text, end, name, kind, lines, report);
    if (r < 0)
        return r;
    *ret = TAKE(lines);
    return 0;
}

int lines_read(const char *path, LinesKind kind, Value **ret, Report *report) {
    const char *name = text_equal(path, "-") ? "standard input" : path;
    AUTO_BUFFER Buffer content = { 0 };
    int r = input_read(path, LINES_FILE_LIMIT, &content);
    if (r == -EFBIG)
        return report_error(report, -E2BIG, "SBS0012", "%s is larger than %d MB. Submit it in parts.", name,
                            LINES_FILE_LIMIT >> 20);
    if (r < 0)
        return report_error(report, -EIO, "SBS0010", "Cannot read %s: %s.", name, strerror(-r));
    return lines_split(&content, name, kind, ret, report);
}
