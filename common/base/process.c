#include "common/base/process.h"

#include <errno.h>
#include <signal.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/base/quantity.h"

int process_clean_slate(const int *fds, size_t count) {
    /* First out of the way, since one may sit where another is to go. */
    int moved[PROCESS_FDS_LIMIT];
    if (count > PROCESS_FDS_LIMIT)
        return -E2BIG;
    for (size_t i = 0; i < count; i++) {
        int fd = fds[i] >= 0 ? fds[i] : open("/dev/null", O_RDWR);
        if (fd < 0 || (moved[i] = fcntl(fd, F_DUPFD, PROCESS_FDS_LIMIT)) < 0)
            return -errno;
    }
    for (size_t i = 0; i < count; i++)
        if (dup2(moved[i], (int) i) < 0)
            return -errno;
    closefrom((int) count);

    for (int number = 1; number < NSIG; number++)
        signal(number, SIG_DFL);
    sigset_t none;
    sigemptyset(&none);
    return sigprocmask(SIG_SETMASK, &none, NULL) < 0 ? -errno : 0;
}

int process_spawn(char *const *argv, const int *fds, size_t count, pid_t *ret) {
    pid_t pid = fork();
    if (pid < 0)
        return -errno;
    if (pid == 0) {
        if (process_clean_slate(fds, count) >= 0)
            execvp(argv[0], argv);
        dprintf(STDERR_FILENO, "Cannot run %s: %m.\n", argv[0]);
        _exit(127);
    }
    *ret = pid;
    return 0;
}

int process_raise_file_limit(struct rlimit *ret_before) {
    if (getrlimit(RLIMIT_NOFILE, ret_before) < 0 ||
        setrlimit(RLIMIT_NOFILE, &(struct rlimit){ ret_before->rlim_max, ret_before->rlim_max }) < 0)
        return -errno;
    return 0;
}

void pids_clear(Pids *pids) {
    free(pids->items);
    *pids = (Pids){ 0 };
}

void pids_add(Pids *pids, pid_t pid) {
    pids->items = array_reserve(pids->items, &pids->capacity, pids->count + 1, sizeof(pid_t));
    pids->items[pids->count++] = pid;
}

void pids_add_text(Pids *pids, const char *text) {
    for (char *end;; text = end) {
        long pid = strtol(text, &end, 10);
        if (end == text)
            return;
        if (pid > 0)
            pids_add(pids, (pid_t) pid);
    }
}

/* The fields of /proc/PID/stat that follow the name, which may hold anything. */
static char *read_stat(pid_t pid) {
    AUTO_FREE char *text = NULL;
    const char *end =
        file_read(AT_FDCWD, label_format("/proc/%d/stat", pid).text, &text) >= 0 ? strrchr(text, ')') : NULL;
    return end && strlen(end) > 4 ? text_copy(end + 2) : NULL;
}

char process_state(pid_t pid) {
    AUTO_FREE char *fields = read_stat(pid);
    return fields ? fields[0] : '\0';
}

/* For kernels built without the children files. */
static void scan_for_children(pid_t parent, Pids *pids) {
    CLEANUP(closedirp) DIR *all = opendir("/proc");
    int64_t pid;
    for (struct dirent *entry; all && (entry = folder_next(all));) {
        AUTO_FREE char *fields = text_to_number(entry->d_name, &pid) >= 0 ? read_stat((pid_t) pid) : NULL;
        if (fields && strtol(fields + 2, NULL, 10) == parent)
            pids_add(pids, (pid_t) pid);
    }
}

void process_children(pid_t parent, Pids *pids) {
    if (access("/proc/thread-self/children", F_OK) < 0) {
        scan_for_children(parent, pids);
        return;
    }
    CLEANUP(closedirp) DIR *threads = opendir(label_format("/proc/%d/task", parent).text);
    for (struct dirent *entry; threads && (entry = folder_next(threads));) {
        AUTO_FREE char *text = NULL;
        if (file_read(dirfd(threads), label_format("%s/children", entry->d_name).text, &text) >= 0)
            pids_add_text(pids, text);
    }
}

void process_own_children(Pids *pids) {
    AUTO_FREE char *text = NULL;
    if (file_read(AT_FDCWD, "/proc/thread-self/children", &text) >= 0)
        pids_add_text(pids, text);
    else
        scan_for_children(getpid(), pids);
}

void process_signal_tree(pid_t root, int signal) {
    AUTO_PIDS Pids tree = { 0 };
    pids_add(&tree, root);
    for (size_t i = 0; i < tree.count; i++) {
        /* A stopped process has no more children, but one that dies hands them on before we can look. */
        if (signal == SIGSTOP)
            kill(tree.items[i], signal);
        process_children(tree.items[i], &tree);
    }
    for (size_t i = 0; signal != SIGSTOP && i < tree.count; i++)
        kill(tree.items[i], signal);
}

void process_signal_descendants(int signal) {
    AUTO_PIDS Pids children = { 0 };
    process_own_children(&children);
    for (size_t i = 0; i < children.count; i++)
        process_signal_tree(children.items[i], signal);
}
