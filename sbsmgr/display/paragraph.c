#include "sbsmgr/display/paragraph.h"

#include "common/base/text.h"

/* What is between apostrophes is something to type, so it stays on one line. */
static size_t word_length(const char *text) {
    const char *closing = *text == '\'' ? strchr(text + 1, '\'') : NULL;
    size_t quoted = closing ? closing - text : 0;
    return quoted + strcspn(text + quoted, " ");
}

void paragraph_print(FILE *out, const char *lead, size_t indent, const char *text) {
    fputs(lead, out);
    size_t column = utf8_length(lead);
    for (size_t length; *text; text += length + strspn(text + length, " ")) {
        length = word_length(text);
        if (column > 0 && column >= indent && column + 1 + length > PARAGRAPH_WIDTH) {
            fputc('\n', out);
            column = 0;
        }
        size_t gap = column > 0 ? 1 : 0;
        if (column < indent)
            gap = indent - column;
        fprintf(out, "%*s%.*s", (int) gap, "", (int) length, text);
        column += gap + length;
    }
    fputc('\n', out);
}

void markdown_print(const char *text) {
    for (; *text; text++)
        printf("%s%c", strchr("*|<_[", *text) ? "\\" : "", *text);
}
