#include <errno.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/base/file.h"
#include "policy/store/store.h"
#include "test.h"

static int n_failing_syncs;

/* These stand in for libc's, which SQLite would call. */
int fsync(int fd) {
    if (n_failing_syncs-- <= 0)
        return (int) syscall(SYS_fsync, fd);
    errno = EIO;
    return -1;
}

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): the name in glibc is reserved. */
int fdatasync(int fd) {
    return fsync(fd);
}

static Store *open_store(const char *folder) {
    AUTO_REPORT Report report = { 0 };
    Store *store = NULL;
    return store_open(folder, &store, &report) < 0 ? NULL : store;
}

static int commit_note(Store *store, const char *key) {
    AUTO_VALUE Value *note = value_new_text("text");
    store_put_note(store, key, note);
    return store_commit(store);
}

/* Exits without closing the store, and says whether the failure came with a doubt. */
_Noreturn static void fail_and_die(const char *folder, int n_failures) {
    Store *store = open_store(folder);
    if (!store || commit_note(store, "stored") < 0)
        _exit(2);
    n_failing_syncs = n_failures;
    _exit(commit_note(store, "refused") >= 0 ? 3 : strstr(store_failure(store), "may yet appear") != NULL);
}

START_TEST(a_change_whose_sync_failed_is_not_found_by_the_next_daemon) {
    for (int keeps_failing = 0; keeps_failing <= 1; keeps_failing++) {
        char folder[] = "/tmp/sbsmgr-store.XXXXXX";
        ck_assert(mkdtemp(folder));
        pid_t pid = fork();
        if (pid == 0)
            fail_and_die(folder, keeps_failing ? 1000 : 1);
        int status;
        ck_assert_int_eq(waitpid(pid, &status, 0), pid);
        ck_assert(WIFEXITED(status));
        ck_assert_int_eq(WEXITSTATUS(status), keeps_failing);

        Store *store = open_store(folder);
        AUTO_VALUE Value *stored = store_get_note(store, "stored"), *refused = store_get_note(store, "refused");
        store_close(store);
        folder_remove(folder);
        ck_assert(stored && !refused);
    }
}
END_TEST

TESTS(a_change_whose_sync_failed_is_not_found_by_the_next_daemon)
