#include "policy/rules/pool-shares.h"
#include "test.h"

#define MB INT64_C(1024)

static void stir(MemoryPlan *plan, Vector *shares, uint64_t *seed) {
    Share *share = shares->count > 0 ? shares->items[test_random(seed, shares->count)] : NULL;
    uint32_t action = test_random(seed, 10);
    if (action < 3 && shares->count < 90) {
        share = NEW(Share);
        share->wanted_kb = 256 + test_random(seed, test_random(seed, 20) ? 8 * MB : 900 * MB);
        vector_append(shares, share);
    } else if (action < 5 && share) {
        vector_remove(shares, share);
        free(share);
    } else if (action < 7 && share) {
        share->wanted_kb = 256 + test_random(seed, 30 * MB);
    } else if (action < 9) {
        share = share && action == 7 ? share : &plan->base;
        share->has_jobs = share->allocated_kb > 0 && test_random(seed, 2);
        share->in_use_kb = share->has_jobs ? test_random(seed, share->allocated_kb) : 0;
    } else {
        plan->machine.wanted_kb = 256 + test_random(seed, 400 * MB);
    }
}

START_TEST(the_sum_the_floor_and_the_count_always_hold) {
    uint64_t seed = 2;
    MemoryPlan plan = { 2000 * MB, 100 * MB, .machine.wanted_kb = 200 * MB };
    AUTO_VECTOR Vector shares = { 0 };
    unsigned n_at_limit = 0, n_at_floor = 0;
    for (int round = 0; round < 20000; round++) {
        stir(&plan, &shares, &seed);
        pool_shares_settle(&plan, &shares);
        int64_t sum = plan.machine.allocated_kb + plan.base.allocated_kb;
        unsigned n_active = 2;
        bool kills = plan.base.allocated_kb < plan.base.in_use_kb;
        VECTOR_FOREACH (const Share, share, &shares) {
            sum += share->allocated_kb;
            n_active += share->allocated_kb > 0;
            kills |= share->allocated_kb < share->in_use_kb;
        }
        if (sum != plan.total_kb || plan.base.allocated_kb < plan.base_floor_kb || n_active > ACTIVE_POOLS_LIMIT ||
            kills)
            ck_abort_msg("round %d breaks a rule", round);
        n_at_limit += n_active == ACTIVE_POOLS_LIMIT;
        n_at_floor += plan.base.allocated_kb == plan.base_floor_kb;
    }
    ck_assert(n_at_limit > 100 && n_at_floor > 100);
    VECTOR_FOREACH (Share, share, &shares)
        free(share);
}
END_TEST

START_TEST(a_raised_floor_takes_from_the_newest_what_it_has_released) {
    Share older = { 300 * MB, 300 * MB }, newer = { 300 * MB, 300 * MB, 160 * MB, true };
    MemoryPlan plan = { 1000 * MB, 450 * MB, { 100 * MB, 100 * MB } };
    ck_assert(!pool_shares_settle(&plan, &(Vector){ (void *[]){ &older, &newer }, 2 }));
    ck_assert_int_eq(newer.allocated_kb, 200 * MB);
    ck_assert_int_eq(older.allocated_kb, 250 * MB);
    ck_assert_int_eq(plan.base.allocated_kb, 450 * MB);
}
END_TEST

/* Each pool is under pressure while it is smaller than its jobs. */
static int count_reversals(Tuning *a, int64_t a_needs, Tuning *b, int64_t b_needs) {
    int n_reversals = 0;
    for (int64_t round = 0, last_move = 0; round < 500; round++) {
        int64_t before = a->size_kb;
        a->pressure = a->size_kb < a_needs ? 50 : 0;
        b->pressure = b->size_kb < b_needs ? 50 : 0;
        a->in_use_kb = SMALLER(a->size_kb, a_needs);
        b->in_use_kb = SMALLER(b->size_kb, b_needs);
        if (!pool_shares_tune(&(Vector){ (void *[]){ a, b }, 2 }))
            continue;
        n_reversals += last_move * (a->size_kb - before) < 0;
        last_move = a->size_kb - before;
    }
    return n_reversals;
}

START_TEST(tuning_settles_within_its_bounds) {
    Tuning needy = { 100 * MB, 0, 1000 * MB }, idle = { 400 * MB, 50 * MB, 1000 * MB };
    ck_assert_int_eq(count_reversals(&needy, 200 * MB, &idle, 0), 0);
    ck_assert(needy.size_kb >= 200 * MB && needy.size_kb < 250 * MB && needy.size_kb + idle.size_kb == 500 * MB);
    ck_assert_int_eq(count_reversals(&needy, 900 * MB, &idle, 0), 0);
    ck_assert_int_eq(idle.size_kb, 50 * MB);

    /* There is not enough for both. */
    idle.most_kb = 120 * MB;
    ck_assert_int_eq(count_reversals(&needy, 100 * MB, &idle, 450 * MB), 0);
    ck_assert_int_eq(idle.size_kb, 120 * MB);
    idle.most_kb = 1000 * MB;
    ck_assert_int_eq(count_reversals(&needy, 280 * MB, &idle, 280 * MB), 0);
}
END_TEST

START_TEST(weights_double_with_each_ten_of_priority) {
    ck_assert_int_eq(run_priority_weight(50), 100);
    ck_assert_int_eq(run_priority_weight(20), 800);
    ck_assert(run_priority_weight(99) >= 1 && run_priority_weight(1) <= 10000);
}
END_TEST

TESTS(the_sum_the_floor_and_the_count_always_hold, a_raised_floor_takes_from_the_newest_what_it_has_released,
      tuning_settles_within_its_bounds, weights_double_with_each_ten_of_priority)
