#include "policy/rules/admission.h"

#include <math.h>

void queue_rules_init(QueueRules *queue) {
    *queue = (QueueRules){ .entry.limit = NO_LIMIT, .user_limit = NO_LIMIT };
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
    VECTOR_FOREACH (UserShare, share, &queue->shares)
        free(share);
    vector_clear(&queue->shares);
}

static int compare_to_user(const void *share, const void *user) {
    return COMPARE(((const UserShare *) share)->user, *(const int64_t *) user);
}

static UserShare *share_find(const QueueRules *queue, int64_t user) {
    size_t index = vector_lower_bound(&queue->shares, &user, compare_to_user);
    UserShare *share = index < queue->shares.count ? queue->shares.items[index] : NULL;
    return share && share->user == user ? share : NULL;
}

static UserShare *share_for(QueueRules *queue, int64_t user) {
    UserShare *share = share_find(queue, user);
    if (!share) {
        share = NEW(UserShare);
        share->user = user;
        vector_insert(&queue->shares, vector_lower_bound(&queue->shares, &user, compare_to_user), share);
    }
    return share;
}

static double share_use(const UserShare *share) {
    return share ? share->used + (double) ((share->n_active + share->n_extra) * USE_EXPECTED) : 0;
}

void admission_advance(QueueRules *queue, int64_t now) {
    if (now <= queue->now)
        return;
    double left = exp2((double) (queue->now - now) / (double) USE_HALF_LIFE);
    queue->now = now;
    for (size_t i = queue->shares.count; i-- > 0;) {
        UserShare *share = queue->shares.items[i];
        share->used =
            share->used * left + (double) ((share->n_active + share->n_extra) * USE_HALF_LIFE) / M_LN2 * (1 - left);
        if (share->n_active == 0 && share->n_lanes == 0 && share->used < (double) MILLISECOND) {
            free(share);
            vector_remove_at(&queue->shares, i);
        }
    }
}

int64_t admission_count_user(const QueueRules *queue, int64_t user) {
    const UserShare *share = share_find(queue, user);
    return share ? share->n_active : 0;
}

static Lane *lane_for(QueueRules *queue, UserShare *share, Capacity *route) {
    VECTOR_FOREACH (Lane, lane, &queue->lanes)
        if (lane->share == share && lane->route == route)
            return lane;
    Lane *lane = NEW(Lane);
    *lane = (Lane){ share, route };
    share->n_lanes++;
    vector_append(&queue->lanes, lane);
    return lane;
}

void ticket_enter(QueueRules *queue, Ticket *ticket, Capacity *route) {
    ticket->lane = lane_for(queue, share_for(queue, ticket->user), route);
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
    lane->share->n_lanes--;
    vector_remove(&queue->lanes, lane);
    free(lane);
}

static bool has_all_places(const QueueRules *queue, const UserShare *share) {
    return share->n_active > 0 && share->n_active == queue->entry.n_active;
}

static bool may_take_spare_place(const QueueRules *queue, int64_t user) {
    if (!queue->has_spare_place || admission_count_user(queue, user) > 0)
        return false;
    VECTOR_FOREACH (const UserShare, share, &queue->shares)
        if (share->n_active > 0)
            return has_all_places(queue, share);
    return false;
}

Admission admission(const Capacity *subsystem, const QueueRules *queue, const Ticket *ticket, const Capacity *route) {
    if (queue->is_held)
        return ADMISSION_QUEUE_HELD;
    if (ticket->user != queue->exempt_user && admission_count_user(queue, ticket->user) >= queue->user_limit)
        return ADMISSION_USER_FULL;
    if (capacity_is_full(&queue->entry) && !may_take_spare_place(queue, ticket->user))
        return ADMISSION_ENTRY_FULL;
    if (capacity_is_full(&queue->priorities[ticket->priority]))
        return ADMISSION_PRIORITY_FULL;
    if (capacity_is_full(route))
        return ADMISSION_ROUTE_FULL;
    return capacity_is_full(subsystem) ? ADMISSION_SUBSYSTEM_FULL : ADMISSION_GRANTED;
}

bool admission_has_places(const QueueRules *queue, const Ticket *ticket) {
    return capacity_has_places(&queue->entry, 1 + ticket->n_extra) || may_take_spare_place(queue, ticket->user);
}

static bool goes_before(const QueueRules *queue, double use, int64_t arrival, double other_use, int64_t other_arrival) {
    return queue->is_fair && use != other_use ? use < other_use : arrival < other_arrival;
}

static Ticket *select_except(const Capacity *subsystem, const QueueRules *queue, const UserShare *passed_over) {
    for (int priority = 0; queue->n_ready > 0 && priority < PRIORITY_COUNT; priority++) {
        Ticket *best = NULL;
        VECTOR_FOREACH (const Lane, lane, &queue->lanes) {
            HeapNode *node = heap_first(&lane->ready[priority]);
            if (!node || lane->share == passed_over)
                continue;
            Ticket *first = CONTAINER_OF(node, Ticket, node);
            if ((!best ||
                 goes_before(queue, share_use(lane->share), node->key, share_use(best->lane->share), best->node.key)) &&
                admission(subsystem, queue, first, lane->route) == ADMISSION_GRANTED)
                best = first;
        }
        if (best)
            return best;
    }
    return NULL;
}

