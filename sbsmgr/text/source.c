#include "sbsmgr/text/source.h"

#include <errno.h>

#include "sbsmgr/text/bounds.h"
#include "sbsmgr/text/encoding.h"

void source_clear(Source *source) {
    free(source->name);
    free(source->text);
    vector_clear(&source->lines);
    *source = (Source){ 0 };
}

Source source_from_text(SourceKind kind, const char *text) {
    Source source = { .kind = kind, .text = text_copy(text) };
    for (char *rest = source.text; !text_is_empty(rest);)
        vector_append(&source.lines, strsep(&rest, kind == SOURCE_REQUEST ? "" : "\n"));
    return source;
}

int source_from_bytes(const char *name, const char *bytes, size_t length, unsigned ccsid, Source *ret, Report *report) {
    AUTO_FREE char *text = NULL;
    int r = encoding_decode(bytes, length, ccsid, &text, report);
    if (r < 0)
        return r;
    size_t n_lines = 0;
    for (const char *end = text; (end = strchr(end, '\n')); end++)
        if (++n_lines > LINES_LIMIT)
            return report_error(report, -E2BIG, "SBS5002", "The file is longer than the limit of %d lines.",
                                LINES_LIMIT);
    *ret = source_from_text(SOURCE_FILE, text);
    ret->name = text_printable(name);
    return 0;
}

int source_read(const char *path, unsigned ccsid, Source *ret, Report *report) {
    AUTO_BUFFER Buffer bytes = { 0 };
    int r = input_read(path, FILE_LIMIT, &bytes);
    if (r == -EFBIG)
        return report_error(report, -E2BIG, "SBS5002", "The file is larger than the limit of %d MB.", FILE_LIMIT_MB);
    if (r < 0)
        return report_error(report, -EIO, "SBS5001", "Cannot read it: %s.", strerror(-r));
    return source_from_bytes(text_equal(path, "-") ? "stdin" : path, buffer_text(&bytes), bytes.length, ccsid, ret,
                             report);
}
