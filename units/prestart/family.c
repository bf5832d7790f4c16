#include "units/prestart/family.h"

#include <errno.h>
#include <signal.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/base/process.h"
#include "common/base/quantity.h"
#include "common/protocol/prestart-address.h"

static Pids members(void) {
    Pids pids = { 0 };
    process_children(getpid(), &pids);
    for (size_t i = 0; i < pids.count; i++)
        process_children(pids.items[i], &pids);
    return pids;
}

bool family_signal(int signal) {
    AUTO_PIDS Pids children = { 0 };
    process_children(getpid(), &children);
    for (size_t i = 0; i < children.count; i++)
        process_signal_tree(children.items[i], signal);
    return children.count > 0;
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

bool family_is_asleep(void) {
    return all_are_in("S");
}

bool family_is_stopped(void) {
    return all_are_in("TtZ");
}

static bool is_serving(pid_t pid, int listener) {
    AUTO_CLOSE int process = (int) syscall(SYS_pidfd_open, pid, 0);
    CLEANUP(closedirp) DIR *folder = opendir(label_format("/proc/%d/fd", pid).text);
    if (process < 0 || !folder)
        return process_state(pid) != 'Z';
    for (struct dirent *entry; (entry = folder_next(folder));) {
        struct stat status, own;
        if (fstatat(dirfd(folder), entry->d_name, &status, 0) < 0 || !S_ISSOCK(status.st_mode) ||
            (fstat(listener, &own) == 0 && own.st_ino == status.st_ino))
            continue;
        AUTO_CLOSE int copy = (int) syscall(SYS_pidfd_getfd, process, (int) strtol(entry->d_name, NULL, 10), 0);
        if (copy < 0 || address_is_connection_of(copy, listener))
            return true;
    }
    return false;
}

bool family_is_serving(int listener) {
    AUTO_PIDS Pids pids = members();
    for (size_t i = 0; i < pids.count; i++)
        if (is_serving(pids.items[i], listener))
            return true;
    return false;
}
