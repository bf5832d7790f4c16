/* Turns the lines of a source into commands: one passage each, on one line, without comments or wrappers, and with
 * plain apostrophes and blanks. */
#pragma once

#include "sbsmgr/cl/passage.h"

/* Lines that belong together by their own marks. */
typedef struct Piece {
    Passage passage;
    long depth;      /* of the parentheses left open */
    bool is_sql;     /* it began with CL:, so a semicolon should end it */
    bool is_closed;  /* nothing can be added to it */
    bool is_wrapped; /* nor can it be added to anything */
} Piece;

/* Start from { source, findings }. The findings get the warnings; an error is a passage's fault. */
typedef struct Reader {
    const Source *source;
    Findings *findings;
    size_t n_lines_read;
    Passage line;
    size_t offset; /* in the line. Short of its end after a semicolon */
    Piece next;
    bool has_next;
} Reader;

void reader_clear(Reader *reader);

/* Fills an empty passage, or returns false at the end of the source. */
bool reader_next(Reader *reader, Passage *ret);
