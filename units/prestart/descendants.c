#include "units/prestart/descendants.h"

#include <errno.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/base/process.h"
#include "common/base/quantity.h"
#include "common/protocol/prestart-address.h"

static Pids members(void) {
    Pids pids = { 0 };
    process_own_children(&pids);
    for (size_t i = 0; i < pids.count; i++)
        process_children(pids.items[i], &pids);
    return pids;
}

static bool all_are_in(const char *states) {
    AUTO_PIDS Pids pids = members();
    for (size_t i = 0; i < pids.count; i++) {
        char state = process_state(pids.items[i]);
        if (!state || !strchr(states, state))
            return false;
    }
    return pids.count > 0;
}

bool descendants_are_asleep(void) {
    return all_are_in("S");
}

bool descendants_are_stopped(void) {
    return all_are_in("TtZ");
}

static bool is_serving(pid_t pid, const char *listen) {
    AUTO_CLOSE int process = (int) syscall(SYS_pidfd_open, pid, 0);
    CLEANUP(closedirp) DIR *folder = opendir(label_format("/proc/%d/fd", pid).text);
    if (process < 0 || !folder)
        return process_state(pid) != 'Z';
    for (struct dirent *entry; (entry = folder_next(folder));) {
        struct stat status;
        if (fstatat(dirfd(folder), entry->d_name, &status, 0) < 0 || !S_ISSOCK(status.st_mode))
            continue;
        AUTO_CLOSE int copy = (int) syscall(SYS_pidfd_getfd, process, (int) strtol(entry->d_name, NULL, 10), 0);
        if (copy < 0 || address_has_connection(listen, copy))
            return true;
    }
    return false;
}

bool descendants_are_serving(const char *listen) {
    AUTO_PIDS Pids pids = members();
    for (size_t i = 0; i < pids.count; i++)
        if (is_serving(pids.items[i], listen))
            return true;
    return false;
}

/* The descriptor that a thread is blocked on, or -1. */
static int blocked_on(int tasks, const char *thread) {
    static const long calls[] = { SYS_read,   SYS_readv,  SYS_recvfrom, SYS_recvmsg, SYS_write,
                                  SYS_writev, SYS_sendto, SYS_sendmsg,  SYS_sendfile };
    AUTO_FREE char *text = NULL;
    if (file_read(tasks, label_format("%.20s/syscall", thread).text, &text) < 0)
        return -1;
    char *arguments;
    long call = strtol(text, &arguments, 10);
    for (size_t i = 0; i < COUNT_OF(calls) && arguments != text; i++)
        if (call == calls[i])
            return (int) strtol(arguments, NULL, 16);
    return -1;
}

static int64_t find_blocked(pid_t pid, bool (*is_wanted)(int fd, const void *userdata), const void *userdata,
                            int *ret_fd) {
    AUTO_CLOSE int process = (int) syscall(SYS_pidfd_open, pid, 0);
    CLEANUP(closedirp) DIR *tasks = opendir(label_format("/proc/%d/task", pid).text);
    for (struct dirent *task; process >= 0 && tasks && (task = folder_next(tasks));) {
        int number = blocked_on(dirfd(tasks), task->d_name);
        AUTO_CLOSE int copy = number < 0 ? -1 : (int) syscall(SYS_pidfd_getfd, process, number, 0);
        AUTO_FREE char *status = NULL;
        if (copy >= 0 && is_wanted(copy, userdata) &&
            file_read(dirfd(tasks), label_format("%.20s/status", task->d_name).text, &status) >= 0) {
            *ret_fd = fd_take(&copy);
            return pid + keyed_number(status, "voluntary_ctxt_switches:", 0);
        }
    }
    return 0;
}

int64_t descendants_find_blocked(bool (*is_wanted)(int fd, const void *userdata), const void *userdata, int *ret_fd) {
    AUTO_PIDS Pids pids = members();
    int64_t stamp = 0;
    for (size_t i = 0; i < pids.count && stamp == 0; i++)
        stamp = find_blocked(pids.items[i], is_wanted, userdata, ret_fd);
    return stamp;
}
