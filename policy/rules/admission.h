/* Which waiting job starts next, and why another does not. The cost of a choice does not depend on how many wait. */
#pragma once

#include "common/base/heap.h"
#include "common/base/quantity.h"

/* 1 is best, and 0 is not used. */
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

/* The ready jobs of one queue that take one routing entry. Keeping them apart is what lets a job pass any number of
 * others whose routing entry is full. */
typedef struct Lane {
    Capacity *route; /* NULL for jobs that match no entry, which are selected only to be ended */
    Heap ready[PRIORITY_COUNT];
} Lane;

/* A job's place on a queue. */
typedef struct Ticket {
    HeapNode node; /* its key is the order of arrival */
    int priority;
    Lane *lane; /* NULL unless it is ready to run */
} Ticket;

typedef struct QueueRules {
    bool is_held;
    Capacity entry;
    Capacity priorities[PRIORITY_COUNT];
    Vector lanes;
    size_t n_ready;
} QueueRules;

typedef enum Admission {
    ADMISSION_GRANTED,
    ADMISSION_QUEUE_HELD,
    ADMISSION_SUBSYSTEM_FULL,
    ADMISSION_ENTRY_FULL,
    ADMISSION_PRIORITY_FULL,
    ADMISSION_ROUTE_FULL,
} Admission;

void queue_rules_init(QueueRules *queue);
void queue_rules_clear(QueueRules *queue);
void ticket_enter(QueueRules *queue, Ticket *ticket, Capacity *route);
void ticket_leave(QueueRules *queue, Ticket *ticket);

/* The one decision: both selection and `why` ask it. */
Admission admission(const Capacity *subsystem, const QueueRules *queue, int priority, const Capacity *route);
/* The best priority that is admitted, and within it the first to arrive. */
Ticket *admission_select(const Capacity *subsystem, const QueueRules *queue);
/* The first ready tickets, in the order in which they would be selected if no limit told them apart. */
Vector admission_order(const QueueRules *queue, size_t most);
/* Counts a job in (1) or out (-1) of all that limits it. Any of the three may be NULL. */
void admission_count(Capacity *subsystem, QueueRules *queue, int priority, Capacity *route, int change);
