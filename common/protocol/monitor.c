#include "common/protocol/monitor.h"

#include <errno.h>
#include <inttypes.h>

#include "common/base/enum.h"
#include "common/base/file.h"

static const char *const end_reason_names[] = {
    [END_EXITED] = "exited",       [END_SIGNALED] = "signaled",   [END_OUT_OF_MEMORY] = "out-of-memory",
    [END_TIMED_OUT] = "timed-out", [END_CANCELLED] = "cancelled", [END_NOT_STARTED] = "not-started",
    [END_LOST] = "lost",
};

const char *end_reason_to_text(EndReason reason) {
    return end_reason_names[reason];
}

EndReason end_reason_from_text(const char *text) {
    return ENUM_FROM_TEXT(end_reason_names, text, END_NONE);
}

char *job_log_path(const char *state_folder, int64_t serial) {
    return text_format("%s/" LOGS_FOLDER_NAME "/%" PRId64, state_folder, serial);
}

static int open_lock(const Instance *instance, const char *subsystem, int flags) {
    AUTO_FREE char *path = text_format("%s/%s.lock", instance->runtime_folder, subsystem);
    int fd = open(path, O_RDWR | O_CLOEXEC | flags, 0600);
    return fd < 0 ? -errno : fd;
}

/* A POSIX lock, unlike flock(), names its holder and is not inherited by the monitor's children. */
int monitor_lock_take(const Instance *instance, const char *subsystem) {
    AUTO_CLOSE int fd = open_lock(instance, subsystem, O_CREAT);
    if (fd < 0)
        return fd;
    return fcntl(fd, F_SETLK, &(struct flock){ .l_type = F_WRLCK }) < 0 ? -EBUSY : fd_take(&fd);
}

int monitor_lock_holder(const Instance *instance, const char *subsystem) {
    AUTO_CLOSE int fd = open_lock(instance, subsystem, 0);
    struct flock lock = { .l_type = F_WRLCK };
    return fd >= 0 && fcntl(fd, F_GETLK, &lock) == 0 && lock.l_type != F_UNLCK ? lock.l_pid : 0;
}
