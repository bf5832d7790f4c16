/* Requests on their way to the spool. One whose answer is lost goes again in the next session. */
#pragma once

#include "policy/spool/spool.h"

typedef struct Pending Pending;

typedef enum PendingState {
    PENDING_UNSENT,
    PENDING_SENT,
    PENDING_ANSWERED, /* the mirror has yet to show it */
    PENDING_DONE,
} PendingState;

/* All that one call asks, which goes in one transaction. */
struct Pending {
    int64_t ticket, since;
    PendingState state;
    Value *requests; /* for sync; or */
    Value *log;      /* the argument of get_log */
    Value *answers;
    int64_t answered_rev;
    bool may_have_arrived;
    int error; /* once it is done */
    Report report;

    uid_t user; /* whose call it is */
    size_t n_bytes;
    Load load;
    char *note; /* where it is stored, if nobody waits for it */

    /* Whoever asks may set these. */
    int (*complete)(Call *call, const Pending *pending);
    SubmissionReply reply;
    QualifiedName queue;
    bool is_leaving;
};

/* The one of a call, which is made if need be. */
Pending *pending_of(Call *call);
/* These take over what they are given. The first two defer the call. */
int pending_ask(Call *call, Value *taken);
int pending_ask_for_log(Call *call, Value *taken);
/* For a call that fails after it has asked. */
void pending_withdraw(Call *call);
int pending_resume(Call *call);

/* For a request that nobody waits for. With a key it is stored until it is answered, and replaces the last with that
 * key if that has not gone yet. */
void pending_post(Spool *spool, const char *key, Value *taken);
/* The last that was posted with the key, until the mirror shows it. */
const Value *pending_posted(const Spool *spool, const char *key);

void pending_load(Spool *spool);
void pending_clear(Spool *spool);
/* Marks as sent as many as one round should have. It adds their requests to one list, and the logs wanted to another.
 */
void pending_send(Spool *spool, Value *requests, Value *logs);
void pending_take_answers(Spool *spool, const Synced *synced, const Value *logs);
/* Finishes those that the mirror shows, has others sent again, and gives up on those that wait in vain. */
void pending_review(Spool *spool);
