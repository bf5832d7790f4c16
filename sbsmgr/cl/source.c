#include "sbsmgr/cl/source.h"

#include <errno.h>
#include <unistd.h>

#include "common/base/file.h"
#include "sbsmgr/cl/bounds.h"
#include "sbsmgr/cl/encoding.h"

/* How much of a long line is shown on each side of the caret. */
#define CONTEXT_BYTES 100

void source_clear(Source *source) {
    free(source->name);
    free(source->text);
    vector_clear(&source->lines);
    *source = (Source){ 0 };
}

Source source_from_text(SourceKind kind, const char *text) {
    Source source = { kind, .text = text_copy(text) };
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
    bool is_input = text_equal(path, "-");
    AUTO_CLOSE int fd = is_input ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 3) : open(path, O_RDONLY | O_CLOEXEC);
    AUTO_BUFFER Buffer bytes = { 0 };
    int r = fd < 0 ? -errno : fd_read_all(fd, FILE_LIMIT, &bytes);
    if (r == -EFBIG)
        return report_error(report, -E2BIG, "SBS5002", "The file is larger than the limit of %d MB.", FILE_LIMIT_MB);
    if (r < 0)
        return report_error(report, -EIO, "SBS5001", "Cannot read it: %s.", strerror(-r));
    return source_from_bytes(is_input ? "stdin" : path, buffer_text(&bytes), bytes.length, ccsid, ret, report);
}

void findings_clear(Findings *findings) {
    VECTOR_FOREACH (Finding, finding, &findings->items) {
        free(finding->message.text);
        free(finding);
    }
    vector_clear(&findings->items);
    *findings = (Findings){ 0 };
}

void findings_add(Findings *findings, MessageKind kind, Place place, const char *id, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    AUTO_FREE char *text = text_formatv(format, arguments);
    va_end(arguments);

    Finding *finding = NEW(Finding);
    *finding = (Finding){ place, findings->items.count, { kind, .text = text_printable(text) } };
    TEXT_SET(finding->message.id, id);
    vector_append(&findings->items, finding);
    findings->n_errors += kind == MESSAGE_ERROR;
    findings->n_warnings += kind == MESSAGE_WARNING;
}

void findings_add_report(Findings *findings, Place place, const Report *report) {
    for (size_t i = 0; i < report->count; i++)
        findings_add(findings, report->messages[i].kind, place, report->messages[i].id, "%s", report->messages[i].text);
}

bool findings_are_full(const Findings *findings) {
    return findings->n_errors >= ERROR_LIMIT;
}

static char *showable(const char *text, size_t length) {
    AUTO_FREE char *part = text_copy_n(text, length);
    for (char *tab = part; (tab = strchr(tab, '\t'));)
        *tab = ' ';
    return text_printable(part);
}

static void print_caret(const char *line, size_t offset) {
    offset = strnlen(line, offset);
    size_t first = offset > CONTEXT_BYTES ? offset - CONTEXT_BYTES : 0;
    while (first < offset && (line[first] & 0xC0) == 0x80)
        first++;
    size_t length = utf8_prefix(line + offset, CONTEXT_BYTES);
    while (length > 0 && line[offset + length - 1] == ' ')
        length--;
    AUTO_FREE char *before = showable(line + first, offset - first), *after = showable(line + offset, length);
    fprintf(stderr, "    %s%s\n    %*s^\n", before, after, (int) utf8_length(before), "");
}

static int compare_findings(const void *a, const void *b) {
    const Finding *x = a, *y = b;
    return x->place.line != y->place.line ? COMPARE(x->place.line, y->place.line) : COMPARE(x->order, y->order);
}

void findings_print(Findings *findings, const Source *source) {
    static const char *const labels[] = { [MESSAGE_INFO] = "note: ", [MESSAGE_WARNING] = "warning: ", "" };
    if (findings->items.count > 0)
        fflush(stdout);
    vector_sort(&findings->items, compare_findings);
    Place shown = { 0 };
    VECTOR_FOREACH (const Finding, finding, &findings->items) {
        const Message *message = &finding->message;
        Place place = finding->place;
        if (source->name && place.line > 0)
            fprintf(stderr, "%s:%u: ", source->name, place.line);
        else if (source->name)
            fprintf(stderr, "%s: ", source->name);
        /* JES2 puts no colon after its ids. */
        fprintf(stderr, "%s%s%s %s\n", labels[message->kind], message->id, *message->id == '$' ? "" : ":",
                message->text);

        bool closes_failure =
            place.line == shown.line && (place.offset == shown.offset || text_after(message->id, "CPF"));
        if (source->name && place.line > 0 && message->kind != MESSAGE_INFO && !closes_failure) {
            print_caret(source->lines.items[place.line - 1], place.offset);
            shown = place;
        }
    }
    findings_clear(findings);
}

int findings_conclude(Findings *findings, const Source *source, const char *summary) {
    size_t n_errors = findings->n_errors, n_warnings = findings->n_warnings;
    findings_print(findings, source);
    printf("%s: %s; %s, %s.\n", source->name, summary, COUNTED(n_errors, "error", "errors"),
           COUNTED(n_warnings, "warning", "warnings"));
    return n_errors > 0 ? -EINVAL : 0;
}
