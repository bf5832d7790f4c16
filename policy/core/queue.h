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

    /* See sharing.h. */
    bool is_shared;      /* what is submitted to it here goes to the spool */
    int64_t total_limit; /* of its jobs that are active on all members together */
    int64_t n_shared;    /* of those that wait */
    int64_t n_elsewhere;
    struct QueueInSpool {
        bool is_known, is_held, restarts;
        bool is_served; /* by some member */
        bool is_open;   /* to this member's claims, just now */
    } in_spool;
};

Queue *queue_new(Manager *manager, const QualifiedName *id);
void queue_free(Queue *queue);
/* Made when first asked for. */
Queue *queue_get(Manager *manager, const QualifiedName *id);
Queue *queue_find(const Manager *manager, const QualifiedName *id);
const Object *queue_definition(const Queue *queue);

/* After a change of `in_spool`. */
void queue_read_definitions(Queue *queue);
/* The object that says whether it is shared: its own, or its job class. NULL if there is none. */
const Object *queue_sharing_definition(const Queue *queue);
bool queue_takes_claims(const Queue *queue);
/* One that only other members have defined, by a name that may lack its library. */
Queue *queue_find_undefined(const Manager *manager, const QualifiedName *name);

bool queue_is_class(const Queue *queue);
/* Gives a job class its queue in the catalog, if it has none yet. */
void queue_create_for_class(Queue *queue);

/* The first job in a class starts JES2, once the call that submits it is over, unless an operator has ended it. */
bool classes_start_jes2(const Manager *manager);
/* A warning if jobs on it cannot start at all, and else an empty text. */
char *queue_describe_standstill(const Queue *queue);

/* To a subsystem, or with NULL to none. */
void queue_give(Queue *queue, Subsystem *subsystem);
/* After a change of routing. */
void queue_place_all(Queue *queue);
/* The routing entry that a job on this queue would take, or NULL. */
Capacity *queue_route(const Queue *queue, const char *routing_data);
int64_t queues_count_waiting(const Subsystem *subsystem);
