/* Converts the lines of a source into commands: one located text each, on one line, without comments or wrappers, and
 * with plain apostrophes and blanks. */
#pragma once

#include "sbsmgr/text/located-text.h"

typedef enum Wrapping {
    WRAPPING_NONE,
    WRAPPING_SQL,   /* it is SQL or began with CL:, so a semicolon should end it */
    WRAPPING_SHELL, /* it is the argument of `system` or `cl` */
} Wrapping;

/* Lines that belong together by their own marks. */
typedef struct Piece {
    LocatedText located;
    long depth;        /* of the parentheses left open */
    Wrapping wrapping; /* a wrapped piece is never added to the one before */
    bool is_closed;    /* nothing can be added to it */
} Piece;

/* Start from { .source, .findings }. The findings get the warnings; an error is a located text's fault. */
typedef struct Reader {
    const Source *source;
    Findings *findings;
    size_t n_lines_read;
    LocatedText line;
    size_t offset; /* in the line. Short of its end after a semicolon */
    Piece next;
    bool has_next;
} Reader;

void reader_clear(Reader *reader);

/* Fills an empty located text, or returns false at the end of the source. */
bool reader_next(Reader *reader, LocatedText *ret);
bool reader_finds_command(const Source *source);
