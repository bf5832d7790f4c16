#include "policy/rules/admission.h"
#include "test.h"

#define N_QUEUES 3
#define N_ROUTES 3
#define N_USERS 3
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

static int64_t count_own(const World *world, const TestJob *own) {
    int64_t count = 0;
    for (const TestJob *job = world->jobs; job < world->jobs + N_JOBS; job++)
        count += job->state == ACTIVE && job->queue == own->queue && job->ticket.user == own->ticket.user;
    return count;
}

/* The rule once more, by counting: it shares nothing with the gates. */
static bool may_start(const World *world, const TestJob *job) {
    const QueueRules *queue = &world->queues[job->queue];
    return job->state == WAITING && !queue->is_held &&
           (job->ticket.user == 0 || count_own(world, job) < queue->user_limit) &&
           count_active(world, -1, -1, -1) < world->subsystem.limit &&
           count_active(world, job->queue, -1, -1) < queue->entry.limit &&
           count_active(world, job->queue, job->ticket.priority, -1) < queue->priorities[job->ticket.priority].limit &&
           count_active(world, -1, -1, job->route) < world->routes[job->route].limit;
}

/* No time passes in this world, so what users have used is their active jobs. */
static bool is_better(const World *world, const TestJob *job, const TestJob *other) {
    if (job->ticket.priority != other->ticket.priority)
        return job->ticket.priority < other->ticket.priority;
    if (world->queues[job->queue].is_fair && count_own(world, job) != count_own(world, other))
        return count_own(world, job) < count_own(world, other);
    return job->ticket.node.key < other->ticket.node.key;
}

static const TestJob *should_start(const World *world, int queue) {
    const TestJob *best = NULL;
    for (const TestJob *job = world->jobs; job < world->jobs + N_JOBS; job++)
        if (job->queue == queue && may_start(world, job) && (!best || is_better(world, job, best)))
            best = job;
    return best;
}

static void count(World *world, const TestJob *job, int change) {
    admission_count(&world->subsystem, &world->queues[job->queue], &job->ticket, &world->routes[job->route], change);
}

