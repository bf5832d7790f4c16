/* The rules for grants and turns, played against a model of the kernel and of supervisors that answer late. */
#include "common/base/heap.h"
#include "common/protocol/memory-margins.h"
#include "policy/rules/expectation.h"
#include "policy/rules/turns.h"
#include "test.h"

#define MB INT64_C(1024)
#define TICK (100 * MILLISECOND)
#define JOBS_LIMIT 64

typedef enum Fate {
    ALIVE,
    FINISHED,
    KILLED
} Fate;

/* It has `first_kb` at once, grows evenly to its size between two points of its work, and then keeps that. */
typedef struct Job {
    int64_t first_kb, size_kb, grows_from, grows_until, length;
    int64_t arrives_at;
    bool sleeps;
    const struct Job *needs; /* it sleeps at its end until that one has ended, if it has begun, as if for a lock */

    Contender turn;
    Fate fate;
    int64_t work, need_kb, resident_kb, limit_kb, began_at, ended_at;
    GrantState state; /* as its supervisor has it */
} Job;

typedef struct World {
    Room room;
    Job jobs[JOBS_LIMIT];
    size_t count;
    uint64_t seed;
    int64_t start;
    bool is_terse; /* supervisors speak only of a job at its limit, of a new limit, and once a second */
} World;

static void world_init(World *world, int64_t size_mb, int64_t level, int64_t swap_mb) {
    *world = (World){ .room = { .size_kb = size_mb * MB,
                                .swap_free_kb = swap_mb * MB,
                                .level = level,
                                .patience = 5 * MINUTE,
                                .now = HOUR },
                      .start = HOUR };
}

static Job *add(World *world, int64_t size_kb, int64_t growth, int64_t length) {
    Job *job = &world->jobs[world->count];
    *job = (Job){ .first_kb = SMALLER(size_kb, 200), .size_kb = size_kb, .grows_until = growth, .length = length };
    job->turn = contender_new(grant_new(GRANT_BATCH, (int64_t) world->count++, HOUR), 50, 2 * SECOND, HOUR);
    return job;
}

static int64_t size_at(const Job *job, int64_t work) {
    if (work >= job->grows_until || work <= job->grows_from)
        return work >= job->grows_until ? job->size_kb : job->first_kb;
    return job->first_kb +
           (job->size_kb - job->first_kb) * (work - job->grows_from) / (job->grows_until - job->grows_from);
}

static bool is_blocked(const Job *job) {
    return job->work >= job->length && job->needs && job->needs->fate == ALIVE && job->needs->state != GRANT_PENDING;
}

static void run(World *world, Job *job, int64_t others_kb) {
    int64_t wanted_kb = size_at(job, job->work + TICK), room_kb = world->room.size_kb - others_kb;
    int64_t hard_kb = job->state == GRANT_CONFINED ? SMALLER(job->limit_kb, room_kb) : room_kb;
    if (job->state == GRANT_ACTIVE && memory_is_at_limit(wanted_kb, job->limit_kb)) {
        /* It takes a little more before it is frozen. */
        int64_t overshoot_kb = job->need_kb < job->limit_kb ? test_random(&world->seed, world->room.size_kb / 128) : 0;
        job->need_kb = LARGER(job->need_kb, SMALLER(wanted_kb, job->limit_kb + overshoot_kb));
        job->resident_kb =
            SMALLER(SMALLER(job->need_kb, LARGER(job->limit_kb + overshoot_kb, job->resident_kb)), room_kb);
        return;
    }
    job->work += is_blocked(job) ? 0 : TICK;
    job->need_kb = wanted_kb;
    job->resident_kb = SMALLER(wanted_kb, hard_kb);
    if (wanted_kb - hard_kb > world->room.swap_free_kb)
        job->fate = KILLED;
    else if (job->work >= job->length && !is_blocked(job))
        job->fate = FINISHED;
    job->ended_at = world->room.now - world->start;
}

static void report(Job *job) {
    Grant *grant = &job->turn.grant;
    job->limit_kb = grant->limit_kb;
    job->state = grant->state;
    if (job->state == GRANT_PAGED_OUT)
        job->resident_kb /= 2;
    grant->need_kb = job->need_kb;
    grant->resident_kb = grant->total_kb = job->resident_kb;
    grant->peak_kb = LARGER(grant->peak_kb, job->need_kb);
    grant->is_braked = job->state <= GRANT_PAGED_OUT && memory_is_at_limit(job->need_kb, job->limit_kb);
    grant->enforced_kb = 0;
}

