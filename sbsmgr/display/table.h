/* Records as tables on standard output. */
#pragma once

#include "common/model/view.h"

/* A row for each record. `columns` is a word list of the view's fields. */
void table_print(const View *view, const char *columns, const Value *records, bool with_headings);
/* The same for a terminal, which it is made to fit. Gives the fields that had to go, as a word list. */
char *table_print_fitted(const View *view, const char *columns, const Value *records);

/* A table whose records come in parts. A short one is as from table_print(). A long one is printed as it comes, and a
 * column grows where a cell needs more room. */
typedef struct TableStream {
    const View *view;
    const char *columns;
    bool with_headings;
    Value *first;   /* the records that are held back, until it is known to be long */
    size_t *widths; /* from then on */
} TableStream;

void table_stream_add(TableStream *stream, const Value *records);
void table_stream_finish(const TableStream *stream);
void table_stream_clear(TableStream *stream);

/* A line for each field that the record has. */
void table_print_record(const Field *fields, const Value *record);
