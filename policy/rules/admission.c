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

static Lane *lane_for(QueueRules *queue, Gate *route) {
    VECTOR_FOREACH (Lane, lane, &queue->lanes)
        if (lane->route == route)
            return lane;
    Lane *lane = NEW(Lane);
    lane->route = route;
    vector_append(&queue->lanes, lane);
    return lane;
}

void ticket_enter(QueueRules *queue, Ticket *ticket, Gate *route) {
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

Admission admission(const Gate *subsystem, const QueueRules *queue, int priority, const Gate *route) {
    if (queue->is_held)
        return ADMISSION_QUEUE_HELD;
    if (gate_is_full(&queue->entry))
        return ADMISSION_ENTRY_FULL;
    if (gate_is_full(&queue->priorities[priority]))
        return ADMISSION_PRIORITY_FULL;
    if (gate_is_full(route))
        return ADMISSION_ROUTE_FULL;
    return gate_is_full(subsystem) ? ADMISSION_SUBSYSTEM_FULL : ADMISSION_GRANTED;
}

Ticket *admission_select(const Gate *subsystem, const QueueRules *queue) {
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

void admission_count(Gate *subsystem, QueueRules *queue, int priority, Gate *route, int change) {
    Gate *gates[] = { subsystem, route, queue ? &queue->entry : NULL, queue ? &queue->priorities[priority] : NULL };
    for (size_t i = 0; i < COUNT_OF(gates); i++)
        if (gates[i])
            gates[i]->n_active += change;
}