static bool is_heard(World *world, const Job *job) {
    const Grant *grant = &job->turn.grant;
    if (job->state == GRANT_PENDING || (world->is_terse && job->work % SECOND == 0))
        return true;
    bool has_news = job->limit_kb != grant->limit_kb || job->state != grant->state ||
                    memory_is_at_limit(job->need_kb, job->limit_kb);
    return (has_news || !world->is_terse) && test_random(&world->seed, 4) > 0;
}

/* Returns whether any job is left. */
static bool tick(World *world) {
    AUTO_VECTOR Vector grants = { 0 }, contenders = { 0 };
    bool has_any = false;
    world->room.now += TICK;
    for (Job *job = world->jobs; job < world->jobs + world->count; job++) {
        has_any |= job->fate == ALIVE;
        if (job->fate != ALIVE || world->room.now - world->start < job->arrives_at)
            continue;
        if (!job->turn.is_ineligible)
            job->turn.n_busy = !job->sleeps && !is_blocked(job);
        job->turn.grant.is_paused = job->turn.is_ineligible;
        job->turn.grant.is_working = job->turn.is_ineligible || job->turn.n_busy > 0;
        vector_append(&grants, &job->turn.grant);
        vector_append(&contenders, &job->turn);
    }
    CLEANUP(ledger_clear) Ledger ledger = grants_review(&world->room, &grants);
    turns_decide(&ledger, &contenders);

    int64_t granted_kb = 0, resident_kb = 0;
    VECTOR_FOREACH (const Contender, turn, &contenders) {
        granted_kb += turn->grant.granted_kb;
        resident_kb += CONTAINER_OF(turn, Job, turn)->resident_kb;
    }
    if (granted_kb > world->room.size_kb || resident_kb > world->room.size_kb)
        ck_abort_msg("%lld granted and %lld resident", (long long) granted_kb, (long long) resident_kb);

    VECTOR_FOREACH (Contender, turn, &contenders) {
        Job *job = CONTAINER_OF(turn, Job, turn);
        if (turn->grant.state == GRANT_PENDING)
            continue;
        if (is_heard(world, job))
            report(job);
        job->began_at = job->began_at ? job->began_at : world->room.now - world->start;
        resident_kb -= job->resident_kb;
        if (!turn->is_ineligible && job->state != GRANT_SHORT && job->state != GRANT_PAGED_OUT)
            run(world, job, resident_kb);
        resident_kb += job->resident_kb;
    }
    return has_any;
}

/* Returns how many were killed. */
static size_t play(World *world) {
    while (tick(world))
        if (world->room.now - world->start > 3 * HOUR)
            ck_abort_msg("it never ends");
    size_t n_killed = 0;
    for (size_t i = 0; i < world->count; i++)
        n_killed += world->jobs[i].fate == KILLED;
    return n_killed;
}

static int64_t taken(const World *world) {
    return world->room.now - world->start;
}

static void know(Job *job) {
    job->turn.grant.expected = (Expectation){ EXPECT_LEARNED, job->size_kb };
}

static World world;

START_TEST(no_job_under_three_quarters_is_killed_if_it_grows_steadily) {
    for (uint64_t seed = 0; seed < 1000; seed++) {
        uint64_t random = seed;
        int64_t size_mb = 32 << test_random(&random, 8);
        world_init(&world, size_mb, 1 + test_random(&random, 6), 0);
        world.seed = seed;
        world.is_terse = seed % 2;
        for (int i = 0; i < 12; i++) {
            int64_t growth = test_random(&random, 20) * TICK;
            Job *job = add(&world, 1 + test_random(&random, size_mb * MB * 3 / 4), growth,
                           growth + test_random(&random, 40) * TICK);
            job->arrives_at = test_random(&random, 3) * SECOND;
            job->sleeps = test_random(&random, 8) == 0;
            if (test_random(&random, 4) == 0)
                know(job);
        }
        ck_assert_msg(play(&world) == 0, "seed %d", (int) seed);
    }
}
END_TEST

