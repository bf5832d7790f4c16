/* A job queue at work: its waiting jobs, and the one active subsystem that has it. */
#pragma once

#include "policy/core/job.h"
#include "policy/core/subsystem.h"

struct Queue {
    Manager *manager;
    QualifiedName id; /* empty for a subsystem's own */
    QueueRules rules;
    TAILQ_HEAD(, Job) jobs;
    int64_t n_waiting;
    int64_t n_deferred; /* of those, the ones that are passed over for lack of memory */
    Subsystem *subsystem;
    int64_t sequence;
    bool is_class_held, holds_arrivals; /* from a job class's definition */
};

Queue *queue_new(Manager *manager, const QualifiedName *id);
void queue_free(Queue *queue);
/* Made when first asked for. */
Queue *queue_get(Manager *manager, const QualifiedName *id);
Queue *queue_find(const Manager *manager, const QualifiedName *id);
const Object *queue_definition(const Queue *queue);

bool queue_is_class(const Queue *queue);
/* Gives a job class its queue in the catalog, if it has none yet. */
void queue_create_for_class(Queue *queue);

/* A warning if jobs on it cannot start at all, and else an empty text. */
char *queue_describe_standstill(const Queue *queue);

/* To a subsystem, or with NULL to none. */
void queue_give(Queue *queue, Subsystem *subsystem);
/* After a change of routing. */
void queue_place_all(Queue *queue);
/* The routing entry that a job on this queue would take, or NULL. */
Capacity *queue_route(const Queue *queue, const char *routing_data);
int64_t queues_count_waiting(const Subsystem *subsystem);
