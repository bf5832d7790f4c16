/* Backup: the state is copied in steps between transactions, and a thread then writes the copy to the caller's file. */
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/file.h"
#include "policy/bus/errand.h"
#include "policy/core/module.h"

typedef struct Transfer {
    int source, destination;
    int error;
} Transfer;

typedef struct Backup {
    int64_t number; /* of the call whose turn it is, or 0 */
    bool is_wanted; /* that call has asked since the last transaction */
    StoreCopy *copy;
    Errand *errand;
    Transfer *transfer;
} Backup;

extern const Module backup_module;

static Backup *backup_of(const Manager *manager) {
    return manager_state(manager, &backup_module);
}

static int copy_file(int source, int destination) {
    char block[65536];
    ssize_t length;
    while ((length = read(source, block, sizeof block)) > 0) {
        int r = fd_write_all(destination, block, length);
        if (r < 0)
            return r;
    }
    return length < 0 || fsync(destination) < 0 ? -errno : 0;
}

static void run_transfer(void *userdata) {
    Transfer *transfer = userdata;
    transfer->error = copy_file(transfer->source, transfer->destination);
    fd_close(&transfer->source);
    fd_close(&transfer->destination);
}

static void backup_reset(Backup *backup) {
    store_copy_free(backup->copy);
    free(backup->transfer);
    *backup = (Backup){ 0 };
}

/* Returns 1 while there is more to do. */
static int advance(Manager *manager, int destination) {
    Backup *backup = backup_of(manager);
    if (backup->transfer)
        return !backup->errand || errand_finish(&backup->errand, 0) ? backup->transfer->error : 1;
    int r = backup->copy ? 0 : store_copy_begin(manager->store, &backup->copy);
    if (r < 0 || (r = store_copy_step(backup->copy)) != 0 || (r = store_copy_finish(backup->copy)) < 0)
        return r;
    store_copy_free(TAKE(backup->copy));
    backup->transfer = NEW(Transfer);
    *backup->transfer = (Transfer){ r, fcntl(destination, F_DUPFD_CLOEXEC, 3) };
    backup->errand = errand_start(run_transfer, backup->transfer);
    return 1;
}

static int resume(Call *call) {
    static int64_t last_number;
    Backup *backup = backup_of(call->manager);
    if (!call->progress && backup->number == 0)
        call->progress = value_new_number(backup->number = ++last_number);
    if (!call->progress)
        return CALL_DEFERRED;

    bool is_ours = value_number(call->progress, 0) == backup->number;
    int r = is_ours ? advance(call->manager, (int) value_number(call_argument(call, 0), -1)) : -ECANCELED;
    call->has_more_work = !backup->errand;
    backup->is_wanted |= is_ours;
    if (r > 0)
        return CALL_DEFERRED;
    if (is_ours)
        backup_reset(backup);
    /* Another call may be waiting for its turn. */
    call->has_more_work = true;
    return r < 0 ? report_error(&call->report, -EIO, "SBS2020", "Cannot write the backup: %s.", strerror(-r)) : 0;
}

static int start_backup(Call *call) {
    /* Anything else could keep the thread waiting on a reader. */
    struct stat status;
    if (fstat((int) value_number(call_argument(call, 0), -1), &status) < 0 || !S_ISREG(status.st_mode) ||
        status.st_size != 0)
        return report_error(&call->report, -EINVAL, "SBS2020", "A backup goes to an empty regular file.");
    return call_defer(call, resume);
}

/* One whose caller has left is given up. */
static void publish(Manager *manager) {
    Backup *backup = backup_of(manager);
    if (backup->errand && !errand_finish(&backup->errand, 0))
        return;
    if (!backup->is_wanted)
        backup_reset(backup);
    backup->is_wanted = false;
    if (backup->number != 0)
        manager_want_transaction(manager);
}

static void unload(Manager *manager) {
    Backup *backup = backup_of(manager);
    /* A thread whose disk hangs is not waited for, and keeps what it was given. */
    if (!backup->errand || errand_finish(&backup->errand, 0))
        backup_reset(backup);
}

const Module backup_module = {
    .state_size = sizeof(Backup),
    .unload = unload,
    .publish = publish,
    .methods = (const Method[]){ { "Backup", "h", "", "file", PERMIT_ADMINISTER, false, start_backup }, { 0 } },
};
