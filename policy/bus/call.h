/* A call from a client, as its handler sees it.
 *
 * A handler returns 0, or a negative errno with the cause in the report. One that fails must have changed nothing: it
 * is run again if polkit then grants what was lacking. The answer goes out when the transaction is on disk. */
#pragma once

#include <errno.h>

#include "common/model/command.h"
#include "common/model/library-list.h"
#include "common/protocol/bus.h"
#include "policy/bus/quota.h"
#include "policy/bus/service.h"

#define CALL_DEFERRED 1

struct Call {
    const Service *service;
    Manager *manager; /* the service's */
    Caller caller;
    Value *arguments;
    Report report;

    /* Set by call_read_context(). */
    const Value *context;
    LibraryList libraries;

    /* The command that it runs, if any, as it was given. */
    const Command *command;
    const Value *parameters;

    Value *progress;        /* for a deferred call's own use. It may hold no pointer into what the manager has loaded */
    void *scratch;          /* the same, as one block of memory */
    bool has_more_work;     /* a deferred call that works in steps is to be asked again, though nothing happens */
    bool is_answered_first; /* as soon as it is on disk, since its caller need not wait for anything to be published */

    /* The rest is the server's. */
    Quota *quota; /* NULL for an administrator, and for what the daemon does by itself */
    size_t n_kept_bytes;
    int64_t effort_before;
    Value *results;
    int result_fd;
    int (*resume)(Call *call);
    Rank rank_lacked; /* the least that would have been allowed what was refused */
};

/* One with no caller or arguments yet. */
Call call_new(const Service *service);
void call_clear(Call *call);

static inline const Value *call_argument(const Call *call, size_t index) {
    return value_at(call->arguments, index);
}

/* Takes over the list of results, and returns 0. A method whose result is a(sss) gets the report's messages. */
int call_reply(Call *call, Value *results);
int call_reply_fd(Call *call, int fd);
/* Has `resume` asked after each commit, until it returns something else than CALL_DEFERRED. It may only look. */
int call_defer(Call *call, int (*resume)(Call *call));

/* Counts memory that the call keeps until it is answered, and refuses what is beyond the caller's quota. */
int call_keep(Call *call, size_t n_bytes);
/* Refuses once the call has read as much of the state as one call of its caller may. */
int call_check_effort(Call *call);

/* Takes the caller's name space from a context. */
int call_read_context(Call *call, const Value *context);

/* Refuses with -EACCES, and a message that says who may, unless the caller has the authority. */
int call_require(Call *call, Request request);
/* Finds an object through the caller's library list, and requires a permission for it. */
int call_find_object(Call *call, const ObjectType *type, const char *name, Permission permission, const Object **ret);

/* For a refusal that does not fail the call. The server journals the others. */
void call_audit_refusal(const Call *call, const char *what, const char *why);

/* Whether the caller may see an object's row. */
bool listing_shows(const Listing *listing, const Object *object);
/* Whether a listing's filter lets this text through: it has no such member, or one of the member's values matches. */
bool filter_matches(const Value *filter, const char *key, const char *text);
