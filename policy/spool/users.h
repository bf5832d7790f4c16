/* The users of shared jobs, who go by name, and which of them this member runs jobs for. */
#pragma once

#include "policy/spool/spool.h"

typedef struct SpoolUser {
    char *name;
    Caller caller; /* with UNKNOWN_UID if there is no such account here */
    bool is_known; /* the name service has answered */
    int64_t asked_at;
} SpoolUser;

/* It is looked up if it is new, without waiting for a slow name service. */
const SpoolUser *users_get(Spool *spool, const char *name);
/* Looks up again those that are not known, and with `is_tick` one more in turn. */
void users_refresh(Spool *spool, bool is_tick);
void users_clear(Spool *spool);

/* Why this host runs nothing of the user's, not even a hook; NULL if it does. */
Stranger caller_standing(const Spool *spool, const Caller *caller);
Stranger user_standing(const Spool *spool, const SpoolUser *user);
/* Works out anew what this member tells the others of the work that it takes, if that is stale. */
void notice_renew(Spool *spool);
/* Why a member does not run the job, to follow its name; NULL if it does. */
const char *notice_bars(const Notice *notice, const char *member, const Job *job);
