#include "sbsmgr/verbs/lines.h"

#include <errno.h>
#include <unistd.h>

#include "common/base/file.h"
#include "sbsmgr/cl/encoding.h"

#define UTF8_MARK "\xEF\xBB\xBF"
#define DOS_END_OF_FILE '\x1A'

static int split_text(const char *text, const char *end, const char *name, Value *lines, Report *report) {
    /* A lone CR ends a line only in a file that has no LF. Elsewhere it may be part of a command. */
    char terminator = memchr(text, '\n', end - text) ? '\n' : '\r';
    for (size_t number = 1; text < end; number++) {
        const char *stop = memchr(text, terminator, end - text), *next = stop ? stop + 1 : end;
        size_t length = (stop ? stop : end) - text;
        while (length > 0 && text[length - 1] == '\r')
            length--;
        if (memchr(text, '\0', length))
            return report_error(report, -EINVAL, "SBS0011", "%s:%zu has a NUL byte, so it is not a shell command.",
                                name, number);
        if (length > LINE_LIMIT)
            return report_error(report, -E2BIG, "SBS0012", "%s:%zu has %zu bytes, and a command may have %d.", name,
                                number, length, LINE_LIMIT);

        /* Files that were joined with cat have a mark at the start of each. */
        AUTO_FREE char *copy = text_copy_n(text, length);
        const char *line = text_after(copy, UTF8_MARK) ? copy + strlen(UTF8_MARK) : copy;
        char first = line[strspn(line, " \t\f")];
        if (first != '\0' && first != '#')
            value_append_text(lines, line);
        text = next;
    }
    return 0;
}

/* Only UTF-16 is converted. Any other bytes may be those of a file's name, so they reach the shell as they are. */
int lines_split(const Buffer *content, const char *name, Value **ret, Report *report) {
    AUTO_BUFFER Buffer decoded = { 0 };
    if (text_after(buffer_text(content), "\xFF\xFE") || text_after(buffer_text(content), "\xFE\xFF")) {
        if (encoding_convert("UTF-16", "UTF-8", content->data, content->length, &decoded) < 0)
            return report_error(report, -EINVAL, "SBS0011", "%s starts as UTF-16, but is not that throughout.", name);
        content = &decoded;
    }
    const char *text = buffer_text(content), *end = text + content->length;
    if (end > text && end[-1] == DOS_END_OF_FILE)
        end--;

    AUTO_VALUE Value *lines = value_new_list();
    int r = split_text(text, end, name, lines, report);
    if (r < 0)
        return r;
    *ret = TAKE(lines);
    return 0;
}

int lines_read(const char *path, Value **ret, Report *report) {
    bool is_input = text_equal(path, "-");
    const char *name = is_input ? "standard input" : path;
    AUTO_CLOSE int fd = is_input ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);
    AUTO_BUFFER Buffer content = { 0 };
    int r = fd < 0 ? -errno : fd_read_all(fd, LINES_FILE_LIMIT, &content);
    if (r == -EFBIG)
        return report_error(report, -E2BIG, "SBS0012", "%s is larger than %d MB. Submit it in parts.", name,
                            LINES_FILE_LIMIT >> 20);
    if (r < 0)
        return report_error(report, -EIO, "SBS0010", "Cannot read %s: %s.", name, strerror(-r));
    return lines_split(&content, name, ret, report);
}
