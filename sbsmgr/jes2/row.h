/* What JES2 shows of one initiator, job, class or member, and how a command selects and prints it. */
#pragma once

#include "sbsmgr/jes2/operator-command.h"

typedef struct Row {
    int64_t number; /* 0 for a class */
    char *name;
    Value *fields[KEYWORD_COUNT]; /* NULL for none */
    Value *record;                /* the daemon's, for an initiator, a job or a member */
} Row;

Row *row_new(int64_t number, const char *name, const Value *record);
void row_free(Row *row);
DEFINE_CLEANUP(Row, row_free)
#define AUTO_ROW CLEANUP(row_freep)

/* Takes the value over. */
void row_set(Row *row, KeywordId id, Value *value);
void row_apply_settings(Row *row, const OperatorCommand *command);

#define FIELDS(...) ((const KeywordId[]){ __VA_ARGS__, KEYWORD_NONE })
/* KEY=value,KEY=value for those of the FIELDS() that the row has. */
char *row_format(const Row *row, const Subject *subject, const KeywordId *fields);
/* The same for the fields that a $D command names, or with LONG for all. Otherwise it gives the usual ones. */
char *row_format_requested(const Row *row, const OperatorCommand *command, const KeywordId *usual);

void rows_clear(Vector *rows);
#define AUTO_ROWS CLEANUP(rows_clear)
/* Keeps the rows that the subscript and the filters select, and refuses if there are none. */
int rows_select(Vector *rows, const OperatorCommand *command, Report *report);
