#include "common/protocol/lock.h"

#include <errno.h>

#include "common/base/file.h"

static int open_lock(const Instance *instance, const char *name, int flags) {
    AUTO_FREE char *path = text_format("%s/%s.lock", instance->runtime_folder, name);
    int fd = open(path, O_RDWR | O_CLOEXEC | flags, 0600);
    return fd < 0 ? -errno : fd;
}

/* A POSIX lock, unlike flock(), names its holder and is not inherited by the monitor's children. */
int instance_lock_take(const Instance *instance, const char *name) {
    AUTO_CLOSE int fd = open_lock(instance, name, O_CREAT);
    if (fd < 0)
        return fd;
    return fcntl(fd, F_SETLK, &(struct flock){ .l_type = F_WRLCK }) < 0 ? -EBUSY : fd_take(&fd);
}

int instance_lock_holder(const Instance *instance, const char *name) {
    AUTO_CLOSE int fd = open_lock(instance, name, 0);
    struct flock lock = { .l_type = F_WRLCK };
    return fd >= 0 && fcntl(fd, F_GETLK, &lock) == 0 && lock.l_type != F_UNLCK ? lock.l_pid : 0;
}