Ticket *admission_select(const Capacity *subsystem, const QueueRules *queue) {
    Ticket *best = select_except(subsystem, queue, NULL);
    /* A job that waits only for its own user's jobs keeps no other user waiting. */
    if (best && !admission_has_places(queue, best) && queue->is_fair && has_all_places(queue, best->lane->share))
        best = select_except(subsystem, queue, best->lane->share);
    return best && admission_has_places(queue, best) ? best : NULL;
}

static bool is_overfull(const Capacity *capacity) {
    return capacity->n_active + capacity->n_extra > capacity->limit;
}

bool admission_passes_on(const Capacity *subsystem, const QueueRules *queue) {
    if (queue->is_held || queue->lanes.count != 1 || is_overfull(&queue->entry))
        return false;
    for (int priority = 0; priority < PRIORITY_COUNT; priority++)
        if (is_overfull(&queue->priorities[priority]))
            return false;
    const Lane *lane = queue->lanes.items[0];
    /* Other queues compete for the last two. */
    return (lane->share->user == queue->exempt_user || lane->share->n_active <= queue->user_limit) &&
           !capacity_is_full(subsystem) && !capacity_is_full(lane->route);
}

/* A place in a lane's heap whose parent is listed already. */
typedef struct Candidate {
    HeapNode node;
    const Heap *heap;
    size_t index;
} Candidate;

/* Where a listing has got to among one user's jobs. */
typedef struct Cursor {
    Heap candidates;
    double use;
} Cursor;

static void add_candidate(Cursor *cursor, const Heap *heap, size_t index) {
    if (index >= heap->nodes.count)
        return;
    Candidate *candidate = NEW(Candidate);
    *candidate = (Candidate){ { ((const HeapNode *) heap->nodes.items[index])->key }, heap, index };
    heap_add(&cursor->candidates, &candidate->node);
}

static Cursor *next_cursor(const QueueRules *queue, Cursor *cursors) {
    Cursor *best = NULL;
    for (Cursor *cursor = cursors; cursor < cursors + queue->shares.count; cursor++) {
        const HeapNode *first = heap_first(&cursor->candidates);
        if (first &&
            (!best || goes_before(queue, cursor->use, first->key, best->use, heap_first(&best->candidates)->key)))
            best = cursor;
    }
    return best;
}

static Ticket *cursor_take(Cursor *cursor) {
    HeapNode *node = heap_first(&cursor->candidates);
    heap_remove(&cursor->candidates, node);
    AUTO_FREE Candidate *best = CONTAINER_OF(node, Candidate, node);
    add_candidate(cursor, best->heap, 2 * best->index + 1);
    add_candidate(cursor, best->heap, 2 * best->index + 2);
    cursor->use += (double) USE_EXPECTED;
    return CONTAINER_OF(best->heap->nodes.items[best->index], Ticket, node);
}

Vector admission_order(const QueueRules *queue, size_t most) {
    Vector tickets = { 0 };
    AUTO_FREE Cursor *cursors = NEW_ARRAY(Cursor, queue->shares.count);
    for (size_t i = 0; i < queue->shares.count; i++)
        cursors[i].use = share_use(queue->shares.items[i]);
    for (int priority = 0; priority < PRIORITY_COUNT && tickets.count < most; priority++) {
        VECTOR_FOREACH (const Lane, lane, &queue->lanes)
            add_candidate(&cursors[vector_lower_bound(&queue->shares, &lane->share->user, compare_to_user)],
                          &lane->ready[priority], 0);
        for (Cursor *cursor; tickets.count < most && (cursor = next_cursor(queue, cursors));)
            vector_append(&tickets, cursor_take(cursor));
    }
    for (size_t i = 0; i < queue->shares.count; i++) {
        VECTOR_FOREACH (HeapNode, node, &cursors[i].candidates.nodes)
            free(CONTAINER_OF(node, Candidate, node));
        vector_clear(&cursors[i].candidates.nodes);
    }
    return tickets;
}

int64_t admission_lead(const QueueRules *queue, int64_t other_user, int64_t user, int64_t n_own_ahead) {
    double gap = share_use(share_find(queue, user)) - share_use(share_find(queue, other_user));
    int64_t lead = n_own_ahead + (int64_t) ceil(gap / (double) USE_EXPECTED);
    return LARGER(lead, 0);
}

void admission_count(Capacity *subsystem, QueueRules *queue, const Ticket *ticket, Capacity *route, int change) {
    Capacity *capacities[] = { subsystem, route, queue ? &queue->entry : NULL,
                               queue ? &queue->priorities[ticket->priority] : NULL };
    for (size_t i = 0; i < COUNT_OF(capacities); i++)
        if (capacities[i])
            capacities[i]->n_active += change;
    if (!queue)
        return;
    queue->entry.n_extra += change * ticket->n_extra;
    UserShare *share = share_for(queue, ticket->user);
    share->n_active += change;
    share->n_extra += change * ticket->n_extra;
}
