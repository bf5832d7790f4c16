/* Records as tables on standard output. */
#pragma once

#include "common/model/view.h"

/* A row for each record. `columns` is a word list of the view's fields. */
void table_print(const View *view, const char *columns, const Value *records, bool with_headings);
/* The same for a terminal, which it is made to fit. Gives the fields that had to go, as a word list. */
char *table_print_fitted(const View *view, const char *columns, const Value *records);
/* A line for each field that the record has. */
void table_print_record(const Field *fields, const Value *record);