START_TEST(any_jobs_at_all_come_to_an_end_within_the_pool) {
    size_t n_killed = 0;
    for (uint64_t seed = 0; seed < 1000; seed++) {
        uint64_t random = seed;
        int64_t size_mb = 8 << test_random(&random, 8), swap_mb = seed % 3 == 0 ? 16 * size_mb : 0;
        world_init(&world, size_mb, 1 + test_random(&random, 6), swap_mb);
        world.seed = seed;
        world.room.patience = 3 * SECOND;
        for (int i = 0; i < 10; i++) {
            Job *job = add(&world, 1 + test_random(&random, size_mb * MB * 9 / 8), 0, 0);
            job->first_kb = test_random(&random, job->size_kb);
            job->grows_from = test_random(&random, 40) * TICK;
            job->grows_until = job->grows_from + test_random(&random, 10) * TICK;
            job->length = job->grows_until + test_random(&random, 10) * TICK;
            job->sleeps = test_random(&random, 6) == 0;
            job->needs = i > 0 && test_random(&random, 6) == 0 ? &world.jobs[test_random(&random, i)] : NULL;
            job->turn.grant.expected =
                (Expectation){ test_random(&random, EXPECT_DECLARED), test_random(&random, size_mb * MB) };
        }
        size_t n = play(&world);
        ck_assert_msg(n == 0 || swap_mb == 0, "seed %d", (int) seed);
        n_killed += n;
    }
    ck_assert_uint_gt(n_killed, 100);
}
END_TEST

static void add_late_growers(void) {
    for (int i = 0; i < 2; i++) {
        Job *job = add(&world, 40 * MB, 11 * SECOND, 15 * SECOND);
        job->first_kb = 25 * MB;
        job->grows_from = 10 * SECOND - i * 3 * SECOND;
    }
}

START_TEST(of_late_growers_only_the_youngest_gives_way_and_only_once) {
    world_init(&world, 64, 2, 0);
    add_late_growers();
    ck_assert(play(&world) == 1 && world.jobs[1].fate == KILLED);

    Peaks peaks = { 0 }, none = { 0 };
    peaks_note_kill(&peaks, world.jobs[1].turn.grant.peak_kb, 64 * MB);
    world_init(&world, 64, 2, 0);
    add_late_growers();
    know(&world.jobs[0]);
    world.jobs[1].turn.grant.expected = expectation_from(&peaks, &none, &none, 64 * MB);
    ck_assert_uint_eq(play(&world), 0);

    world_init(&world, 64, 2, 256);
    add_late_growers();
    ck_assert(play(&world) == 0 && taken(&world) < 30 * SECOND);
}
END_TEST

/* Two jobs that have grown past the rest, the younger with a limit of 50 MB and the older of 10. */
static void review_two_growers(int64_t older_mb, int64_t younger_mb) {
    world_init(&world, 64, 2, 0);
    Job *older = add(&world, 45 * MB, SECOND, SECOND), *younger = add(&world, 45 * MB, SECOND, SECOND);
    AUTO_VECTOR Vector grants = { 0 };
    older->limit_kb = 10 * MB, older->need_kb = older->resident_kb = older_mb * MB;
    younger->limit_kb = 50 * MB, younger->need_kb = younger->resident_kb = younger_mb * MB;
    for (Job *job = older; job <= younger; job++) {
        grant_adopt(&job->turn.grant, job->limit_kb);
        job->turn.grant.since = world.room.now;
        job->turn.grant.is_working = true;
        report(job);
        vector_append(&grants, &job->turn.grant);
    }
    Ledger ledger = grants_review(&world.room, &grants);
    ledger_clear(&ledger);
}

START_TEST(an_older_job_that_overshoots_the_rest_does_not_displace_the_grower) {
    review_two_growers(11, 13);
    ck_assert_int_eq(world.jobs[0].turn.grant.state, GRANT_SHORT);
    ck_assert_int_ge(world.jobs[1].turn.grant.limit_kb, 48 * MB);
}
END_TEST

START_TEST(a_job_that_has_run_far_past_its_limit_does) {
    review_two_growers(26, 11);
    ck_assert_int_le(world.jobs[1].turn.grant.limit_kb, 13 * MB);
}
END_TEST

START_TEST(a_job_that_can_never_fit_takes_no_other_with_it) {
    world_init(&world, 64, 3, 0);
    add(&world, 200 * MB, 5 * SECOND, 6 * SECOND);
    add(&world, 30 * MB, SECOND, 2 * SECOND);
    ck_assert(play(&world) == 1 && world.jobs[0].fate == KILLED && taken(&world) < 10 * SECOND);
}
END_TEST

