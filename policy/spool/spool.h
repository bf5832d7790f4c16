/* This host as a member of a spool: docs/spool.md.
 *
 * The daemon has one round with the database at a time. In it, it sends all that it has to say, and reads a page of the
 * jobs that have changed. The page and the place where it ends are stored in one transaction, so a job that the spool
 * has given to this member is either stored as started, or read again. */
#pragma once

#include "common/protocol/channel.h"
#include "policy/core/queue.h"
#include "policy/spool/records.h"

/* How far the mirror has come. */
typedef struct Position {
    const char *boot; /* new in each boot of this host */
    int64_t epoch;
    Reading reading;
    int64_t seen_rev; /* the furthest that it has been in this epoch */
    int64_t beat;
    bool is_reloading; /* it is reading all jobs again, and will then drop those that have not come */
} Position;
DECLARE_RECORD(Position, position)

typedef enum RoundState {
    ROUND_NONE, /* there is no session */
    ROUND_CONNECTING,
    ROUND_IDLE,
    ROUND_SENT,
    ROUND_ANSWERED, /* and that has yet to be taken */
} RoundState;

/* The helper, and its session with the database. */
typedef struct SpoolLink {
    Channel *helper;
    RoundState state;
    SpoolSession session;
    Value *results;
    FeedPage page; /* the last of those */
    int64_t asked_at, answered_at;
    bool has_news;

    bool is_up;    /* a round has succeeded in this session */
    char *problem; /* the last, until then */
    bool is_dismissed;
    int64_t n_failures, down_since, retry_at;
} SpoolLink;

/* What the round under way has in it, and when the next are due. */
typedef struct Round {
    bool has_logs, has_sync, has_wants;
    int64_t synced_at; /* on CLOCK_BOOTTIME */
    int64_t next_sync_at, next_upload_at;
    int64_t next_claim_at; /* after claims that came to nothing */
    bool is_notice_sent;
} Round;

typedef struct Spool {
    Manager *manager;
    Membership *membership; /* NULL on a host that is no member */
    Membership *candidate;  /* while it is being tried */
    char *join_failure;
    Position position;
    bool is_position_unsaved;
    Overview overview;
    Value *steady_overview; /* encoded, without what changes at each heartbeat */

    SpoolLink link;
    Round round;
    sd_event_source *timer;
    int64_t timer_due;
    int64_t lease_until;

    void *by_number;    /* the unfinished jobs of the mirror */
    Value *n_active;    /* by member */
    Value *reloaded;    /* the numbers that have come, while it is reloading */
    int64_t reload_rev; /* the last, when that began */
    bool is_caught_up;
    bool needs_review; /* of each job's standing */

    Vector holdings, pending;
    Vector users; /* by name */
    size_t n_users_checked;
    int64_t next_user_check_at;
    Notice notice;
    bool is_notice_stale;
    bool needs_agreement;
    Value *agreed;     /* by queue, the settings that this member and the spool last had in common */
    Value *last_beats; /* by member, a list of its beat and when to expire its leases if that still stands */
} Spool;

extern const Module spool_module;

static inline Spool *spool_of(const Manager *manager) {
    return manager_state(manager, &spool_module);
}

static inline bool spool_is_self(const Spool *spool, const char *member) {
    return spool->membership && text_equal(member, spool->membership->member);
}

/* Notes of the store. */
#define MEMBERSHIP_NOTE "spool/membership"
#define POSITION_NOTE "spool/position"
#define OVERVIEW_NOTE "spool/overview"
#define AGREED_NOTE "spool/queues"
#define OUTBOX_NOTES "spool/outbox/"

/* spool.c: drops all that belongs to the membership, in memory and in the store. */
void spool_forget(Spool *spool);
