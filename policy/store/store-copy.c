/* Copying the state while it is in use. */
#include <errno.h>
#include <unistd.h>

#include "common/base/file.h"
#include "policy/store/sql.h"

#define PAGES_PER_STEP 256

struct StoreCopy {
    Store store;
    sqlite3_backup *backup;
};

void store_copy_free(StoreCopy *copy) {
    if (!copy)
        return;
    sqlite3_backup_finish(copy->backup);
    sql_finalize_all(&copy->store);
    sqlite3_close(copy->store.database);
    unlink(copy->store.path);
    free(copy->store.path);
    free(copy->store.failure);
    free(copy);
}
DEFINE_CLEANUP(StoreCopy, store_copy_free)

/* Only the file that it is then written to has to reach the disk. */
static int stop_syncing(Store *store) {
    return sql_check(store, sqlite3_exec(store->database, "PRAGMA synchronous = OFF", NULL, NULL, NULL));
}

int store_copy_begin(Store *store, StoreCopy **ret) {
    CLEANUP(store_copy_freep) StoreCopy *copy = NEW(StoreCopy);
    copy->store.path = text_format("%s.backup", store->path);
    AUTO_CLOSE int fd = open(copy->store.path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    int r = fd < 0 ? -errno : sql_check(&copy->store, sqlite3_open(copy->store.path, &copy->store.database));
    if (r < 0 || (r = stop_syncing(&copy->store)) < 0)
        return r;
    /* SQLite carries what this connection writes meanwhile into the pages that are copied already. */
    copy->backup = sqlite3_backup_init(copy->store.database, "main", store->database, "main");
    if (!copy->backup)
        return -EIO;
    *ret = TAKE(copy);
    return 0;
}

int store_copy_step(StoreCopy *copy) {
    int result = sqlite3_backup_step(copy->backup, PAGES_PER_STEP);
    return result == SQLITE_OK || result == SQLITE_BUSY ? 1 : sql_check(&copy->store, result);
}

int store_copy_finish(StoreCopy *copy) {
    sql_check(&copy->store, sqlite3_backup_finish(TAKE(copy->backup)));
    AUTO_VALUE Value *identity = store_new_identity();
    store_put_note(&copy->store, IDENTITY_NOTE, identity);
    int r = store_commit(&copy->store);
    if (r < 0)
        return r;
    /* Closing moves its log into the file. */
    sql_finalize_all(&copy->store);
    sqlite3_close(TAKE(copy->store.database));
    int fd = open(copy->store.path, O_RDONLY | O_CLOEXEC);
    return fd < 0 ? -errno : fd;
}
