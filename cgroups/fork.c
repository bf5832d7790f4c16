#include "cgroups/fork.h"

#include <errno.h>
#include <linux/sched.h>
#include <signal.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "common/base/file.h"

static long plain_clone(unsigned long flags) {
    if (flags == 0)
        return fork();
#ifdef __s390__
    return syscall(SYS_clone, NULL, flags | SIGCHLD);
#else
    return syscall(SYS_clone, flags | SIGCHLD, NULL);
#endif
}

static pid_t clone_into(int cgroup, unsigned long flags) {
    if (cgroup >= 0) {
        /* A sibling ends with the signal that we would, and the kernel refuses to be told one. */
        struct clone_args arguments = { .flags = flags | CLONE_INTO_CGROUP,
                                        .exit_signal = flags & CLONE_PARENT ? 0 : SIGCHLD,
                                        .cgroup = cgroup };
        long pid = syscall(SYS_clone3, &arguments, sizeof arguments);
        /* Container managers filter clone3. */
        if (pid >= 0 || errno != ENOSYS)
            return pid < 0 ? -errno : (pid_t) pid;
    }
    long pid = plain_clone(flags);
    if (pid == 0 && cgroup >= 0 && file_write(cgroup, "cgroup.procs", "0") < 0)
        _exit(126);
    return pid < 0 ? -errno : (pid_t) pid;
}

pid_t cgroup_fork(int cgroup) {
    return clone_into(cgroup, 0);
}

pid_t cgroup_fork_sibling(int cgroup) {
    return clone_into(cgroup, CLONE_PARENT);
}
