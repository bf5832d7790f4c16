#include "policy/spool/wants.h"

#include "policy/core/job-size.h"
#include "policy/core/subsystem.h"
#include "policy/spool/members.h"
#include "policy/spool/pending.h"
#include "policy/spool/users.h"

/* For so long at most does a claim keep its place from local jobs. */
#define CLAIM_PATIENCE SECOND
#define FEWEST_ALTERNATIVES 16
#define MOST_ALTERNATIVES 512

static bool may_claim(const Spool *spool) {
    const SpoolLink *link = &spool->link;
    int64_t now = clock_now(CLOCK_MONOTONIC);
    VECTOR_FOREACH (const Pending, pending, &spool->pending)
        if (pending->is_leaving && pending->state != PENDING_DONE)
            return false;
    return link->is_up && spool->is_caught_up && !spool->overview.halted_by && now >= spool->round.next_claim_at &&
           (link->state == ROUND_IDLE || now - link->asked_at < CLAIM_PATIENCE) && !shared_is_draining(spool->manager);
}

void wants_open_queues(Spool *spool) {
    bool is_open = may_claim(spool);
    if (!is_open)
        claims_drop(spool->manager);
    VECTOR_FOREACH (Queue, queue, &spool->manager->queues)
        queue->in_spool.is_open = is_open && queue->is_shared && queue->in_spool.is_known && !queue->in_spool.is_held &&
                                  queue->subsystem &&
                                  (!queue->in_spool.restarts || queue->subsystem->monitor.keeps_leases);
}

/* Of two on one queue, whether one could have the place that is kept for the other. */
static bool takes_same_place(const Job *a, const Job *b) {
    return a->row.priority == b->row.priority && a->row.uid == b->row.uid && a->ticket.n_extra == b->ticket.n_extra &&
           text_equal(a->row.routing_data, b->row.routing_data);
}

/* Every member selects the same jobs first, so each also names those that it would take in their place. */
static void add_alternatives(Job *claimed, const Vector *tickets, int64_t most_kb, Value *candidates) {
    VECTOR_FOREACH (Ticket, ticket, tickets) {
        Job *job = CONTAINER_OF(ticket, Job, ticket);
        if (job->standing == STANDING_OPEN && takes_same_place(job, claimed) && job_expectation(job).kb <= most_kb)
            value_append(candidates, value_new_number(job->row.number));
    }
}

static void add_wants_of_queue(const Queue *queue, Value *wants) {
    AUTO_VECTOR Vector left = { 0 };
    VECTOR_FOREACH (Job, job, claims_list(queue->manager))
        if (job->queue == queue)
            vector_append(&left, job);
    AUTO_VECTOR Vector tickets =
        admission_order(&queue->rules, SMALLER(FEWEST_ALTERNATIVES + queue->n_elsewhere, MOST_ALTERNATIVES));
    while (left.count > 0) {
        Job *first = left.items[0];
        AUTO_VALUE Value *candidates = value_new_list();
        int64_t least_kb = NO_LIMIT;
        size_t n_left = 0;
        for (size_t i = 0; i < left.count; i++) {
            Job *job = left.items[i];
            if (!takes_same_place(job, first)) {
                left.items[n_left++] = job;
                continue;
            }
            value_append(candidates, value_new_number(job->row.number));
            least_kb = SMALLER(least_kb, job_expectation(job).kb);
        }
        left.count = n_left;
        int64_t count = (int64_t) value_count(candidates);
        add_alternatives(first, &tickets, least_kb, candidates);
        value_append(wants, want_encode(&(Want){ QUALIFIED(&queue->id), count, candidates }));
    }
}

void wants_add(const Spool *spool, Value *wants) {
    AUTO_VECTOR Vector queues = { 0 };
    VECTOR_FOREACH (Job, job, claims_list(spool->manager))
        if (!vector_contains(&queues, job->queue))
            vector_append(&queues, job->queue);
    VECTOR_FOREACH (const Queue, queue, &queues)
        add_wants_of_queue(queue, wants);
}

/* One that is silent or draining counts too: the job had better wait for it than be killed here. */
bool shared_fits_better_elsewhere(Job *job, int64_t pool_kb) {
    const Spool *spool = spool_of(job->manager);
    MEMBERS_FOREACH (member, spool)
        if (!spool_is_self(spool, member->name) &&
            value_get_number(member->notice.serves, QUALIFIED(&job->row.queue), 0) > pool_kb &&
            !notice_bars(&member->notice, member->name, job))
            return job_expectation(job).kb > pool_kb;
    return false;
}
