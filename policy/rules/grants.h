/* Memory grants: how much of a pool each of its jobs may use, so that none is killed for another's memory.
 *
 * A job is granted what it is expected to need, and begins when that fits. Its limit, at which the kernel slows it and
 * its supervisor freezes it, is its grant and a share of what is free. The limits never add up to more than the pool.
 *
 * A job whose size is not known, and that has not levelled off, might need most of the pool. All such jobs but one are
 * kept to a sixth of it together, so that the one can always finish, and then the next. Sizes are in KB. */
#pragma once

#include "common/base/quantity.h"
#include "common/base/vector.h"

typedef enum GrantKind {
    GRANT_BATCH,
    GRANT_SERVER,      /* it will not end by itself, so nothing waits for that */
    GRANT_INTERACTIVE, /* likewise, and it is only counted: it has no limit */
} GrantKind;

typedef enum Certainty {
    EXPECT_NOTHING,
    EXPECT_FROM_NAME,     /* a hint, not worth a long wait */
    EXPECT_FROM_SIBLINGS, /* the least that it will need */
    EXPECT_LEARNED,
    EXPECT_DECLARED,
} Certainty;

typedef struct Expectation {
    Certainty certainty;
    int64_t kb;
} Expectation;

typedef enum GrantState {
    GRANT_PENDING, /* the job has not begun */
    GRANT_ACTIVE,
    GRANT_SHORT,     /* it is frozen until more can be had */
    GRANT_PAGED_OUT, /* the same, and it goes to swap meanwhile */
    GRANT_CONFINED,  /* there is no more to be had: it runs, and is killed if it cannot do with its limit */
    GRANT_UNBOUNDED, /* it has the pool to itself, and only the pool's limit */
} GrantState;

typedef struct Grant {
    GrantKind kind;
    int64_t arrival, run_priority;
    Expectation expected;
    int64_t most_kb; /* its own limit, or NO_LIMIT */

    /* As it was last measured. */
    int64_t need_kb, peak_kb; /* without page cache, and with swap */
    int64_t resident_kb;      /* the need, less swap */
    int64_t mapped_kb;        /* of that, files, which the kernel can drop */
    int64_t total_kb;         /* resident, with page cache */
    bool is_braked;           /* its need has reached its present limit */
    bool is_full;             /* its page cache has */
    int64_t enforced_kb;      /* a higher limit that its supervisor may still have, until that says otherwise */
    bool is_working;          /* it is busy, or waits only for a turn */
    bool is_paused;           /* it is held or waits for a turn */
    bool is_held, is_ending;

    /* The rule keeps these. */
    GrantState state;
    int64_t granted_kb, limit_kb;
    int64_t since;             /* in its state; while it is paged out, since that last got anywhere */
    int64_t run_time, grew_at; /* on a clock that stops while it does */
    int64_t noted_kb;          /* its peak at `grew_at`; or while it is paged out, what was resident */
    int64_t cut_at_kb;         /* its need when its limit was last lowered */
    int64_t put_to_sleep_at;   /* when it was paged out, if that was for being idle */
} Grant;

typedef struct Room {
    int64_t size_kb;
    int64_t leftover_kb; /* taken by tmpfs files that are no active job's */
    int64_t swap_free_kb;
    int64_t level;
    int64_t patience; /* with jobs that sleep on memory that another needs */
    int64_t now;

    /* The rule keeps these. */
    int64_t reviewed_at;
    int64_t idle_since; /* when a job first waited with none at work, or 0 */
} Room;

/* What jobs hold, and how much of that could be lost to growth that nobody expects. */
typedef struct Holdings {
    int64_t total_kb, exposed_kb, most_exposed_kb;
} Holdings;

/* A pool's grants, added up. */
typedef struct Ledger {
    Room *room;
    Vector begun; /* oldest first */
    int64_t usable_kb;
    int64_t rest_kb;     /* for all the jobs of unknown size but one */
    Holdings firm;       /* without what can be taken back */
    const Grant *grower; /* the one that has first call on all but the rest, if any needs that */
    bool has_batch, has_braked, has_short, has_work;
    const Grant *first_waiting; /* for room to begin */
    const Grant *reserver;      /* the same, if only jobs that came later are in its way */
} Ledger;

Grant grant_new(GrantKind kind, int64_t arrival, int64_t now);
/* For a job that has begun under an earlier daemon, or as an offer. The limit may be NO_LIMIT. */
void grant_adopt(Grant *grant, int64_t limit_kb);
/* What it waits for: to begin, or to go on. */
int64_t grant_wanted_kb(const Ledger *ledger, const Grant *grant);

static inline bool grant_is_waiting(const Grant *grant) {
    return grant->state == GRANT_SHORT || grant->state == GRANT_PAGED_OUT;
}

/* Only looks. */
Ledger grants_survey(Room *room, const Vector *grants);
/* Gives more to the jobs that have begun and need it, or has them wait, or in the end has one give way. */
Ledger grants_review(Room *room, const Vector *grants);
void ledger_clear(Ledger *ledger);
int64_t ledger_free_kb(const Ledger *ledger);
/* Whether the mere passing of time may change a decision. */
bool ledger_needs_watching(const Ledger *ledger);

/* For a pending job. */
bool grants_have_room(const Ledger *ledger, const Grant *grant);
/* For one that has room. Returns false if that must first be taken back from others, and their supervisors say so. */
bool grants_begin(Ledger *ledger, Grant *grant);

/* A job may begin with no review, and a small limit, in the place of one that has ended with no smaller a limit. */
int64_t grants_successor_limit_kb(const Ledger *ledger, Expectation expected);
bool grant_may_pass_on(const Grant *grant, Expectation next, int64_t limit_kb);
