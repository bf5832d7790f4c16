#include "sbsmgr/verbs/lines.h"

#include <errno.h>
#include <iconv.h>
#include <unistd.h>

#include "common/base/file.h"

#define UTF8_MARK "\xEF\xBB\xBF"
#define DOS_END_OF_FILE '\x1A'

static int decode_utf16(const Buffer *content, Buffer *ret) {
    iconv_t converter = iconv_open("UTF-8", "UTF-16");
    if ((intptr_t) converter == -1)
        return -errno;
    size_t in_left = content->length, out_left = 2 * content->length;
    AUTO_FREE char *decoded = NEW_ARRAY(char, out_left);
    char *in = content->data, *out = decoded;
    int r = iconv(converter, &in, &in_left, &out, &out_left) == (size_t) -1 ? -errno : 0;
    iconv_close(converter);
    if (r >= 0)
        buffer_append_n(ret, decoded, out - decoded);
    return r;
}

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

int lines_split(const Buffer *content, const char *name, Value **ret, Report *report) {
    AUTO_BUFFER Buffer decoded = { 0 };
    if (text_after(buffer_text(content), "\xFF\xFE") || text_after(buffer_text(content), "\xFE\xFF")) {
        if (decode_utf16(content, &decoded) < 0)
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
