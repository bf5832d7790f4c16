/* Opening and committing the state, and its notes and definitions. */
#include <errno.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/base/quantity.h"
#include "common/base/random.h"
#include "common/protocol/monitor.h"
#include "policy/store/gathered-log.h"
#include "policy/store/schema.h"
#include "policy/store/sql.h"

#define DATABASE_NAME "state.db"

/* The exclusive lock keeps the log's index in memory, so the state can be opened on a full disk. */
#define SETTINGS \
    "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA journal_size_limit = 8388608;" \
    "PRAGMA temp_store = MEMORY; PRAGMA secure_delete = OFF"

static int execute(Store *store, const char *sql) {
    return sql_check(store, sqlite3_exec(store->database, sql, NULL, NULL, NULL));
}

void store_close(Store *store) {
    if (!store)
        return;
    sql_finalize_all(store);
    sqlite3_close(store->database);
    fd_close(&store->lock);
    free(store->path);
    free(store->failure);
    free(store);
}
DEFINE_CLEANUP(Store, store_close)

static int read_format(Store *store, int *ret) {
    AUTO_STATEMENT sqlite3_stmt *version = sql_query(store, "PRAGMA user_version", "");
    *ret = sql_next(store, version) ? sqlite3_column_int(version, 0) : 0;
    return store->error;
}

static int migrate(Store *store, int format) {
    int r = execute(store, SETTINGS);
    for (; r >= 0 && schema_migrations[format]; format++) {
        AUTO_FREE char *script =
            text_format("BEGIN IMMEDIATE; %s; PRAGMA user_version = %d; COMMIT", schema_migrations[format], format + 1);
        r = execute(store, script);
    }
    return r;
}

static int refuse_to_open(const Store *store, Report *report) {
    if (store->error != -EUCLEAN)
        return report_error(report, store->error, "SBS2002", "Cannot open the state. %s.", store->failure);
    return report_error(report, -EUCLEAN, "SBS2003",
                        "The state is damaged, and has been left as it is. %s. Restore a backup, or move "
                        "the state folder away to start empty.",
                        store->failure);
}

/* The logs folder is made once the database has its tables, so finding it alone means that they were lost. */
static bool was_used(const Store *store) {
    return faccessat(store->lock, LOGS_FOLDER_NAME, F_OK, 0) == 0;
}

static int open_database(Store *store, Report *report) {
    struct stat status;
    if (was_used(store) && (stat(store->path, &status) < 0 || status.st_size == 0)) {
        store->error = -EUCLEAN;
        store->failure = text_format("%s: it is missing or empty", store->path);
        return refuse_to_open(store, report);
    }
    /* SQLite gives its log the mode of the database. */
    AUTO_CLOSE int fd = open(store->path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    if (fd < 0 || fchmod(fd, 0600) < 0)
        return report_error(report, -EIO, "SBS2002", "Cannot open the state. %s: %m.", store->path);
    fd_close(&fd);

    int format = 0, newest = 0;
    while (schema_migrations[newest])
        newest++;
    if (sql_check(store, sqlite3_open_v2(store->path, &store->database, SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX,
                                         gathered_log_register())) < 0)
        return refuse_to_open(store, report);
    /* Until the state is known to be ours to write, not even closing it may do so. */
    sqlite3_db_config(store->database, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true, NULL);
    if (execute(store, "PRAGMA locking_mode = EXCLUSIVE") < 0 || read_format(store, &format) < 0)
        return refuse_to_open(store, report);
    if (format > newest)
        return report_error(report, -EPROTO, "SBS2004",
                            "%s is in format %d, from a newer sbsmgr, and has been left as it is. This "
                            "version reads up to format %d.",
                            store->path, format, newest);
    if ((format < 0 || (format == 0 && was_used(store))) && sql_damaged(store, "its format number") < 0)
        return refuse_to_open(store, report);
    return migrate(store, format) < 0 ? refuse_to_open(store, report) : 0;
}

int store_open(const char *folder, Store **ret, Report *report) {
    CLEANUP(store_closep) Store *store = NEW(Store);
    *store = (Store){ .path = text_format("%s/" DATABASE_NAME, folder),
                      .lock = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC) };
    if (store->lock < 0)
        return report_error(report, -EIO, "SBS2002", "Cannot open the state. %s: %m.", folder);
    if (flock(store->lock, LOCK_EX | LOCK_NB) < 0)
        return report_error(report, -EBUSY, "SBS2005", "Another sbsmgrd is using the state in %s.", folder);
    int r = open_database(store, report);
    if (r < 0)
        return r;
    /* On a full disk these can wait: only a new state lacks them. */
    if (!was_used(store))
        sqlite3_wal_checkpoint_v2(store->database, NULL, SQLITE_CHECKPOINT_TRUNCATE, NULL, NULL);
    mkdirat(store->lock, LOGS_FOLDER_NAME, 0700);
    mkdirat(store->lock, EXIT_REPORTS_FOLDER_NAME, 0700);
    *ret = TAKE(store);
    return 0;
}

