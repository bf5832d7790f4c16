#include "policy/core/successors.h"

#include "common/model/routing.h"
#include "policy/core/dispatch.h"
#include "policy/core/module.h"
#include "policy/core/pool-memory.h"
#include "policy/core/pool.h"
#include "policy/core/queue.h"
#include "policy/core/sharing.h"

static bool is_followed_up(const Job *job) {
    for (Dependency dependency = 0; dependency < DEPENDENCY_COUNT; dependency++)
        if (job->dependants[dependency])
            return true;
    MODULES_FOREACH (module, job->manager)
        if (module->follows_up && module->follows_up(job))
            return true;
    return false;
}

/* Its end frees one place and changes nothing else, and it runs as its class says. */
static bool is_plain(const Job *job) {
    const JobRequest *request = &job_details(job)->request;
    return job->row.type == JOB_BATCH && !job_shared(job) && !job->row.is_held && !job_is_ending(job) &&
           !request->overrides && !request->reductions && !request->cpus.is_set && !request->asp_group &&
           !is_followed_up(job);
}

/* Whether every limit would count the two alike. */
static bool are_alike(const Job *a, const Job *b) {
    return a->queue == b->queue && a->row.uid == b->row.uid && a->row.priority == b->row.priority &&
           text_equal(a->row.routing_data, b->row.routing_data) &&
           optional_or(job_details(a)->request.memory_kb, 0) == optional_or(job_details(b)->request.memory_kb, 0);
}

void successors_clear(Successors *successors) {
    vector_clear(&successors->places);
    vector_clear(&successors->jobs);
}

static Queue *find_open_queue(const SuccessorSearch *search) {
    const Subsystem *subsystem = search->subsystem;
    const Manager *manager = subsystem->manager;
    Queue *queue = queue_find(manager, search->queue);
    bool is_open = queue && queue->subsystem == subsystem && !queue_is_class(queue) && !queue->is_shared &&
                   queue->n_deferred == 0 && dispatch_is_open(subsystem) && subsystem->monitor.takes_offers &&
                   !manager->definitions_changed && !manager->subsystems_changed && !manager->is_leaving;
    return is_open ? queue : NULL;
}

/* What the next job would get if it were dispatched now. */
typedef struct Routing {
    Pool *pool;
    const Object *class;
    const char *program; /* NULL for QCMD */
} Routing;

static bool runs_as_routed(const Job *job, const Routing *routing) {
    const JobRun *run = &job_details(job)->run;
    ClassValues values = job_class_values(job, routing->class);
    return job->activity->slice->pool == routing->pool && class_values_equal(&values, &run->class_values) &&
           text_equal(run->program, routing->program);
}

static bool may_be_followed(const Job *job, Job *next, const Routing *routing, int64_t limit_kb) {
    const Activity *activity = job->activity;
    return are_alike(job, next) && is_plain(job) && activity->counted.priority == next->ticket.priority &&
           activity->route == next->ticket.lane->route && activity->slice->is_up && runs_as_routed(job, routing) &&
           job_may_pass_on_memory(job, next, limit_kb);
}

Successors successors_find(const SuccessorSearch *search) {
    Successors found = { .limit_kb = search->limit_kb.value };
    const Queue *queue = find_open_queue(search);
    if (!queue || !admission_passes_on(&search->subsystem->capacity, &queue->rules))
        return found;
    AUTO_VECTOR Vector tickets = admission_order(&queue->rules, LARGER(search->most, 1));
    Job *head = CONTAINER_OF(tickets.items[0], Job, ticket);
    const Object *class;
    Pool *pool = dispatch_foresee_pool(head, search->subsystem, &class);
    if (!pool || !pool_is_at_ease(pool))
        return found;
    const Object *entry = routing_find(&head->manager->catalog, &search->subsystem->id, head->row.routing_data);
    AUTO_FREE char *program = routing_program(entry, head->row.routing_data);
    if (!program)
        return found;
    Routing routing = { pool, class, routing_program_is_qcmd(program) ? NULL : program };
    if (!search->limit_kb.is_set)
        found.limit_kb = job_successor_limit_kb(head, pool);

    VECTOR_FOREACH (Job, job, &search->subsystem->jobs)
        if (may_be_followed(job, head, &routing, found.limit_kb))
            vector_append(&found.places, job);
    VECTOR_FOREACH (Ticket, ticket, &tickets) {
        Job *job = CONTAINER_OF(ticket, Job, ticket);
        bool was_chosen = found.jobs.count < search->n_chosen;
        if (found.places.count == 0 || found.jobs.count == search->most || !are_alike(job, head) || !is_plain(job) ||
            (!was_chosen && !job_may_pass_on_memory(found.places.items[0], job, found.limit_kb)))
            break;
        vector_append(&found.jobs, job);
    }
    return found;
}
