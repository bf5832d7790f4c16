#include "sbsmgr/text/findings.h"

#include <errno.h>
#include <stdio.h>

#include "sbsmgr/text/bounds.h"

/* How much of a long line is shown on each side of the caret. */
#define CONTEXT_BYTES 100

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
    *finding = (Finding){ .place = place,
                          .sequence = findings->items.count,
                          .message = { .kind = kind, .text = text_printable(text) } };
    TEXT_SET(finding->message.id, id);
    vector_append(&findings->items, finding);
    if (kind == MESSAGE_ERROR)
        findings->n_errors++;
    else if (kind == MESSAGE_WARNING)
        findings->n_warnings++;
}

void findings_add_report(Findings *findings, Place place, const Report *report) {
    for (size_t i = 0; i < report->count; i++)
        findings_add(findings, report->messages[i].kind, place, report->messages[i].id, "%s", report->messages[i].text);
}

bool findings_are_full(const Findings *findings) {
    return findings->n_errors >= ERROR_LIMIT;
}

static char *showable(const char *text, size_t length) {
    AUTO_FREE char *part = text_copy_n(text, length), *spaced = text_substitute(part, "\t", " ");
    return text_printable(spaced);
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
    return x->place.line != y->place.line ? COMPARE(x->place.line, y->place.line) : COMPARE(x->sequence, y->sequence);
}

void findings_print(Findings *findings, const Source *source) {
    static const char *const labels[] = {
        [MESSAGE_INFO] = "note: ", [MESSAGE_WARNING] = "warning: ", [MESSAGE_ERROR] = ""
    };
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
