/* Records as tables on standard output. */
#pragma once

#include "common/model/view.h"

/* A row for each record. `columns` is a word list of the view's fields. */
void table_print(const View *view, const char *columns, const Value *records, bool with_headings);

/* The cells of a table, which take far less memory than its records. */
typedef struct Column Column;
typedef struct Layout {
    Column *columns;
    size_t count, n_rows;
} Layout;

Layout layout_new(const View *view, const char *columns);
void layout_insert(Layout *layout, size_t row, const Value *record);
void layout_append_all(Layout *layout, const Value *records);
/* For a terminal, which it is made to fit. Gives the fields that had to go, as a word list. */
char *layout_print_fitted(const Layout *layout);
void layout_clear(Layout *layout);

/* A table whose records come in parts. A short one is as from table_print(). A long one is printed as it comes, and a
 * column grows where a cell needs more room. */
typedef struct TableStream {
    Layout layout; /* with the rows that are held back, until it is known to be long */
    bool with_headings, fits_terminal, has_begun;
} TableStream;

TableStream table_stream_new(const View *view, const char *columns, bool with_headings);
void table_stream_add(TableStream *stream, const Value *records);
void table_stream_finish(const TableStream *stream);
void table_stream_clear(TableStream *stream);

/* A line for each field that the record has. */
void table_print_record(const Field *fields, const Value *record);
