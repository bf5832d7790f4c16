#include "policy/rules/admission.h"

void queue_rules_init(QueueRules *queue) {
    *queue = (QueueRules){ .entry.limit = NO_LIMIT };
    for (int priority = 0; priority < PRIORITY_COUNT; priority++)
        queue->priorities[priority].limit = NO_LIMIT;
}

void queue_rules_clear(QueueRules *queue) {
    VECTOR_FOREACH (Lane, lane, &queue->lanes) {
        for (int priority = 0; priority < PRIORITY_COUNT; priority++)
            vector_clear(&lane->ready[priority].nodes);
        free(lane);
    }
    vector_clear(&queue->lanes);
}

static Lane *lane_for(QueueRules *queue, Capacity *route) {
    VECTOR_FOREACH (Lane, lane, &queue->lanes)
        if (lane->route == route)
            return lane;
    Lane *lane = NEW(Lane);
    lane->route = route;
    vector_append(&queue->lanes, lane);
    return lane;
}

void ticket_enter(QueueRules *queue, Ticket *ticket, Capacity *route) {
    ticket->lane = lane_for(queue, route);
    heap_add(&ticket->lane->ready[ticket->priority], &ticket->node);
    queue->n_ready++;
}

void ticket_leave(QueueRules *queue, Ticket *ticket) {
    Lane *lane = TAKE(ticket->lane);
    if (!lane)
        return;
    heap_remove(&lane->ready[ticket->priority], &ticket->node);
    queue->n_ready--;
    /* An empty lane goes, so that none is left pointing to a route that has gone. */
    for (int priority = 0; priority < PRIORITY_COUNT; priority++)
        if (heap_first(&lane->ready[priority]))
            return;
    vector_remove(&queue->lanes, lane);
    free(lane);
}

Admission admission(const Capacity *subsystem, const QueueRules *queue, int priority, const Capacity *route) {
    if (queue->is_held)
        return ADMISSION_QUEUE_HELD;
    if (capacity_is_full(&queue->entry))
        return ADMISSION_ENTRY_FULL;
    if (capacity_is_full(&queue->priorities[priority]))
        return ADMISSION_PRIORITY_FULL;
    if (capacity_is_full(route))
        return ADMISSION_ROUTE_FULL;
    return capacity_is_full(subsystem) ? ADMISSION_SUBSYSTEM_FULL : ADMISSION_GRANTED;
}

Ticket *admission_select(const Capacity *subsystem, const QueueRules *queue) {
    for (int priority = 0; queue->n_ready > 0 && priority < PRIORITY_COUNT; priority++) {
        HeapNode *best = NULL;
        VECTOR_FOREACH (const Lane, lane, &queue->lanes) {
            HeapNode *first = heap_first(&lane->ready[priority]);
            if (first && (!best || first->key < best->key) &&
                admission(subsystem, queue, priority, lane->route) == ADMISSION_GRANTED)
                best = first;
        }
        if (best)
            return CONTAINER_OF(best, Ticket, node);
    }
    return NULL;
}

/* A place in a lane's heap whose parent is listed already. */
typedef struct Candidate {
    HeapNode node;
    const Heap *heap;
    size_t index;
} Candidate;

static void add_candidate(Heap *candidates, const Heap *heap, size_t index) {
    if (index >= heap->nodes.count)
        return;
    Candidate *candidate = NEW(Candidate);
    *candidate = (Candidate){ { ((const HeapNode *) heap->nodes.items[index])->key }, heap, index };
    heap_add(candidates, &candidate->node);
}

Vector admission_order(const QueueRules *queue, size_t most) {
    Vector tickets = { 0 };
    for (int priority = 0; priority < PRIORITY_COUNT; priority++) {
        Heap candidates = { 0 };
        VECTOR_FOREACH (const Lane, lane, &queue->lanes)
            add_candidate(&candidates, &lane->ready[priority], 0);
        for (HeapNode *node; (node = heap_first(&candidates));) {
            heap_remove(&candidates, node);
            AUTO_FREE Candidate *best = CONTAINER_OF(node, Candidate, node);
            if (tickets.count == most)
                continue;
            vector_append(&tickets, CONTAINER_OF(best->heap->nodes.items[best->index], Ticket, node));
            add_candidate(&candidates, best->heap, 2 * best->index + 1);
            add_candidate(&candidates, best->heap, 2 * best->index + 2);
        }
    }
    return tickets;
}

void admission_count(Capacity *subsystem, QueueRules *queue, int priority, Capacity *route, int change) {
    Capacity *capacities[] = { subsystem, route, queue ? &queue->entry : NULL,
                               queue ? &queue->priorities[priority] : NULL };
    for (size_t i = 0; i < COUNT_OF(capacities); i++)
        if (capacities[i])
            capacities[i]->n_active += change;
}
