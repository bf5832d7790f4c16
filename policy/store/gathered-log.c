#include "policy/store/gathered-log.h"

#include <sqlite3.h>

#include "common/base/text.h"

/* SQLite's own file system takes less than 128 KB at a time. */
#define GATHERED_LIMIT (120 << 10)

/* In each file's memory it comes after the part that SQLite's own file system has. */
typedef struct Log {
    sqlite3_io_methods methods;
    const sqlite3_io_methods *real;
    Buffer gathered;
    sqlite3_int64 offset; /* of that */
} Log;

static sqlite3_vfs *real_vfs;

static Log *log_of(sqlite3_file *file) {
    return CONTAINER_OF(file->pMethods, Log, methods);
}

/* What cannot be written is dropped. The error fails its transaction, since every commit ends with a sync. */
static int flush(sqlite3_file *file) {
    Log *log = log_of(file);
    int length = (int) log->gathered.length;
    log->gathered.length = 0;
    return length > 0 ? log->real->xWrite(file, log->gathered.data, length, log->offset) : SQLITE_OK;
}

static int write_log(sqlite3_file *file, const void *bytes, int length, sqlite3_int64 offset) {
    Log *log = log_of(file);
    if (offset != log->offset + (sqlite3_int64) log->gathered.length ||
        log->gathered.length + length > GATHERED_LIMIT) {
        int result = flush(file);
        if (result != SQLITE_OK)
            return result;
        log->offset = offset;
    }
    buffer_append_n(&log->gathered, bytes, length);
    return SQLITE_OK;
}

/* What a rollback has left here must not keep the rest from being read on a full disk. */
static int read_log(sqlite3_file *file, void *bytes, int length, sqlite3_int64 offset) {
    int result = offset + length > log_of(file)->offset ? flush(file) : SQLITE_OK;
    return result != SQLITE_OK ? result : log_of(file)->real->xRead(file, bytes, length, offset);
}

static int sync_log(sqlite3_file *file, int flags) {
    int result = flush(file);
    return result != SQLITE_OK ? result : log_of(file)->real->xSync(file, flags);
}

static int truncate_log(sqlite3_file *file, sqlite3_int64 size) {
    int result = flush(file);
    return result != SQLITE_OK ? result : log_of(file)->real->xTruncate(file, size);
}

static int measure_log(sqlite3_file *file, sqlite3_int64 *ret) {
    int result = flush(file);
    return result != SQLITE_OK ? result : log_of(file)->real->xFileSize(file, ret);
}

/* Anything left is of a transaction that was rolled back. */
static int close_log(sqlite3_file *file) {
    buffer_clear(&log_of(file)->gathered);
    return log_of(file)->real->xClose(file);
}

static int open_file(sqlite3_vfs *vfs, const char *name, sqlite3_file *file, int flags, int *ret_flags) {
    int result = real_vfs->xOpen(real_vfs, name, file, flags, ret_flags);
    /* Without powersafe overwrite, which is the default, a commit would go on writing after its sync. */
    if (result != SQLITE_OK || !(flags & SQLITE_OPEN_WAL) ||
        !(file->pMethods->xDeviceCharacteristics(file) & SQLITE_IOCAP_POWERSAFE_OVERWRITE))
        return result;
    Log *log = (Log *) (void *) ((char *) file + real_vfs->szOsFile);
    *log = (Log){ *file->pMethods, file->pMethods };
    log->methods.xWrite = write_log;
    log->methods.xRead = read_log;
    log->methods.xSync = sync_log;
    log->methods.xTruncate = truncate_log;
    log->methods.xFileSize = measure_log;
    log->methods.xClose = close_log;
    file->pMethods = &log->methods;
    return SQLITE_OK;
}

const char *gathered_log_register(void) {
    static sqlite3_vfs vfs;
    if (!real_vfs) {
        real_vfs = allocated(sqlite3_vfs_find(NULL));
        vfs = *real_vfs;
        vfs.zName = "gathered-log";
        vfs.szOsFile += sizeof(Log);
        vfs.xOpen = open_file;
        sqlite3_vfs_register(&vfs, false);
    }
    return vfs.zName;
}
