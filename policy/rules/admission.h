/* Which waiting job starts next, and why another does not. The cost of a choice does not depend on how many wait. */
#pragma once

#include "common/base/heap.h"
#include "common/base/quantity.h"

/* 1 is the best that a job can have. 0 puts one that the spool has granted ahead of all others. */
#define PRIORITY_COUNT 10

/* A count of active jobs, and the most that there may be. */
typedef struct Capacity {
    int64_t n_active;
    int64_t limit;
    int64_t n_extra; /* places beyond their first that jobs with several CPUs take */
} Capacity;

static inline bool capacity_is_full(const Capacity *capacity) {
    return capacity && capacity->n_active + capacity->n_extra >= capacity->limit;
}

/* A job that wants more places than there are takes them all. */
static inline bool capacity_has_places(const Capacity *capacity, int64_t n_places) {
    return capacity->n_active == 0 || capacity->n_active + capacity->n_extra + n_places <= capacity->limit;
}

/* One user's part in a queue. It is kept while the user has ready or active jobs there, and until its use has faded. */
typedef struct UserShare {
    int64_t user;
    int64_t n_active, n_extra; /* as in a Capacity */
    size_t n_lanes;
    double used; /* for how long it has had each place, added up. It halves in USE_HALF_LIFE */
} UserShare;

#define USE_HALF_LIFE (15 * MINUTE)
/* What a job is taken to use from the moment it starts, so that places that are free at once are shared too. */
#define USE_EXPECTED (10 * SECOND)

/* One user's ready jobs on one queue that take one routing entry. Keeping them apart is what lets a job pass any
 * number of others whose routing entry is full, or whose user has had more. */
typedef struct Lane {
    UserShare *share;
    Capacity *route; /* NULL for jobs that match no entry, which are selected only to be ended */
    Heap ready[PRIORITY_COUNT];
} Lane;

/* A job's place on a queue. */
typedef struct Ticket {
    HeapNode node; /* its key is the order of arrival */
    int priority;
    int64_t user;
    int64_t n_extra; /* places that it wants beyond its first */
    Lane *lane;      /* NULL unless it is ready to run */
} Ticket;

typedef struct QueueRules {
    bool is_held;
    bool is_fair;         /* within a priority, the user who has used least goes first */
    bool has_spare_place; /* beyond the entry's limit, for another user while one has all that are taken */
    int64_t user_limit;   /* of one user's active jobs */
    int64_t exempt_user;  /* from that limit */
    Capacity entry;
    Capacity priorities[PRIORITY_COUNT];
    Vector lanes;
    Vector shares; /* sorted by user */
    int64_t now;   /* up to when their use is counted */
    size_t n_ready;
} QueueRules;

typedef enum Admission {
    ADMISSION_GRANTED,
    ADMISSION_QUEUE_HELD,
    ADMISSION_SUBSYSTEM_FULL,
    ADMISSION_ENTRY_FULL,
    ADMISSION_PRIORITY_FULL,
    ADMISSION_ROUTE_FULL,
    ADMISSION_USER_FULL,
} Admission;

void queue_rules_init(QueueRules *queue);
void queue_rules_clear(QueueRules *queue);
void ticket_enter(QueueRules *queue, Ticket *ticket, Capacity *route);
void ticket_leave(QueueRules *queue, Ticket *ticket);

/* Counts the users' use up to a later moment. */
void admission_advance(QueueRules *queue, int64_t now);
int64_t admission_count_user(const QueueRules *queue, int64_t user);

/* The one decision: both selection and `why` ask it. */
Admission admission(const Capacity *subsystem, const QueueRules *queue, const Ticket *ticket, const Capacity *route);
/* Whether the places that it wants are free. If the first job must wait for them, those behind it wait too. */
bool admission_has_places(const QueueRules *queue, const Ticket *ticket);
/* The best priority that is admitted, within it on a fair queue the user who has used least, and then the first to
 * arrive. */
Ticket *admission_select(const Capacity *subsystem, const QueueRules *queue);
/* Whether the place of any job that is counted like the first ready ticket could only go to that ticket. */
bool admission_passes_on(const Capacity *subsystem, const QueueRules *queue);
/* The first ready tickets, in the order in which they would be selected if no limit told them apart. */
Vector admission_order(const QueueRules *queue, size_t most);
/* On a fair queue, how many jobs of another user could start before a user's job that has so many of its own ahead. */
int64_t admission_lead(const QueueRules *queue, int64_t other_user, int64_t user, int64_t n_own_ahead);
/* Counts a job in (1) or out (-1) of all that limits it. The subsystem, the queue and the route may be NULL. */
void admission_count(Capacity *subsystem, QueueRules *queue, const Ticket *ticket, Capacity *route, int change);
