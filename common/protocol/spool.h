/* The protocol of sbsmgr-spool, over a channel. That program alone links libpq, and keeps nothing: the daemon has it
 * call the database's functions, and the command has it set a spool up. Each request gets one answer or failure. */
#pragma once

#include <sys/types.h>

#include "common/base/record.h"
#include "common/base/report.h"

/* Of the database's tables and functions. */
#define SPOOL_FORMAT 1

#define FIRST_SHARED_NUMBER 1000000
#define LAST_SHARED_NUMBER 9999999
/* Of a job's log, so much of the end can be read on other members. */
#define SHARED_LOG_BYTES (256 << 10)

#define MEMBER_NAME_LENGTH 32
#define MEMBER_NAME_FORM "1 to 32 letters, digits, hyphens and underscores"
bool member_name_is_valid(const char *name);

#define NO_MEMBER_TEXT "This host is no member of a spool. 'sbsmgr spool init' or 'sbsmgr spool join' makes it one."

/* Finds sbsmgr-spool, or says which package has it. */
int spool_helper_find(char **ret, Report *report);
/* Runs it, and returns the socket to it, which blocks. `spawn` is given what process_spawn() takes. */
int spool_helper_start(char *program, int (*spawn)(char *const *argv, const int *fds, size_t count, pid_t *ret),
                       pid_t *ret_pid);

/* All that a host needs to be a member. An invitation is one of these. */
typedef struct Membership {
    const char *spool; /* its id */
    const char *member;
    const Value *database; /* libpq's settings by name, with the member's own role and password */
    const char
        *certificate; /* of the authority that the server's must come from; by default any that the host trusts */
    const char *key;  /* the members', in base64 */
} Membership;
DECLARE_RECORD(Membership, membership)

bool membership_is_whole(const Membership *membership);

/* In the argument, each member whose name ends in "secret" is sealed. In the result each is opened, or else is false.
 */
typedef struct SpoolCall {
    const char *function;
    const Value *argument;
} SpoolCall;
DECLARE_RECORD(SpoolCall, spool_call)

typedef struct SpoolCalls {
    const Membership *membership; /* to connect anew first */
    const SpoolCall *calls;       /* each is a transaction. The first that fails ends them */
    size_t n_calls;
} SpoolCalls;
DECLARE_RECORD(SpoolCalls, spool_calls)

/* Done with the role of the database's administrator. */
typedef struct SpoolSetup {
    const char *url, *member;
    const char *spool, *key; /* of the member that invites */
} SpoolSetup;
DECLARE_RECORD(SpoolSetup, spool_setup)

typedef struct ToSpool {
    enum {
        TO_SPOOL_UNKNOWN,
        TO_SPOOL_CALLS,   /* gives a list of results */
        TO_SPOOL_INIT,    /* these two give a Membership */
        TO_SPOOL_INVITE,  /* which for a member that exists replaces its password */
        TO_SPOOL_UPGRADE, /* gives a list of the format that the spool had */
    } kind;
    union {
        SpoolCalls calls;
        SpoolSetup setup;
    };
} ToSpool;
DECLARE_RECORD(ToSpool, to_spool)

typedef struct SpoolAnswer {
    const Value *value;
} SpoolAnswer;
DECLARE_RECORD(SpoolAnswer, spool_answer)

/* The call that failed may have taken effect all the same. The connection is closed. */
typedef struct SpoolFailure {
    const char *text;
    bool is_dismissal; /* the database says that this host is a member no longer */
} SpoolFailure;
DECLARE_RECORD(SpoolFailure, spool_failure)

typedef struct FromSpool {
    enum {
        FROM_SPOOL_UNKNOWN,
        FROM_SPOOL_ANSWER,
        FROM_SPOOL_FAILURE,
        FROM_SPOOL_NEWS, /* unasked: another member has changed something, or the connection has broken */
    } kind;
    union {
        SpoolAnswer answer;
        SpoolFailure failure;
    };
} FromSpool;
DECLARE_RECORD(FromSpool, from_spool)
