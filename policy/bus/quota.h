/* What one user's calls may cost the daemon. Administrators have no quota. docs/limits.md states these. */
#pragma once

#include "common/base/value.h"
#include "common/base/vector.h"
#include "policy/rules/allowance.h"

#define CALLS_PER_USER 1024
/* Kept for calls that are unanswered, and as much again for answers that are unread. */
#define KEPT_MB_PER_USER 128

typedef struct Quota {
    uid_t uid;
    size_t n_calls, n_bytes; /* unanswered, and what is kept for those */
    size_t n_queued;
    Allowance time, journal, history;
    int64_t n_unjournaled;
    int64_t time_in_pass; /* for the server's own use */
} Quota;

/* NULL if the user has used nothing lately. */
Quota *quota_find(const Vector *quotas, uid_t uid);
/* It lasts for as long as it has calls. */
Quota *quota_get(Vector *quotas, uid_t uid);
void quotas_clear(Vector *quotas);

/* These take NULL for no quota. */
/* Counts the time from a moment of CLOCK_MONOTONIC until now. */
void quota_charge_time(Quota *quota, int64_t since);
/* Whether the user has lately had over half of the daemon's time, and so comes after all others. */
bool quota_is_busy(const Quota *quota);
bool quota_take_journal_message(Quota *quota);
bool quota_take_history_message(Quota *quota);

/* About what a value takes in memory. */
size_t quota_measure(const Value *value);
