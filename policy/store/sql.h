/* For the store's own files: prepared statements, and the sticky failure. */
#pragma once

#include <sqlite3.h>

#include "policy/store/store.h"

struct Store {
    sqlite3 *database;
    char *path;
    int lock;
    Vector statements;
    int error; /* since the last commit or rollback */
    char *failure;
    int64_t effort;
};

/* Records an SQLite result that is a failure, and gives its negative errno, or 0. */
int sql_check(Store *store, int result);
/* Records that what was read makes no sense. */
int sql_damaged(Store *store, const char *what);

/* Gives a statement with its parameters bound, or NULL. Statements are kept by the address of their text, so that
 * must be a constant. In `types`, i is an int64_t, s a text and v a Value; the last two may be NULL. */
sqlite3_stmt *sql_query(Store *store, const char *sql, const char *types, ...);
void sql_bind_text(sqlite3_stmt *statement, int index, const char *text);
bool sql_next(Store *store, sqlite3_stmt *statement);
DEFINE_CLEANUP(sqlite3_stmt, sqlite3_reset)
#define AUTO_STATEMENT CLEANUP(sqlite3_resetp)

/* Runs a statement that changes something, within the open transaction. */
void sql_write(Store *store, sqlite3_stmt *statement);

const char *sql_text(sqlite3_stmt *statement, int column);
Value *sql_value(Store *store, sqlite3_stmt *statement, int column);
/* Returns whether there is one. */
bool sql_record(Store *store, sqlite3_stmt *statement, int column, const RecordType *type, void *ret);
/* The first column of the first row, as a value. */
Value *sql_single_value(Store *store, sqlite3_stmt *statement);

void sql_finalize_all(Store *store);
