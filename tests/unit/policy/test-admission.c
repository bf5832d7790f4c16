#include "policy/rules/admission.h"
#include "test.h"

#define N_QUEUES 3
#define N_ROUTES 3
#define N_JOBS 60

typedef enum {
    ABSENT,
    WAITING,
    ACTIVE
} State;

typedef struct TestJob {
    Ticket ticket;
    State state;
    int queue, route;
} TestJob;

typedef struct World {
    Capacity subsystem, routes[N_ROUTES];
    QueueRules queues[N_QUEUES];
    TestJob jobs[N_JOBS];
} World;

static int64_t count_active(const World *world, int queue, int priority, int route) {
    int64_t count = 0;
    for (const TestJob *job = world->jobs; job < world->jobs + N_JOBS; job++)
        count += job->state == ACTIVE && (queue < 0 || job->queue == queue) &&
                 (priority < 0 || job->ticket.priority == priority) && (route < 0 || job->route == route);
    return count;
}

/* The rule once more, by counting: it shares nothing with the gates. */
static bool may_start(const World *world, const TestJob *job) {
    const QueueRules *queue = &world->queues[job->queue];
    return job->state == WAITING && !queue->is_held && count_active(world, -1, -1, -1) < world->subsystem.limit &&
           count_active(world, job->queue, -1, -1) < queue->entry.limit &&
           count_active(world, job->queue, job->ticket.priority, -1) < queue->priorities[job->ticket.priority].limit &&
           count_active(world, -1, -1, job->route) < world->routes[job->route].limit;
}

static const TestJob *should_start(const World *world, int queue) {
    const TestJob *best = NULL;
    for (const TestJob *job = world->jobs; job < world->jobs + N_JOBS; job++)
        if (job->queue == queue && may_start(world, job) &&
            (!best || job->ticket.priority < best->ticket.priority ||
             (job->ticket.priority == best->ticket.priority && job->ticket.node.key < best->ticket.node.key)))
            best = job;
    return best;
}

static void count(World *world, const TestJob *job, int change) {
    admission_count(&world->subsystem, &world->queues[job->queue], job->ticket.priority, &world->routes[job->route],
                    change);
}

static void stir(World *world, uint64_t *seed, int64_t arrival) {
    TestJob *job = &world->jobs[test_random(seed, N_JOBS)];
    QueueRules *queue = &world->queues[test_random(seed, N_QUEUES)];
    Capacity *gates[] = { &world->subsystem, &world->routes[test_random(seed, N_ROUTES)], &queue->entry,
                          &queue->priorities[1 + test_random(seed, 3)] };
    if (test_random(seed, 10) == 0) {
        gates[test_random(seed, 4)]->limit = test_random(seed, 3) == 0 ? NO_LIMIT : test_random(seed, 6);
        queue->is_held = test_random(seed, 6) == 0;
    } else if (job->state == ABSENT) {
        *job = (TestJob){ { { arrival }, 1 + (int) test_random(seed, 3) },
                          WAITING,
                          (int) test_random(seed, N_QUEUES),
                          (int) test_random(seed, N_ROUTES) };
        ticket_enter(&world->queues[job->queue], &job->ticket, &world->routes[job->route]);
    } else {
        if (job->state == ACTIVE)
            count(world, job, -1);
        ticket_leave(&world->queues[job->queue], &job->ticket);
        job->state = ABSENT;
    }
}

START_TEST(no_limit_is_passed_and_no_slot_is_left_free) {
    uint64_t seed = 1;
    size_t n_started = 0;
    World world = { .subsystem.limit = 5 };
    for (int i = 0; i < N_QUEUES; i++)
        queue_rules_init(&world.queues[i]);
    for (int64_t round = 0; round < 20000; round++) {
        stir(&world, &seed, round);
        for (int i = 0; i < N_QUEUES; i++)
            for (;;) {
                TestJob *job = (TestJob *) admission_select(&world.subsystem, &world.queues[i]);
                if (job != should_start(&world, i))
                    ck_abort_msg("round %d chose the wrong job from queue %d", (int) round, i);
                if (!job)
                    break;
                ticket_leave(&world.queues[i], &job->ticket);
                job->state = ACTIVE;
                count(&world, job, 1);
                n_started++;
            }
    }
    ck_assert_uint_gt(n_started, 1000);
    for (int i = 0; i < N_QUEUES; i++)
        queue_rules_clear(&world.queues[i]);
}
END_TEST

TESTS(no_limit_is_passed_and_no_slot_is_left_free)
