#include <libgen.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/file.h"
#include "sbsmgr/verbs/verbs.h"

static int refuse_path(const char *path, Report *report) {
    if (errno == EEXIST)
        return report_error(report, -EEXIST, "SBS0030", "%s exists, and a backup replaces nothing.", path);
    return report_error(report, -EIO, "SBS0009", "Cannot write %s: %m.", path);
}

/* Some file systems cannot rename without replacing, and others have no links. */
static bool rename_without_replacing(const char *temporary, const char *path) {
    return renameat2(AT_FDCWD, temporary, AT_FDCWD, path, RENAME_NOREPLACE) == 0 ||
           (errno == EINVAL && link(temporary, path) == 0);
}

static bool sync_folder_of(const char *path) {
    AUTO_FREE char *copy = text_copy(path);
    AUTO_CLOSE int folder = open(dirname(copy), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    /* A folder may be writable and not readable, and not every file system can sync one. */
    return folder < 0 || fsync(folder) == 0 || errno == EINVAL;
}

/* The copy gets its name only when it is whole and on disk. */
static int run_backup(const Invocation *invocation) {
    const char *path = verb_operand(invocation, 0);
    if (lstat(path, &(struct stat){ 0 }) == 0) {
        errno = EEXIST;
        return refuse_path(path, invocation->report);
    }
    AUTO_FREE char *temporary = text_format("%s.XXXXXX", path);
    AUTO_CLOSE int fd = mkostemp(temporary, O_CLOEXEC);
    if (fd < 0)
        return refuse_path(path, invocation->report);
    int r = client_call(invocation->client, "Backup", "h", VALUE_LIST(value_new_number(fd)), NULL, invocation->report);
    if (r >= 0 && (fsync(fd) < 0 || !rename_without_replacing(temporary, path) || !sync_folder_of(path)))
        r = refuse_path(path, invocation->report);
    unlink(temporary);
    return r;
}

const Verb backup_verb = {
    .name = "backup",
    .operands = "FILE",
    .summary = "Write a consistent copy of the state to a new file",
    .details =
        "It has the definitions and the jobs, with their environments, so only you may read it. Logs are not in it.",
    .example = "sbsmgr backup /var/backups/sbsmgr-$(date +%F).db",
    .least = 1,
    .most = 1,
    .run = run_backup,
};