START_TEST(a_newcomer_waits_for_a_sleeper_but_not_for_ever) {
    for (int has_lock = 0; has_lock < 2; has_lock++) {
        world_init(&world, 64, 2, 0);
        Job *sleeper = add(&world, 40 * MB, TICK, MINUTE), *newcomer = add(&world, 32 * MB, TICK, SECOND);
        sleeper->sleeps = true;
        sleeper->needs = has_lock ? newcomer : NULL;
        newcomer->arrives_at = 5 * SECOND;
        ck_assert(play(&world) == (size_t) has_lock && sleeper->fate == FINISHED);
    }
}
END_TEST

START_TEST(known_jobs_pack_and_small_ones_pass) {
    world_init(&world, 64, 2, 0);
    for (int i = 0; i < 20; i++)
        know(add(&world, (i < 10 ? 45 : 6) * MB, SECOND, 3 * SECOND));
    ck_assert(play(&world) == 0 && taken(&world) < 34 * SECOND);
}
END_TEST

START_TEST(a_large_job_is_not_passed_for_ever) {
    world_init(&world, 64, 4, 0);
    for (int i = 0; i < JOBS_LIMIT; i++)
        know(add(&world, (i == 3 ? 56 : 12) * MB, TICK, (7 + i % 5) * TICK));
    ck_assert(play(&world) == 0 && world.jobs[3].began_at < 4 * SECOND);
}
END_TEST

START_TEST(jobs_that_fit_together_hardly_wait) {
    world_init(&world, 4096, 8, 0);
    for (int i = 0; i < 8; i++)
        add(&world, 60 * MB, 2 * SECOND, 10 * SECOND);
    ck_assert(play(&world) == 0 && taken(&world) <= 10 * SECOND + 3 * TICK);
}
END_TEST

START_TEST(siblings_are_trusted_once_they_agree) {
    Peaks none = { 0 }, alike = { 0 }, mixed = { 0 };
    for (int i = 0; i < 4; i++) {
        ck_assert_int_lt(expectation_from(&none, &alike, &none, 64 * MB).certainty, EXPECT_LEARNED);
        peaks_add(&alike, (20 + i) * MB);
        peaks_add(&mixed, (4 + 10 * i) * MB);
    }
    Expectation trusted = expectation_from(&none, &alike, &none, 64 * MB),
                hinted = expectation_from(&none, &mixed, &alike, 64 * MB);
    ck_assert(trusted.certainty == EXPECT_LEARNED && trusted.kb == 23 * MB);
    ck_assert(hinted.certainty == EXPECT_FROM_SIBLINGS && hinted.kb == 4 * MB);
    ck_assert_int_eq(expectation_from(&none, &none, &alike, 64 * MB).certainty, EXPECT_FROM_NAME);
}
END_TEST

START_TEST(siblings_of_mixed_sizes_are_trusted_only_if_they_are_small_or_many) {
    Peaks none = { 0 }, mixed = { 0 };
    for (int i = 1; i <= 100; i++) {
        peaks_add(&mixed, (i % 2 ? 4 : 25) * MB);
        ck_assert(i < 2 || (expectation_from(&none, &mixed, &none, 64 * MB).certainty == EXPECT_LEARNED) == (i == 100));
        ck_assert((expectation_from(&none, &mixed, &none, 256 * MB).certainty == EXPECT_LEARNED) == (i >= 10));
    }
}
END_TEST

START_TEST(an_old_peak_fades) {
    Peaks peaks = { 0 };
    peaks_follow(&peaks, 100 * MB);
    peaks_follow(&peaks, 10 * MB);
    ck_assert_int_gt(peaks.most_kb, 70 * MB);
    for (int i = 0; i < 20; i++)
        peaks_follow(&peaks, 10 * MB);
    ck_assert_int_lt(peaks.most_kb, 11 * MB);
}
END_TEST

TESTS(a_job_that_has_run_far_past_its_limit_does, an_older_job_that_overshoots_the_rest_does_not_displace_the_grower,
      no_job_under_three_quarters_is_killed_if_it_grows_steadily, any_jobs_at_all_come_to_an_end_within_the_pool,
      of_late_growers_only_the_youngest_gives_way_and_only_once, a_job_that_can_never_fit_takes_no_other_with_it,
      a_newcomer_waits_for_a_sleeper_but_not_for_ever, known_jobs_pack_and_small_ones_pass,
      a_large_job_is_not_passed_for_ever, jobs_that_fit_together_hardly_wait, siblings_are_trusted_once_they_agree,
      siblings_of_mixed_sizes_are_trusted_only_if_they_are_small_or_many, an_old_peak_fades)
