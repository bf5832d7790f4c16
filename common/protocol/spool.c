#include "common/protocol/spool.h"

#include <errno.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/protocol/instance.h"

/* clang-format off */
DEFINE_RECORD(Membership, membership,
    MEMBER(Membership, spool, "sbsmgr_spool"),
    MEMBER(Membership, member, "member"),
    MEMBER(Membership, database, "database"),
    MEMBER(Membership, certificate, "certificate"),
    MEMBER(Membership, key, "key"));

DEFINE_RECORD(SpoolCall, spool_call,
    MEMBER(SpoolCall, function, "function"),
    MEMBER(SpoolCall, argument, "argument"));

DEFINE_RECORD(SpoolCalls, spool_calls,
    RECORD_MEMBER(SpoolCalls, membership, "membership", membership),
    ARRAY_MEMBER(SpoolCalls, calls, "calls", spool_call));

DEFINE_RECORD(SpoolSetup, spool_setup,
    MEMBER(SpoolSetup, url, "url"),
    MEMBER(SpoolSetup, member, "member"),
    MEMBER(SpoolSetup, spool, "spool"),
    MEMBER(SpoolSetup, key, "key"));

DEFINE_RECORD(ToSpool, to_spool,
    VARIANT(ToSpool, TO_SPOOL_CALLS, "calls", calls, spool_calls),
    VARIANT(ToSpool, TO_SPOOL_INIT, "init", setup, spool_setup),
    VARIANT(ToSpool, TO_SPOOL_INVITE, "invite", setup, spool_setup),
    VARIANT(ToSpool, TO_SPOOL_UPGRADE, "upgrade", setup, spool_setup));

DEFINE_RECORD(SpoolAnswer, spool_answer,
    MEMBER(SpoolAnswer, value, "value"));

DEFINE_RECORD(SpoolFailure, spool_failure,
    MEMBER(SpoolFailure, text, "text"),
    MEMBER(SpoolFailure, is_dismissal, "is_dismissal"));

DEFINE_RECORD(FromSpool, from_spool,
    VARIANT(FromSpool, FROM_SPOOL_ANSWER, "answer", answer, spool_answer),
    VARIANT(FromSpool, FROM_SPOOL_FAILURE, "failure", failure, spool_failure),
    EMPTY_VARIANT(FromSpool, FROM_SPOOL_NEWS, "news"));
/* clang-format on */

/* "any" stands for all of them, as in JES2's SYSAFF. */
bool member_name_is_valid(const char *name) {
    size_t length = name ? strspn(name, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_") : 0;
    return length > 0 && length <= MEMBER_NAME_LENGTH && !name[length] && *name != '-' && strcasecmp(name, "any") != 0;
}

bool membership_is_whole(const Membership *membership) {
    VALUE_FOREACH_MEMBER (setting, membership->database)
        if (!value_is_text(setting.value))
            return false;
    return membership->spool && member_name_is_valid(membership->member) && membership->key &&
           value_get(membership->database, "user");
}

int spool_helper_find(char **ret, Report *report) {
    AUTO_FREE char *path = program_path("sbsmgr-spool");
    if (access(path, X_OK) < 0)
        return report_error(report, -ENOENT, "SBS8000", "Shared queues need the package sbsmgr-spool on this host.");
    *ret = TAKE(path);
    return 0;
}

int spool_helper_start(char *program, int (*spawn)(char *const *argv, const int *fds, size_t count, pid_t *ret),
                       pid_t *ret_pid) {
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) < 0)
        return -errno;
    AUTO_CLOSE int ours = ends[0], theirs = ends[1];
    int r = spawn((char *[]){ program, NULL }, (int[]){ theirs, -1, STDERR_FILENO }, 3, ret_pid);
    return r < 0 ? r : fd_take(&ours);
}
