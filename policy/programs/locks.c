/* Locks on objects. A lock is a descriptor that the caller is given, so the kernel ends it with its holder, and it
 * outlasts the daemon. Each object has a file for each state, in which a holder has a read lock on a byte of its own.
 * Only the daemon can open those files, which makes its test and its locking one step. */
#include "policy/rules/locks.h"

#include <unistd.h>

#include "common/base/enum.h"
#include "common/base/file.h"
#include "common/model/tables/types.h"
#include "policy/core/module.h"
#include "policy/core/subsystem.h"

#define LOCKS_FOLDER "locks"
/* A holder's byte is its user's id, followed by this many bits of its own choice. */
#define HOLDER_BITS 30
#define LOCKS_BETWEEN_SWEEPS 256

typedef struct Locks {
    unsigned n_granted;
} Locks;

extern const Module locks_module;

/* A length of 0 reaches to the end. What cannot be found out counts as held. */
static bool range_is_held(int fd, off_t start, off_t length) {
    struct flock probe = { .l_type = F_WRLCK, .l_start = start, .l_len = length };
    return fcntl(fd, F_OFD_GETLK, &probe) < 0 || probe.l_type != F_UNLCK;
}

static char *lock_path(const char *folder, const Object *object, LockState state) {
    return text_format("%s/%s %s %s %s", folder, object->type->name, object->id.library, object->id.name,
                       lock_state_names[state]);
}

static bool another_holds(const char *folder, const Object *object, LockState state, off_t own) {
    AUTO_FREE char *path = lock_path(folder, object, state);
    AUTO_CLOSE int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return errno != ENOENT;
    return (own > 0 && range_is_held(fd, 0, own)) || range_is_held(fd, own + 1, 0);
}

static void remove_unheld_files(const char *path) {
    CLEANUP(closedirp) DIR *folder = opendir(path);
    for (struct dirent *entry; folder && (entry = folder_next(folder));) {
        AUTO_CLOSE int fd = openat(dirfd(folder), entry->d_name, O_RDONLY | O_CLOEXEC);
        if (fd >= 0 && !range_is_held(fd, 0, 0))
            unlinkat(dirfd(folder), entry->d_name, 0);
    }
}

static int grant(Call *call, const Object *object, LockState state, off_t own) {
    AUTO_FREE char *folder = instance_path(&call->manager->instance, LOCKS_FOLDER), *what = object_describe(object);
    /* Programs ask for this lock to learn whether a subsystem runs. */
    if (state == LOCK_EXCLUSIVE && object->type == &subsystem_type && subsystem_running_as(call->manager, &object->id))
        return report_error(&call->report, -EBUSY, "CPF1002", "Cannot lock the %s: the subsystem is active.", what);
    for (LockState held = 0; held < LOCK_STATE_COUNT; held++)
        if (locks_conflict(held, state) && another_holds(folder, object, held, own))
            return report_error(&call->report, -EBUSY, "CPF1002", "Another program has locked the %s with %s.", what,
                                lock_state_names[held]);

    Locks *locks = manager_state(call->manager, &locks_module);
    if (locks->n_granted++ % LOCKS_BETWEEN_SWEEPS == 0)
        remove_unheld_files(folder);
    folder_make(folder, 0700);
    AUTO_FREE char *path = lock_path(folder, object, state);
    AUTO_CLOSE int fd = open(path, O_RDONLY | O_CREAT | O_CLOEXEC, 0600);
    if (fd < 0 || fcntl(fd, F_OFD_SETLK, &(struct flock){ .l_type = F_RDLCK, .l_start = own, .l_len = 1 }) < 0)
        return report_error(&call->report, -EIO, "CPF1085", "Cannot lock the %s: %m.", what);
    return call_reply_fd(call, fd_take(&fd));
}

static int lock_object(Call *call) {
    int state = ENUM_FROM_TEXT(lock_state_names, value_text(call_argument(call, 2)), -1);
    if (state < 0)
        return report_error(&call->report, -EINVAL, "CPD0084",
                            "The state must be *SHRRD, *SHRNUP, *SHRUPD, *EXCLRD or *EXCL.");
    /* An object is named as it is for a grant. */
    AUTO_VALUE Value *given = value_new_record(), *names = NULL;
    value_set(given, "OBJ", value_ref(call_argument(call, 0)));
    value_set(given, "OBJTYPE", value_ref(call_argument(call, 1)));
    const Object *object;
    int r = call_read_context(call, call_argument(call, 4));
    if (r < 0 || (r = command_check(command_find("DSPOBJAUT"), given, &names, &call->report)) < 0 ||
        (r = grant_find_object(&call->manager->catalog, &call->libraries, value_get_text(names, "OBJ"),
                               value_get_text(names, "OBJTYPE"), &object, &call->report)) < 0 ||
        (r = call_require(call, (Request){ lock_needs_change_authority(state) ? PERMIT_CHANGE : PERMIT_USE, object })) <
            0)
        return r;
    off_t holder = value_number(call_argument(call, 3), 0) % ((off_t) 1 << HOLDER_BITS);
    return grant(call, object, state, (off_t) call->caller.uid << HOLDER_BITS | holder);
}

const Module locks_module = {
    .state_size = sizeof(Locks),
    .methods =
        (const Method[]){
            { "LockObject", "sssua{sv}", "h", "object type state holder context lock", PERMIT_LOOK, false,
              lock_object },
            { 0 },
        },
};
