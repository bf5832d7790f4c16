/* Which waiting job starts next, and why another does not. The cost of a choice does not depend on how many wait. */
#pragma once

#include "common/base/heap.h"
#include "common/base/quantity.h"

/* 1 is best, and 0 is not used. */
#define PRIORITY_COUNT 10

/* A count of active jobs, and the most that there may be. */
typedef struct Gate {
    int64_t n_active;
    int64_t limit;
} Gate;

static inline bool gate_is_full(const Gate *gate) {
    return gate && gate->n_active >= gate->limit;
}

/* The ready jobs of one queue that take one routing entry. Keeping them apart is what lets a job pass any number of
 * others whose routing entry is full. */
typedef struct Lane {
    Gate *route; /* NULL for jobs that match no entry, which are selected only to be ended */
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
    Gate entry;
    Gate priorities[PRIORITY_COUNT];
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
void ticket_enter(QueueRules *queue, Ticket *ticket, Gate *route);
void ticket_leave(QueueRules *queue, Ticket *ticket);

/* The one decision: both selection and `why` ask it. */
Admission admission(const Gate *subsystem, const QueueRules *queue, int priority, const Gate *route);
/* The best priority that is admitted, and within it the first to arrive. */
Ticket *admission_select(const Gate *subsystem, const QueueRules *queue);
/* Counts a job in (1) or out (-1) of all that limits it. Any of the three may be NULL. */
void admission_count(Gate *subsystem, QueueRules *queue, int priority, Gate *route, int change);
