#include "policy/queries/line.h"

#include <inttypes.h>

#include "policy/core/pool.h"
#include "policy/core/queue.h"

#define USERS_NAMED 5

void line_clear(Line *line) {
    value_unref(line->by_user);
}

/* Jobs in line that have one user and one priority. */
typedef struct RivalGroup {
    const Job *sample;
    int64_t n_jobs;
    int64_t n_older; /* than the job that is asked about */
} RivalGroup;

typedef struct Rivals {
    RivalGroup *groups;
    size_t count, capacity;
} Rivals;

static void add_group(Rivals *rivals, const Job *sample, size_t n_jobs, size_t n_older) {
    rivals->groups = array_reserve(rivals->groups, &rivals->capacity, rivals->count + 1, sizeof(RivalGroup));
    rivals->groups[rivals->count++] = (RivalGroup){ sample, (int64_t) n_jobs, (int64_t) n_older };
}

static void add_deferred(Rivals *rivals, const Pool *pool, const Job *job) {
    VECTOR_FOREACH (const Job, other, &pool->deferred)
        if (other->queue == job->queue && other->ticket.priority <= job->ticket.priority)
            add_group(rivals, other, 1, other->row.arrival < job->row.arrival);
}

/* Those of no worse a priority. The cost does not grow with the jobs behind it. */
static Rivals find_rivals(const Job *job) {
    Rivals rivals = { 0 };
    add_deferred(&rivals, job->manager->pools->base, job);
    VECTOR_FOREACH (const Pool, pool, &job->manager->pools->others)
        add_deferred(&rivals, pool, job);
    VECTOR_FOREACH (const Lane, lane, &job->queue->rules.lanes)
        for (const Heap *ready = lane->ready; ready <= &lane->ready[job->ticket.priority]; ready++)
            if (heap_first(ready))
                add_group(&rivals, CONTAINER_OF(heap_first(ready), Job, ticket.node), ready->nodes.count,
                          heap_count_below(ready, job->row.arrival));
    return rivals;
}

/* Adds to the count for the job's user, and returns what that was before. */
static int64_t count_for(Value *by_user, const Job *job, int64_t n_more) {
    int64_t count = value_get_number(by_user, job->row.user, 0);
    value_set_number(by_user, job->row.user, count + n_more);
    return count;
}

Line line_before(const Job *job) {
    const QueueRules *rules = &job->queue->rules;
    Rivals rivals = find_rivals(job);
    int64_t n_own_ahead = 0;
    for (size_t i = 0; i < rivals.count; i++) {
        const Job *other = rivals.groups[i].sample;
        if (other->row.uid == job->row.uid && other->ticket.priority == job->ticket.priority)
            n_own_ahead += rivals.groups[i].n_older;
    }

    Line line = { 0, job->ticket.priority, value_new_record() };
    AUTO_VALUE Value *n_equals = value_new_record();
    for (size_t i = 0; i < rivals.count; i++) {
        const RivalGroup *group = &rivals.groups[i];
        const Job *other = group->sample;
        int64_t n_ahead = group->n_older;
        if (other->ticket.priority < job->ticket.priority) {
            n_ahead = group->n_jobs;
        } else if (rules->is_fair && other->row.uid != job->row.uid) {
            int64_t lead = admission_lead(rules, other->row.uid, job->row.uid, n_own_ahead) -
                           count_for(n_equals, other, group->n_jobs);
            n_ahead = SMALLER(group->n_jobs, lead);
        }
        if (n_ahead <= 0)
            continue;
        line.n_ahead += n_ahead;
        line.best_priority = SMALLER(line.best_priority, other->ticket.priority);
        count_for(line.by_user, other, n_ahead);
    }
    free(rivals.groups);
    return line;
}

void line_describe(const Job *job, const Line *line, Buffer *text) {
    if (line->n_ahead == 0) {
        buffer_printf(text, "It is next in line on %s.", job->queue->id.name);
        return;
    }
    buffer_printf(text, "It is number %" PRId64 " in line on %s, behind %" PRId64 " job%s:", line->n_ahead + 1,
                  job->queue->id.name, line->n_ahead, line->n_ahead == 1 ? "" : "s");
    int64_t n_left = line->n_ahead;
    int n_named = 0;
    VALUE_FOREACH_MEMBER (user, line->by_user) {
        if (n_named == USERS_NAMED)
            break;
        buffer_printf(text, "%s %" PRId64 " of %s", n_named++ > 0 ? "," : "", value_number(user.value, 0), user.key);
        n_left -= value_number(user.value, 0);
    }
    if (n_left > 0)
        buffer_printf(text, ", %" PRId64 " of others", n_left);
    buffer_append(text, ".");
}
