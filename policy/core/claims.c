#include "policy/core/dispatch.h"
#include "policy/core/job-size.h"
#include "policy/core/job-table.h"
#include "policy/core/pool-memory.h"
#include "policy/core/pool.h"
#include "policy/core/queue.h"
#include "policy/core/sharing.h"

void job_set_standing(Job *job, Standing standing) {
    if (job->standing == standing)
        return;
    job->standing = standing;
    if (job->row.state == JOB_WAITING)
        job_place(job);
}

/* Nothing stays counted between selections, so a subsystem or a routing entry may go meanwhile. */
static void count_claim(Job *job, int change) {
    Queue *queue = job->queue;
    admission_count(queue->subsystem ? &queue->subsystem->capacity : NULL, &queue->rules, &job->ticket,
                    queue_route(queue, job->row.routing_data), change);
}

void claims_count(Manager *manager, int change) {
    VECTOR_FOREACH (Job, job, &manager->jobs->claims)
        count_claim(job, change);
}

const Vector *claims_list(const Manager *manager) {
    return &manager->jobs->claims;
}

void claims_drop(Manager *manager) {
    VECTOR_FOREACH (Job, job, &manager->jobs->claims)
        job_set_standing(job, STANDING_OPEN);
    vector_clear(&manager->jobs->claims);
}

/* What the jobs that are claimed for a pool will take of it. */
typedef struct Demand {
    int64_t n_slots, kb;
} Demand;

static void add_demand(Demand *demand, Job *job) {
    demand->n_slots += 1 + job->ticket.n_extra;
    demand->kb += job_expectation(job).kb;
}

static Demand claimed_demand(Pool *pool) {
    Demand demand = { 0 };
    VECTOR_FOREACH (Job, job, &pool->manager->jobs->claims)
        if (job->queue->subsystem && dispatch_foresee_pool(job, job->queue->subsystem, NULL) == pool)
            add_demand(&demand, job);
    return demand;
}

/* A member that took what it could not run at once would keep it from the others. */
static bool has_room_beside_claims(Job *job, Pool *pool) {
    Demand claimed = claimed_demand(pool), all = claimed;
    add_demand(&all, job);
    return pool_has_free_slots(pool, claimed.n_slots, all.n_slots - claimed.n_slots) &&
           (claimed.n_slots == 0 || pool->granted_kb + all.kb <= pool->room.size_kb);
}

bool claim_job(Job *job, Subsystem *subsystem) {
    Queue *queue = job->queue;
    const Object *class = NULL;
    Pool *pool = dispatch_foresee_pool(job, subsystem, &class);
    if (pool && job->manager->sharing->fits_better_elsewhere(job, pool->share->allocated_kb)) {
        job_set_standing(job, STANDING_BARRED);
        return true;
    }
    if (pool && pools_grant_memory(job->manager)) {
        if (!has_room_beside_claims(job, pool))
            return false;
        /* Where one job is active at a time, they may rely on their order. */
        bool lacks_memory = queue->total_limit > 1 && !job_has_room(job, pool, class);
        if (job != dispatch_select(subsystem, queue))
            return true;
        if (lacks_memory)
            return dispatch_defer(job, pool);
    }
    job_set_standing(job, STANDING_CLAIMED);
    vector_append(&job->manager->jobs->claims, job);
    count_claim(job, 1);
    return true;
}