void store_rollback(Store *store) {
    if (!sqlite3_get_autocommit(store->database))
        sqlite3_exec(store->database, "ROLLBACK", NULL, NULL, NULL);
    store->error = 0;
}

/* A commit whose sync has failed is whole in the log, where the next daemon would find it. The next one is written over
 * it, and that voids it even if its own sync fails too. */
static void void_failed_commit(Store *store) {
    if (sqlite3_exec(store->database,
                     "INSERT OR REPLACE INTO notes VALUES ('void', '\"' || hex(randomblob(8)) || '\"')", NULL, NULL,
                     NULL) == SQLITE_OK)
        return;
    AUTO_FREE char *failure =
        text_format("%s. If the power fails before the disk works again, the change may yet appear", store->failure);
    text_replace(&store->failure, failure);
}

int store_commit(Store *store) {
    bool is_unsynced = false;
    if (store->error == 0 && !sqlite3_get_autocommit(store->database)) {
        sql_write(store, sql_query(store, "COMMIT", ""));
        is_unsynced = store->error != 0 && sqlite3_extended_errcode(store->database) == SQLITE_IOERR_FSYNC;
        sqlite3_db_config(store->database, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, store->error != 0, NULL);
    }
    int r = store->error;
    store_rollback(store);
    if (is_unsynced)
        void_failed_commit(store);
    return r;
}

int64_t store_effort(const Store *store) {
    return store->effort;
}

const char *store_failure(const Store *store) {
    return store->failure;
}

int store_probe(Store *store) {
    store_rollback(store);
    /* Emptying the log may be all that it takes. */
    sqlite3_wal_checkpoint_v2(store->database, NULL, SQLITE_CHECKPOINT_RESTART, NULL, NULL);
    sql_write(store, sql_query(store, "INSERT OR REPLACE INTO notes VALUES ('probe', randomblob(262144))", ""));
    int r = store_commit(store);
    if (r < 0)
        return r;
    store_put_note(store, "probe", NULL);
    return store_commit(store);
}

Value *store_new_identity(void) {
    Value *identity = value_new_record();
    value_set_text(identity, "id", random_id().text);
    return identity;
}

Value *store_get_note(Store *store, const char *key) {
    return sql_single_value(store, sql_query(store, "SELECT note FROM notes WHERE key = ?", "s", key));
}

void store_put_note(Store *store, const char *key, const Value *note) {
    sql_write(store, note ? sql_query(store, "INSERT OR REPLACE INTO notes VALUES (?, ?)", "sv", key, note)
                          : sql_query(store, "DELETE FROM notes WHERE key = ?", "s", key));
}

void store_find_notes(Store *store, const char *prefix, NoteVisitor visit, void *userdata) {
    AUTO_STATEMENT sqlite3_stmt *rows =
        sql_query(store, "SELECT key, note FROM notes WHERE key >= ? ORDER BY key", "s", prefix);
    while (sql_next(store, rows) && text_after(sql_text(rows, 0), prefix)) {
        AUTO_VALUE Value *note = sql_value(store, rows, 1);
        if (!visit(sql_text(rows, 0), note, userdata))
            break;
    }
}

int store_load_catalog(Store *store, Catalog *catalog) {
    AUTO_STATEMENT sqlite3_stmt *rows = sql_query(store, "SELECT record FROM objects", "");
    AUTO_VECTOR Vector rekeyed = { 0 };
    while (sql_next(store, rows)) {
        AUTO_VALUE Value *record = sql_value(store, rows, 0);
        Object *object;
        if (object_from_record(record, &object) < 0)
            return sql_damaged(store, "a definition");
        catalog_put(catalog, object);
        if (*object->key && text_is_empty(value_get_text(record, "key")))
            vector_append(&rekeyed, object);
    }
    /* An upgrade has given these a key. Under the old one, they would come back after they are removed. */
    VECTOR_FOREACH (Object, object, &rekeyed) {
        store_save_change(store, &(CatalogChange){ .before = &(Object){ object->type, object->id, (char *) "" } });
        store_save_change(store, &(CatalogChange){ .after = object });
    }
    catalog_commit(catalog);
    return store->error;
}

void store_save_change(Store *store, const CatalogChange *change) {
    const Object *object = changed_object(change);
    AUTO_VALUE Value *record = change->after ? object_to_record(object) : NULL;
    const char *sql = record ? "INSERT OR REPLACE INTO objects VALUES (?, ?, ?, ?, ?)"
                             : "DELETE FROM objects WHERE type = ? AND library = ? AND name = ? AND key = ?";
    sql_write(store, sql_query(store, sql, record ? "ssssv" : "ssss", object->type->name, object->id.library,
                               object->id.name, object->key, record));
}