static void stir(World *world, uint64_t *seed, int64_t arrival) {
    TestJob *job = &world->jobs[test_random(seed, N_JOBS)];
    QueueRules *queue = &world->queues[test_random(seed, N_QUEUES)];
    Capacity *gates[] = { &world->subsystem, &world->routes[test_random(seed, N_ROUTES)], &queue->entry,
                          &queue->priorities[1 + test_random(seed, 3)] };
    if (test_random(seed, 10) == 0) {
        gates[test_random(seed, 4)]->limit = test_random(seed, 3) == 0 ? NO_LIMIT : test_random(seed, 6);
        queue->user_limit = test_random(seed, 2) ? NO_LIMIT : 1 + test_random(seed, 2);
        queue->is_fair = test_random(seed, 2);
        queue->is_held = test_random(seed, 6) == 0;
    } else if (job->state == ABSENT) {
        *job = (TestJob){ { { arrival }, 1 + (int) test_random(seed, 3), test_random(seed, N_USERS) },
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

/* Ends each job in turn whose place is said to pass on, and returns how many there were. */
static size_t check_passing_on(World *world, int queue) {
    if (!admission_passes_on(&world->subsystem, &world->queues[queue]))
        return 0;
    AUTO_VECTOR Vector order = admission_order(&world->queues[queue], 1);
    const TestJob *next = order.items[0];
    size_t n_checked = 0;
    for (TestJob *job = world->jobs; job < world->jobs + N_JOBS; job++) {
        if (job->state != ACTIVE || job->queue != queue || job->route != next->route ||
            job->ticket.user != next->ticket.user || job->ticket.priority != next->ticket.priority)
            continue;
        job->state = ABSENT;
        for (int i = 0; i < N_QUEUES; i++)
            ck_assert_ptr_eq(should_start(world, i), i == queue ? next : NULL);
        job->state = ACTIVE;
        n_checked++;
    }
    return n_checked;
}

START_TEST(no_limit_is_passed_and_no_slot_is_left_free) {
    uint64_t seed = 1;
    size_t n_started = 0, n_passed_on = 0;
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
        for (int i = 0; i < N_QUEUES; i++)
            n_passed_on += check_passing_on(&world, i);
    }
    ck_assert_uint_gt(n_passed_on, 10);
    ck_assert_uint_gt(n_started, 1000);
    for (int i = 0; i < N_QUEUES; i++)
        queue_rules_clear(&world.queues[i]);
}
END_TEST

/* A fair queue with a job for each letter, which is its user. */
static void fill(QueueRules *queue, Ticket *tickets, int64_t limit, const char *users) {
    queue_rules_init(queue);
    queue->is_fair = true;
    queue->entry.limit = limit;
    for (int i = 0; users[i]; i++) {
        tickets[i] = (Ticket){ { i }, 5, users[i] };
        ticket_enter(queue, &tickets[i], NULL);
    }
}

static Ticket *start_next(QueueRules *queue) {
    Ticket *ticket = admission_select(NULL, queue);
    if (ticket) {
        ticket_leave(queue, ticket);
        admission_count(NULL, queue, ticket, NULL, 1);
    }
    return ticket;
}

static void finish_after(QueueRules *queue, const Ticket *ticket, int64_t time) {
    admission_advance(queue, queue->now + time);
    admission_count(NULL, queue, ticket, NULL, -1);
}

START_TEST(users_get_equal_time_and_each_keeps_their_order) {
    CLEANUP(queue_rules_clear) QueueRules queue;
    Ticket tickets[10];
    fill(&queue, tickets, 1, "aaaabbbbbb");
    char order[11] = "";
    for (int i = 0; i < 10; i++) {
        const Ticket *ticket = start_next(&queue);
        order[i] = (char) ('0' + ticket->node.key);
        finish_after(&queue, ticket, ticket->user == 'a' ? 24 * SECOND : 10 * SECOND);
    }
    ck_assert_str_eq(order, "0456178293");
}
END_TEST

START_TEST(use_is_forgotten) {
    CLEANUP(queue_rules_clear) QueueRules queue;
    Ticket tickets[4];
    fill(&queue, tickets, 1, "aabb");
    finish_after(&queue, start_next(&queue), DAY);
    admission_advance(&queue, queue.now + 3 * HOUR);
    finish_after(&queue, start_next(&queue), SECOND);
    ck_assert_ptr_eq(start_next(&queue), &tickets[1]);
}
END_TEST

START_TEST(the_listed_order_is_that_of_selection) {
    CLEANUP(queue_rules_clear) QueueRules queue;
    Ticket tickets[9];
    fill(&queue, tickets, NO_LIMIT, "aaaaabbcb");
    start_next(&queue);
    ck_assert_int_eq(admission_lead(&queue, 'a', 'b', 0), 0);
    ck_assert_int_eq(admission_lead(&queue, 'b', 'a', 1), 2);
    AUTO_VECTOR Vector order = admission_order(&queue, 7);
    ck_assert_uint_eq(order.count, 7);
    VECTOR_FOREACH (const Ticket, ticket, &order)
        ck_assert_ptr_eq(start_next(&queue), ticket);
}
END_TEST

START_TEST(one_user_never_has_the_last_place) {
    CLEANUP(queue_rules_clear) QueueRules queue;
    Ticket tickets[5];
    fill(&queue, tickets, 2, "aaa");
    queue.has_spare_place = true;
    ck_assert(start_next(&queue));
    ck_assert(start_next(&queue));
    ck_assert(!start_next(&queue));
    for (int i = 3; i < 5; i++) {
        tickets[i] = (Ticket){ { i }, 9, 'b' + i };
        ticket_enter(&queue, &tickets[i], NULL);
    }
    ck_assert_ptr_eq(start_next(&queue), &tickets[3]);
    ck_assert(!start_next(&queue));
}
END_TEST

START_TEST(a_wide_job_that_waits_for_its_own_user_holds_up_no_other) {
    CLEANUP(queue_rules_clear) QueueRules queue;
    Ticket tickets[4];
    fill(&queue, tickets, 4, "aaa");
    tickets[1].n_extra = 3;
    ck_assert(start_next(&queue));
    ck_assert(!start_next(&queue));
    tickets[3] = (Ticket){ { 3 }, 9, 'b' };
    ticket_enter(&queue, &tickets[3], NULL);
    ck_assert_ptr_eq(start_next(&queue), &tickets[3]);
}
END_TEST

TESTS(no_limit_is_passed_and_no_slot_is_left_free, users_get_equal_time_and_each_keeps_their_order, use_is_forgotten,
      the_listed_order_is_that_of_selection, one_user_never_has_the_last_place,
      a_wide_job_that_waits_for_its_own_user_holds_up_no_other)
