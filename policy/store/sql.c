#include "policy/store/sql.h"

#include <errno.h>

typedef struct Statement {
    const char *sql;
    sqlite3_stmt *prepared;
} Statement;

static int fail(Store *store, int error, char *failure) {
    if (store->error == 0) {
        store->error = error;
        text_replace(&store->failure, failure);
    }
    free(failure);
    return error;
}

int sql_check(Store *store, int result) {
    if (result == SQLITE_OK || result == SQLITE_ROW || result == SQLITE_DONE)
        return 0;
    int kind = result & 0xff,
        cause = kind == SQLITE_IOERR || kind == SQLITE_CANTOPEN ? sqlite3_system_errno(store->database) : 0;
    return fail(store,
                kind == SQLITE_CORRUPT || kind == SQLITE_NOTADB ? -EUCLEAN
                : kind == SQLITE_FULL                           ? -ENOSPC
                                                                : -EIO,
                text_format("%s: %s", store->path, cause ? strerror(cause) : sqlite3_errmsg(store->database)));
}

int sql_damaged(Store *store, const char *what) {
    return fail(store, -EUCLEAN, text_format("%s: %s makes no sense", store->path, what));
}

static sqlite3_stmt *prepare(Store *store, const char *sql) {
    VECTOR_FOREACH (const Statement, statement, &store->statements)
        if (statement->sql == sql)
            return statement->prepared;
    sqlite3_stmt *prepared = NULL;
    if (sql_check(store, sqlite3_prepare_v3(store->database, sql, -1, SQLITE_PREPARE_PERSISTENT, &prepared, NULL)) < 0)
        return NULL;
    Statement *statement = NEW(Statement);
    *statement = (Statement){ sql, prepared };
    vector_append(&store->statements, statement);
    return prepared;
}

void sql_finalize_all(Store *store) {
    VECTOR_FOREACH (Statement, statement, &store->statements) {
        sqlite3_finalize(statement->prepared);
        free(statement);
    }
    vector_clear(&store->statements);
}

/* Not copied: every statement is run while its caller still holds the text. */
void sql_bind_text(sqlite3_stmt *statement, int index, const char *text) {
    sqlite3_bind_text(statement, index, text, -1, SQLITE_STATIC);
}

sqlite3_stmt *sql_query(Store *store, const char *sql, const char *types, ...) {
    sqlite3_stmt *statement = prepare(store, sql);
    va_list arguments;
    va_start(arguments, types);
    for (int i = 0; statement && types[i]; i++) {
        if (types[i] == 'i') {
            sqlite3_bind_int64(statement, i + 1, va_arg(arguments, int64_t));
        } else if (types[i] == 's') {
            sql_bind_text(statement, i + 1, va_arg(arguments, const char *));
        } else {
            const Value *value = va_arg(arguments, const Value *);
            sql_bind_text(statement, i + 1, value ? value_serialize(value) : NULL);
        }
    }
    va_end(arguments);
    return statement;
}

bool sql_next(Store *store, sqlite3_stmt *statement) {
    int result = statement ? sqlite3_step(statement) : SQLITE_DONE;
    sql_check(store, result);
    if (statement)
        store->effort += sqlite3_stmt_status(statement, SQLITE_STMTSTATUS_VM_STEP, true);
    return result == SQLITE_ROW;
}

void sql_write(Store *store, sqlite3_stmt *statement) {
    /* A failure may have rolled the transaction back, and a later write must not stand alone. */
    if (store->error == 0 && sqlite3_get_autocommit(store->database)) {
        AUTO_STATEMENT sqlite3_stmt *begin = prepare(store, "BEGIN IMMEDIATE");
        sql_next(store, begin);
    }
    if (store->error == 0)
        sql_next(store, statement);
    sqlite3_reset(statement);
}

const char *sql_text(sqlite3_stmt *statement, int column) {
    return (const char *) sqlite3_column_text(statement, column);
}

/* Gives the text that is about to be parsed, and counts it. */
static const char *json_of(Store *store, sqlite3_stmt *statement, int column) {
    const char *text = sql_text(statement, column);
    store->effort += sqlite3_column_bytes(statement, column);
    return text;
}

Value *sql_value(Store *store, sqlite3_stmt *statement, int column) {
    const char *text = json_of(store, statement, column);
    Value *value = NULL;
    if (text && value_parse(text, strlen(text), &value) < 0)
        sql_damaged(store, "a stored record");
    return value;
}

bool sql_record(Store *store, sqlite3_stmt *statement, int column, const RecordType *type, void *ret) {
    const char *text = json_of(store, statement, column);
    bool is_read = text && record_parse(type, text, strlen(text), ret) >= 0;
    if (text && !is_read)
        sql_damaged(store, "a stored record");
    return is_read;
}

Value *sql_single_value(Store *store, sqlite3_stmt *statement) {
    Value *value = sql_next(store, statement) ? sql_value(store, statement, 0) : NULL;
    sqlite3_reset(statement);
    return value;
}
