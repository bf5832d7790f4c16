#include "policy/rules/pool-shares.h"

#include "common/model/pool-definition.h"

/* Jobs go on growing between the measurement and the new limit. */
#define MARGIN_KB 8192

#define NEEDY_PRESSURE 10.0
#define CALM_PRESSURE 1.0
#define CALM_ROUNDS 6
#define LEAST_STEP_KB 4096

static int64_t with_margin(int64_t in_use_kb) {
    return in_use_kb + LARGER(in_use_kb / 4, MARGIN_KB);
}

static int64_t must_keep(const Share *share) {
    return share->has_jobs ? with_margin(share->in_use_kb) : 0;
}

static void shrink_toward(Share *share, int64_t target_kb) {
    int64_t size = SMALLER(share->allocated_kb, LARGER(target_kb, must_keep(share)));
    share->allocated_kb = size < POOL_SMALLEST_KB ? 0 : size;
}

static void grow(MemoryPlan *plan, Share *share) {
    int64_t spare = plan->base.allocated_kb - LARGER(plan->base_floor_kb, must_keep(&plan->base));
    int64_t gain = SMALLER(share->wanted_kb - share->allocated_kb, spare);
    if (gain > 0 && share->allocated_kb + gain >= POOL_SMALLEST_KB) {
        share->allocated_kb += gain;
        plan->base.allocated_kb -= gain;
    }
}

static void count_base(MemoryPlan *plan, const Vector *shares) {
    plan->base.allocated_kb = plan->total_kb - plan->machine.allocated_kb;
    VECTOR_FOREACH (const Share, share, shares)
        plan->base.allocated_kb -= share->allocated_kb;
}

bool pool_shares_settle(MemoryPlan *plan, const Vector *shares) {
    shrink_toward(&plan->machine, SMALLER(plan->machine.wanted_kb, plan->total_kb - plan->base_floor_kb));
    VECTOR_FOREACH (Share, share, shares)
        shrink_toward(share, share->wanted_kb);
    count_base(plan, shares);

    /* A floor that was raised, or a machine pool that grew, is paid for by the newest pools. */
    for (size_t i = shares->count; i-- > 0;) {
        int64_t lack = plan->base_floor_kb + LARGER(plan->machine.wanted_kb - plan->machine.allocated_kb, 0) -
                       plan->base.allocated_kb;
        if (lack <= 0)
            break;
        Share *share = shares->items[i];
        shrink_toward(share, share->allocated_kb - lack);
        count_base(plan, shares);
    }

    grow(plan, &plan->machine);
    unsigned n_active = 2;
    VECTOR_FOREACH (const Share, share, shares)
        n_active += share->allocated_kb > 0;
    bool is_settled =
        plan->machine.allocated_kb == plan->machine.wanted_kb && plan->base.allocated_kb >= plan->base_floor_kb;
    VECTOR_FOREACH (Share, share, shares) {
        bool was_active = share->allocated_kb > 0;
        if (was_active || n_active < ACTIVE_POOLS_LIMIT)
            grow(plan, share);
        n_active += !was_active && share->allocated_kb > 0;
        is_settled = is_settled && share->allocated_kb == share->wanted_kb;
    }
    return is_settled;
}

static int64_t can_give(const Tuning *pool) {
    return pool->calm_rounds < CALM_ROUNDS ? 0 : pool->size_kb - LARGER(pool->least_kb, with_margin(pool->in_use_kb));
}

bool pool_shares_tune(const Vector *tunings) {
    Tuning *taker = NULL, *giver = NULL;
    VECTOR_FOREACH (Tuning, pool, tunings) {
        pool->calm_rounds = pool->pressure < CALM_PRESSURE ? SMALLER(pool->calm_rounds + 1, CALM_ROUNDS) : 0;
        if (pool->pressure >= NEEDY_PRESSURE && pool->size_kb < pool->most_kb &&
            (!taker || pool->pressure > taker->pressure))
            taker = pool;
        if (can_give(pool) > (giver ? can_give(giver) : 0))
            giver = pool;
    }
    if (!taker || !giver)
        return false;
    int64_t step =
        SMALLER(LARGER(taker->size_kb / 5, LEAST_STEP_KB), SMALLER(can_give(giver), taker->most_kb - taker->size_kb));
    giver->size_kb -= step;
    taker->size_kb += step;
    return true;
}

int64_t run_priority_weight(int64_t run_priority) {
    /* 2 to the power of a tenth, two tenths and so on, in thousandths. */
    static const int64_t tenths[] = { 1000, 1072, 1149, 1231, 1320, 1414, 1516, 1625, 1741, 1866 };
    int64_t steps = 100 - run_priority;
    return (100 * tenths[steps % 10] << steps / 10) / (1000 << 5);
}
