/* Converts the records of a deck into statements, each on one line and without comments or remarks. */
#pragma once

#include "sbsmgr/text/located-text.h"

/* Start from { .source, .findings }. */
typedef struct CardReader {
    const Source *source;
    Findings *findings;
    size_t n_lines_read;
    LocatedText card; /* the columns of the present line that count */
    size_t offset;
    bool in_comment;
    Place comment_place;
    char delimiter[3]; /* what DLM= has named as the end of the job's data */
    size_t n_job_marks;
} CardReader;

void card_reader_clear(CardReader *reader);

/* Fills an empty located text with "NAME OPERAND,OPERAND" in upper case, or with an operator command as it was written.
 * Returns false at the end of the deck. */
bool card_reader_next(CardReader *reader, LocatedText *ret);
