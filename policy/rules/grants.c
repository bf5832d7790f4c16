#include "policy/rules/grants.h"

#include "common/protocol/memory-margins.h"

/* Of a pool, for our own processes and for what a job takes between reaching its limit and being frozen. */
#define RESERVE_PART 32
/* That may be a huge page at one stroke, so the reserve is no less, where the pool can afford it. */
#define LEAST_RESERVE_KB 3072
#define LARGEST_RESERVE_PART 20
#define REST_PART 6
/* What is left beside the reserve, the rest, and a job of three quarters with its margin. */
#define SLACK_PART 40
#define TRIFLE_PART 16
#define SMALLEST_SEED_KB 1024
#define LARGEST_SEED_KB 8192
#define PAGED_OUT_KB 256

/* A job has levelled off when it has not grown for as long as it took to grow, within these bounds. A mistake costs
 * less where there is swap. */
#define SHORTEST_CALM (1500 * MILLISECOND)
#define SHORTEST_CALM_WITH_SWAP (500 * MILLISECOND)
#define LONGEST_CALM MINUTE
#define HINT_PATIENCE (10 * SECOND)
#define PAGING_PATIENCE (10 * SECOND)
/* One that has slept so long is not about to end. */
#define LONG_SLEEP MINUTE

Grant grant_new(GrantKind kind, int64_t arrival, int64_t now) {
    return (Grant){ .kind = kind, .arrival = arrival, .most_kb = NO_LIMIT, .since = now };
}

void grant_adopt(Grant *grant, int64_t limit_kb) {
    grant->state = GRANT_ACTIVE;
    grant->limit_kb = limit_kb != NO_LIMIT ? limit_kb : memory_with_margin(LARGER(grant->peak_kb, grant->expected.kb));
    grant->granted_kb = grant->limit_kb;
}

static void set_state(const Ledger *ledger, Grant *grant, GrantState state) {
    if (grant->state != state)
        grant->since = ledger->room->now;
    if (state != GRANT_PAGED_OUT)
        grant->put_to_sleep_at = 0;
    grant->state = state;
}

/* Its size */

static bool is_trusted(const Grant *grant) {
    return grant->expected.certainty >= EXPECT_LEARNED;
}

static bool is_calm(const Ledger *ledger, const Grant *grant) {
    int64_t calm = grant->run_time - grant->grew_at;
    if (ledger->room->swap_free_kb >= grant->peak_kb + ledger->usable_kb / 2)
        return calm >= SHORTEST_CALM_WITH_SWAP;
    return calm >= LARGER(SHORTEST_CALM, SMALLER(grant->grew_at, LONGEST_CALM));
}

/* Whether it can be expected to finish within its grant. */
static bool is_settled(const Ledger *ledger, const Grant *grant) {
    if (grant->kind == GRANT_INTERACTIVE || grant->expected.certainty == EXPECT_DECLARED)
        return true;
    if (grant->is_braked || grant_is_waiting(grant))
        return false;
    return (is_trusted(grant) && grant->peak_kb <= memory_with_margin(grant->expected.kb)) || is_calm(ledger, grant);
}

/* Nothing has been at work for so long that waiting is no longer the answer. */
static bool is_stalled(const Room *room) {
    return room->idle_since > 0 && room->now - room->idle_since >= room->patience;
}

static int64_t seed_kb(const Ledger *ledger) {
    return LARGER(SMALLER(ledger->usable_kb / TRIFLE_PART, LARGEST_SEED_KB), SMALLEST_SEED_KB);
}

static int64_t expected_grant_kb(const Grant *grant) {
    return grant->expected.certainty == EXPECT_DECLARED ? grant->expected.kb : memory_with_margin(grant->expected.kb);
}

static bool heeds_expectation(const Ledger *ledger, const Grant *grant) {
    if (grant->expected.certainty == EXPECT_FROM_NAME)
        return ledger->room->now - grant->since < HINT_PATIENCE;
    /* Without swap, to let in one that is known not to fit is only to have it killed. */
    if (grant->expected.certainty == EXPECT_DECLARED ||
        (is_trusted(grant) && ledger->room->swap_free_kb < grant->expected.kb))
        return true;
    return grant->expected.certainty != EXPECT_NOTHING && !is_stalled(ledger->room);
}

int64_t grant_wanted_kb(const Ledger *ledger, const Grant *grant) {
    int64_t wanted = memory_least_limit(grant->need_kb);
    if (grant->state == GRANT_PENDING)
        wanted = heeds_expectation(ledger, grant) ? expected_grant_kb(grant) : seed_kb(ledger);
    return SMALLER(SMALLER(wanted, grant->most_kb), ledger->usable_kb);
}

/* What it keeps however short the pool is. */
static int64_t firm_kb(const Ledger *ledger, const Grant *grant) {
    if (grant->kind == GRANT_INTERACTIVE)
        return memory_with_margin(grant->resident_kb);
    if (grant->state != GRANT_ACTIVE)
        return LARGER(grant->limit_kb, grant->resident_kb);
    bool goes_by_need = grant->kind == GRANT_SERVER || is_stalled(ledger->room);
    int64_t kb = memory_with_margin(goes_by_need ? grant->need_kb : grant->peak_kb);
    if (grant->expected.certainty == EXPECT_DECLARED || (is_trusted(grant) && !is_stalled(ledger->room)))
        kb = LARGER(kb, expected_grant_kb(grant));
    else if (!is_settled(ledger, grant))
        kb = LARGER(kb, SMALLER(grant->granted_kb, seed_kb(ledger)));
    return LARGER(SMALLER(kb, grant->limit_kb), grant->resident_kb);
}

/* What it could have by now, for all we know. */
static int64_t held_kb(const Ledger *ledger, const Grant *grant) {
    return LARGER(LARGER(grant->limit_kb, grant->enforced_kb), firm_kb(ledger, grant));
}

/* The part of what it holds that is safe from its own growth: what it is known to need, or has as page cache. */
static int64_t unexposed_kb(const Ledger *ledger, const Grant *grant) {
    return is_settled(ledger, grant) ? LARGER(firm_kb(ledger, grant), grant->total_kb) : 0;
}

/* Sums */

static void holdings_add(Holdings *sum, int64_t kb, int64_t unexposed) {
    int64_t exposed = LARGER(kb - unexposed, 0);
    sum->total_kb += kb;
    sum->exposed_kb += exposed;
    sum->most_exposed_kb = LARGER(sum->most_exposed_kb, exposed);
}

typedef int64_t (*Measure)(const Ledger *ledger, const Grant *grant);

static Holdings add_up(const Ledger *ledger, Measure measure, const Grant *except) {
    Holdings sum = { 0 };
    VECTOR_FOREACH (const Grant, grant, &ledger->begun)
        if (grant != except)
            holdings_add(&sum, measure(ledger, grant), unexposed_kb(ledger, grant));
    return sum;
}

static bool is_overexposed(const Ledger *ledger, const Holdings *holdings) {
    return holdings->exposed_kb - holdings->most_exposed_kb > ledger->rest_kb;
}

/* The most that one more job may hold beside these, of which so much is not exposed. */
static int64_t room_beside(const Ledger *ledger, const Holdings *others, int64_t unexposed) {
    int64_t free = ledger->usable_kb - others->total_kb;
    if (others->exposed_kb <= ledger->rest_kb)
        return free;
    return SMALLER(free, unexposed + LARGER(ledger->rest_kb - (others->exposed_kb - others->most_exposed_kb), 0));
}

static int64_t first_unexposed_kb(const Ledger *ledger, const Grant *grant) {
    return is_trusted(grant) && heeds_expectation(ledger, grant) ? grant_wanted_kb(ledger, grant) : 0;
}

static bool fits_beside(const Ledger *ledger, const Holdings *others, const Grant *grant) {
    return grant_wanted_kb(ledger, grant) <= room_beside(ledger, others, first_unexposed_kb(ledger, grant));
}

static int compare_arrivals(const void *a, const void *b) {
    return COMPARE(((const Grant *) a)->arrival, ((const Grant *) b)->arrival);
}

static bool is_at_work(const Grant *grant) {
    return grant->kind == GRANT_BATCH && grant->is_working && !grant->is_held && !grant_is_waiting(grant);
}

/* What it has been given, or has taken before a lower limit reached it. */
static int64_t reach_kb(const Grant *grant) {
    return LARGER(grant->limit_kb, grant->resident_kb);
}

static bool has_run_away(const Ledger *ledger, const Grant *grant) {
    return grant->resident_kb > LARGER(grant->limit_kb, ledger->rest_kb) + ledger->rest_kb / 2;
}

/* Of two that pass the rest at once. One that has run far past its limit has what was promised to the other. */
static bool is_better_grower(const Ledger *ledger, const Grant *a, const Grant *b) {
    if (has_run_away(ledger, a) || has_run_away(ledger, b))
        return a->resident_kb > b->resident_kb;
    return reach_kb(a) > reach_kb(b);
}

/* Small jobs that each overshot their limits can pass the rest together, and one of them must then go on too. */
static bool may_be_grower(const Ledger *ledger, const Grant *grant) {
    return !grant->is_held && !is_settled(ledger, grant) &&
           (grant->need_kb > ledger->rest_kb || is_overexposed(ledger, &ledger->firm));
}

static void count(Ledger *ledger) {
    int64_t lasting_kb = 0;
    VECTOR_FOREACH (const Grant, grant, &ledger->begun)
        lasting_kb += grant->kind != GRANT_BATCH && is_settled(ledger, grant) ? firm_kb(ledger, grant) : 0;
    ledger->rest_kb = LARGER(ledger->usable_kb - lasting_kb, 0) / REST_PART;
    ledger->firm = add_up(ledger, firm_kb, NULL);

    ledger->grower = NULL;
    ledger->has_batch = ledger->has_braked = ledger->has_short = ledger->has_work = false;
    VECTOR_FOREACH (const Grant, grant, &ledger->begun) {
        if (may_be_grower(ledger, grant) && (!ledger->grower || is_better_grower(ledger, grant, ledger->grower)))
            ledger->grower = grant;
        ledger->has_batch |= grant->kind == GRANT_BATCH;
        ledger->has_short |= grant_is_waiting(grant) && !grant->is_held;
        ledger->has_braked |= grant->is_braked && grant->state == GRANT_ACTIVE && !grant->is_held;
        ledger->has_work |= is_at_work(grant);
    }
}

/* Whether it would have room if nothing were reserved. */
static bool fits(const Ledger *ledger, const Grant *grant) {
    if (grant->kind == GRANT_INTERACTIVE || ledger->begun.count == 0)
        return true;
    /* What it would wait for will never end. */
    if (grant->kind == GRANT_BATCH && !ledger->has_batch && grant->expected.certainty != EXPECT_DECLARED)
        return true;
    /* It would only stop beside the others, and leave less for each. */
    if (ledger->has_short && first_unexposed_kb(ledger, grant) == 0 && ledger->has_work)
        return false;
    Holdings others = ledger->firm;
    if (ledger->grower && is_at_work(ledger->grower)) {
        int64_t claim_kb = SMALLER(ledger->grower->most_kb, ledger->usable_kb - ledger->rest_kb);
        others.total_kb += LARGER(claim_kb - firm_kb(ledger, ledger->grower), 0);
    }
    return fits_beside(ledger, &others, grant);
}

static bool comes_before(const Grant *a, const Grant *b) {
    return a->run_priority != b->run_priority ? a->run_priority < b->run_priority : a->arrival < b->arrival;
}

static bool will_stay(const Grant *grant) {
    return grant->kind != GRANT_BATCH || grant->is_held ||
           (!grant->is_working && grant->run_time - grant->grew_at >= LONG_SLEEP);
}

/* Jobs may pass the first that waits for as long as older ones are in its way. From then on its room is kept. */
static void reserve(Ledger *ledger, const Vector *grants) {
    VECTOR_FOREACH (const Grant, grant, grants)
        if (grant->state == GRANT_PENDING && !grant->is_held &&
            (!ledger->first_waiting || comes_before(grant, ledger->first_waiting)) && !fits(ledger, grant))
            ledger->first_waiting = grant;
    if (!ledger->first_waiting)
        return;
    Holdings elders = { 0 };
    VECTOR_FOREACH (const Grant, grant, &ledger->begun)
        if (comes_before(grant, ledger->first_waiting) || will_stay(grant))
            holdings_add(&elders, firm_kb(ledger, grant), unexposed_kb(ledger, grant));
    if (fits_beside(ledger, &elders, ledger->first_waiting))
        ledger->reserver = ledger->first_waiting;
}

static Ledger open_ledger(Room *room, const Vector *grants) {
    int64_t reserve_kb =
        LARGER(room->size_kb / RESERVE_PART, SMALLER(LEAST_RESERVE_KB, room->size_kb / LARGEST_RESERVE_PART));
    Ledger ledger = { .room = room, .usable_kb = LARGER(room->size_kb - reserve_kb - room->leftover_kb, 0) };
    VECTOR_FOREACH (Grant, grant, grants)
        if (grant->state != GRANT_PENDING)
            vector_append(&ledger.begun, grant);
    vector_sort(&ledger.begun, compare_arrivals);
    return ledger;
}

Ledger grants_survey(Room *room, const Vector *grants) {
    Ledger ledger = open_ledger(room, grants);
    count(&ledger);
    reserve(&ledger, grants);
    return ledger;
}

void ledger_clear(Ledger *ledger) {
    vector_clear(&ledger->begun);
}

int64_t ledger_free_kb(const Ledger *ledger) {
    return LARGER(ledger->usable_kb - ledger->firm.total_kb, 0);
}

bool ledger_needs_watching(const Ledger *ledger) {
    VECTOR_FOREACH (const Grant, grant, &ledger->begun)
        if (grant->is_braked || (grant->is_full && !grant->is_paused && !is_settled(ledger, grant)))
            return true;
    return ledger->first_waiting || ledger->has_short;
}

bool grants_have_room(const Ledger *ledger, const Grant *grant) {
    bool is_passing = ledger->reserver && comes_before(ledger->reserver, grant) && grant->kind != GRANT_INTERACTIVE;
    return !is_passing && fits(ledger, grant);
}

/* Giving and taking back */

static void set_limit(Grant *grant, int64_t limit_kb) {
    if (limit_kb > grant->limit_kb)
        grant->is_braked = grant->is_full = false;
    else
        grant->enforced_kb = LARGER(grant->enforced_kb, grant->limit_kb);
    grant->limit_kb = limit_kb;
}

static void lower_limit(Grant *grant, int64_t limit_kb) {
    if (limit_kb < grant->limit_kb && grant->kind != GRANT_INTERACTIVE && grant->state == GRANT_ACTIVE) {
        set_limit(grant, limit_kb);
        grant->cut_at_kb = grant->need_kb;
    }
}

static int64_t intended_kb(const Ledger *ledger, const Grant *grant) {
    return LARGER(grant->limit_kb, firm_kb(ledger, grant));
}

/* Lowers the others' limits until one job may hold so much. First they lose what they do not use, but for an equal
 * share of half of what can be spared, and then as much page cache as it takes. */
static void take_back(Ledger *ledger, const Grant *taker, int64_t kb, int64_t unexposed) {
    Holdings firm = add_up(ledger, firm_kb, taker), intended = add_up(ledger, intended_kb, taker);
    if (room_beside(ledger, &intended, unexposed) >= kb)
        return;
    int64_t spare_kb = ledger->usable_kb - firm.total_kb - kb;
    bool must_hide = firm.exposed_kb <= ledger->rest_kb && kb - unexposed > ledger->rest_kb / 2;
    int64_t rest_spare_kb = must_hide ? ledger->rest_kb - firm.exposed_kb
                                      : ledger->rest_kb - (firm.exposed_kb - firm.most_exposed_kb) - (kb - unexposed);
    int64_t share_kb = LARGER(SMALLER(spare_kb, rest_spare_kb), 0) / (2 * (int64_t) ledger->begun.count + 1);

    /* Those that may yet grow get no share of a rest that is used up. */
    bool is_rest_gone = unexposed >= ledger->usable_kb;
    VECTOR_FOREACH (Grant, grant, &ledger->begun)
        if (grant != taker)
            lower_limit(grant, LARGER(firm_kb(ledger, grant), unexposed_kb(ledger, grant)) +
                                   (is_rest_gone && !is_settled(ledger, grant) ? 0 : share_kb));
    int64_t lack_kb = add_up(ledger, intended_kb, taker).total_kb + kb - ledger->usable_kb;
    for (size_t i = ledger->begun.count; lack_kb > 0 && i-- > 0;) {
        Grant *grant = ledger->begun.items[i];
        int64_t before_kb = grant->limit_kb;
        if (grant != taker)
            lower_limit(grant, LARGER(firm_kb(ledger, grant), before_kb - lack_kb));
        lack_kb -= before_kb - grant->limit_kb;
    }
}

/* What to give a job that must have `least`. Reaching a limit costs it a pause, so it gets more where that harms no
 * other: one job all but the rest, and the others a share of that. */
static int64_t generous_kb(const Ledger *ledger, const Holdings *others, const Grant *grant, int64_t least_kb,
                           int64_t unexposed) {
    int64_t free_kb = ledger->usable_kb - others->total_kb, offer_kb;
    if (unexposed > 0)
        offer_kb = least_kb + SMALLER((free_kb - least_kb) / 2, ledger->rest_kb / LARGER(ledger->room->level, 1));
    else if (others->exposed_kb <= ledger->rest_kb)
        offer_kb = LARGER(free_kb - (ledger->rest_kb - others->exposed_kb), least_kb + least_kb / 2);
    else
        offer_kb = LARGER(ledger->rest_kb / LARGER(ledger->room->level - 1, 1), 2 * least_kb);
    return SMALLER(LARGER(SMALLER(offer_kb, room_beside(ledger, others, unexposed)), least_kb), grant->most_kb);
}

bool grants_begin(Ledger *ledger, Grant *grant) {
    int64_t wanted_kb = grant_wanted_kb(ledger, grant), unexposed = first_unexposed_kb(ledger, grant);
    /* One that is let in only because waiting is no use gets what there is. */
    int64_t least_kb = LARGER(SMALLER(wanted_kb, room_beside(ledger, &ledger->firm, unexposed)), 0);
    Holdings others = add_up(ledger, held_kb, NULL);
    if (grant->kind != GRANT_INTERACTIVE && least_kb > 0 && room_beside(ledger, &others, unexposed) < least_kb) {
        take_back(ledger, NULL, least_kb, unexposed);
        return false;
    }
    if (!heeds_expectation(ledger, grant))
        grant->expected.certainty = SMALLER(grant->expected.certainty, EXPECT_FROM_SIBLINGS);
    grant->granted_kb = least_kb;
    grant->limit_kb = grant->kind == GRANT_INTERACTIVE ? 0 : generous_kb(ledger, &others, grant, least_kb, unexposed);
    bool is_too_tight = grant->limit_kb < SMALLER(SMALLEST_SEED_KB, grant->most_kb) && grant->kind != GRANT_INTERACTIVE;
    set_state(ledger, grant, is_too_tight && !ledger->has_batch ? GRANT_UNBOUNDED : GRANT_ACTIVE);
    grant->is_working = true;
    vector_insert(&ledger->begun, vector_upper_bound(&ledger->begun, grant, compare_arrivals), grant);
    count(ledger);
    return true;
}

int64_t grants_successor_limit_kb(const Ledger *ledger, Expectation expected) {
    const Grant next = { .expected = expected };
    if (!is_trusted(&next))
        return LARGER(seed_kb(ledger), expected_grant_kb(&next));
    int64_t extra_kb = SMALLER(seed_kb(ledger), ledger->rest_kb / LARGER(ledger->room->level, 1) / 2);
    return expected_grant_kb(&next) + (expected.certainty == EXPECT_DECLARED ? 0 : extra_kb);
}

/* One of unknown size would expose what a known one did not. */
bool grant_may_pass_on(const Grant *grant, Expectation next, int64_t limit_kb) {
    const Grant successor = { .expected = next };
    return grant->state == GRANT_ACTIVE && grant->limit_kb >= limit_kb && expected_grant_kb(&successor) <= limit_kb &&
           is_trusted(grant) == is_trusted(&successor);
}

typedef enum Answer {
    ANSWER_YES,
    ANSWER_SOON, /* once others have given back */
    ANSWER_NO,
} Answer;

/* With `is_reckless`, other jobs of unknown size are no reason to refuse. */
static Answer raise_limit(Ledger *ledger, Grant *grant, int64_t least_kb, bool is_reckless) {

    Holdings others = add_up(ledger, held_kb, grant), firm = add_up(ledger, firm_kb, grant);
    least_kb = SMALLER(least_kb, grant->most_kb);
    /* The grower goes on even if others have come to hold more than the rest, since somebody must. */
    bool is_exempt = is_reckless || (grant == ledger->grower && is_overexposed(ledger, &ledger->firm));
    int64_t unexposed = is_exempt ? ledger->usable_kb : 0, most_kb = room_beside(ledger, &firm, unexposed);
    if (most_kb < least_kb)
        return ANSWER_NO;
    /* Ahead of need, so that it does not have to wait again at once. */
    take_back(ledger, grant, SMALLER(SMALLER(2 * least_kb, most_kb), grant->most_kb), unexposed);
    if (room_beside(ledger, &others, unexposed) < least_kb)
        return ANSWER_SOON;

    int64_t limit_kb = generous_kb(ledger, &others, grant, least_kb, 0);
    if (unexposed > 0)
        limit_kb =
            LARGER(limit_kb, SMALLER(SMALLER(2 * least_kb, room_beside(ledger, &others, unexposed)), grant->most_kb));
    set_limit(grant, LARGER(limit_kb, grant->limit_kb));
    set_state(ledger, grant, GRANT_ACTIVE);
    return ANSWER_YES;
}

/* Page cache gets an equal part of most of what nobody needs, a step at a time. */
static void make_room_for_cache(Ledger *ledger, Grant *grant) {
    int64_t n_caching = 1;
    VECTOR_FOREACH (const Grant, other, &ledger->begun)
        n_caching += other != grant && other->is_full;
    int64_t spare_kb = ledger_free_kb(ledger), unexposed = unexposed_kb(ledger, grant);
    int64_t fair_kb = SMALLER(firm_kb(ledger, grant) + (spare_kb - spare_kb / TRIFLE_PART) / n_caching, grant->most_kb);
    int64_t worthwhile_kb = grant->limit_kb + grant->limit_kb / TRIFLE_PART;
    if (fair_kb < worthwhile_kb)
        return;
    take_back(ledger, grant, fair_kb, fair_kb);
    Holdings others = add_up(ledger, held_kb, grant);
    int64_t limit_kb = SMALLER(fair_kb, room_beside(ledger, &others, unexposed));
    if (limit_kb >= worthwhile_kb)
        set_limit(grant, limit_kb);
}

/* One that is near only because its limit was lowered would take back what another has just been promised. */
static bool is_nearing_limit(const Grant *grant) {
    return grant->need_kb > grant->limit_kb - grant->limit_kb / 3 && grant->limit_kb < grant->most_kb &&
           grant->need_kb > grant->cut_at_kb + grant->cut_at_kb / TRIFLE_PART;
}

/* Of those that wait to go on. One that was paged out for sleeping has gone to the back. */
static Grant *first_in_line(const Ledger *ledger) {
    Grant *first = NULL;
    VECTOR_FOREACH (Grant, grant, &ledger->begun)
        if (grant_is_waiting(grant) && !grant->is_held && (!first || grant->put_to_sleep_at < first->put_to_sleep_at))
            first = grant;
    return first;
}

/* Returns whether it waits for others to give back. */
static bool attend_to(Ledger *ledger, Grant *grant) {
    if (grant->kind == GRANT_INTERACTIVE || grant->is_held)
        return false;
    if (grant->state == GRANT_CONFINED || grant->state == GRANT_UNBOUNDED) {
        /* It has shrunk, or the pool has more. */
        int64_t comfortable_kb = memory_with_margin(LARGER(grant->need_kb, seed_kb(ledger)));
        return grant->peak_kb > 0 && raise_limit(ledger, grant, comfortable_kb, false) == ANSWER_SOON;
    }
    /* It would take back what it was paged out to free. */
    if (grant->state == GRANT_PAGED_OUT && grant != first_in_line(ledger))
        return false;
    if (grant->is_braked || grant_is_waiting(grant)) {
        Answer answer = raise_limit(ledger, grant, memory_least_limit(grant->need_kb), false);
        if (answer == ANSWER_NO && grant->state == GRANT_ACTIVE)
            set_state(ledger, grant, GRANT_SHORT);
        return answer == ANSWER_SOON;
    }
    bool is_settled_now = is_settled(ledger, grant);
    if (!is_settled_now && is_nearing_limit(grant) && !ledger->has_braked)
        raise_limit(ledger, grant, grant->limit_kb + grant->limit_kb / 8, false);
    else if (is_settled_now && grant->is_full && !ledger->has_short && !ledger->has_braked)
        make_room_for_cache(ledger, grant);
    return false;
}

/* When all are stuck */

static bool is_paging(const Ledger *ledger, const Grant *grant) {
    return grant->state == GRANT_PAGED_OUT &&
           grant->resident_kb > LARGER(SMALLEST_SEED_KB, grant->need_kb / TRIFLE_PART) &&
           ledger->room->now - grant->since < PAGING_PATIENCE;
}

static bool page_out_one(Ledger *ledger, const Grant *eldest) {
    for (size_t i = ledger->begun.count; i-- > 0;) {
        Grant *grant = ledger->begun.items[i];
        bool is_idle = grant->state == GRANT_SHORT ||
                       (!grant_is_waiting(grant) && grant->kind == GRANT_BATCH && is_stalled(ledger->room));
        if (grant != eldest && is_idle && !grant->is_ending && grant->resident_kb > SMALLEST_SEED_KB &&
            grant->resident_kb <= ledger->room->swap_free_kb) {
            grant->put_to_sleep_at = grant->state == GRANT_SHORT ? 0 : ledger->room->now;
            set_state(ledger, grant, GRANT_PAGED_OUT);
            set_limit(grant, PAGED_OUT_KB);
            grant->noted_kb = grant->resident_kb;
            return true;
        }
    }
    return false;
}

/* It goes on with all that the others leave. The kernel would pick the largest job to kill, so it may be left to the
 * pool's own limit only if the others are too small for that. */
static void confine(Ledger *ledger, Grant *grant) {
    Holdings others = add_up(ledger, held_kb, grant);
    int64_t others_resident_kb = 0;
    VECTOR_FOREACH (const Grant, other, &ledger->begun)
        others_resident_kb += other != grant ? other->resident_kb : 0;
    bool is_alone = others_resident_kb <= ledger->usable_kb / TRIFLE_PART;
    set_limit(grant, LARGER(grant->limit_kb, ledger->usable_kb - others.total_kb));
    set_state(ledger, grant, is_alone ? GRANT_UNBOUNDED : GRANT_CONFINED);
    grant->is_braked = false;
    grant->is_working = true;
}

/* The youngest gives way, unless one has taken more than a job can count on: that may never fit, and must not cost the
 * others their lives first. Nor need any die if one has mostly mapped files, which are only read again. */
static Grant *choose_to_confine(const Ledger *ledger) {
    Grant *youngest = NULL;
    VECTOR_FOREACH (Grant, grant, &ledger->begun) {
        if (!grant_is_waiting(grant) || grant->is_held)
            continue;
        bool is_too_large = grant->need_kb > ledger->room->size_kb - ledger->room->size_kb / 4;
        if (grant->put_to_sleep_at == 0 && (is_too_large || grant->mapped_kb > grant->need_kb / 2))
            return grant;
        if (grant->state == GRANT_SHORT)
            youngest = grant;
    }
    return youngest ? youngest : first_in_line(ledger);
}

/* What jobs that sleep, or files that are left over, may yet give up. */
static int64_t dormant_kb(const Ledger *ledger) {
    int64_t kb = ledger->room->leftover_kb;
    VECTOR_FOREACH (const Grant, grant, &ledger->begun)
        if (grant->kind == GRANT_BATCH && (grant->is_held || !grant_is_waiting(grant)))
            kb += firm_kb(ledger, grant);
    return kb;
}

static void break_deadlock(Ledger *ledger) {
    if (dormant_kb(ledger) > ledger->room->size_kb / SLACK_PART && !is_stalled(ledger->room))
        return;
    VECTOR_FOREACH (Grant, grant, &ledger->begun)
        if (is_paging(ledger, grant))
            return;
    Grant *eldest = first_in_line(ledger);
    VECTOR_FOREACH (Grant, grant, &ledger->begun)
        if ((grant == eldest || grant->state == GRANT_SHORT) && !grant->is_held &&
            raise_limit(ledger, grant, memory_least_limit(grant->need_kb), true) != ANSWER_NO)
            return;
    if (page_out_one(ledger, eldest))
        return;

    Grant *victim = choose_to_confine(ledger);
    take_back(ledger, victim, ledger->usable_kb, 0);
    if (add_up(ledger, held_kb, victim).total_kb == add_up(ledger, intended_kb, victim).total_kb ||
        is_stalled(ledger->room))
        confine(ledger, victim);
}

static void follow_growth(Grant *grant, int64_t elapsed, int64_t now) {
    if (!grant->is_paused && !grant->is_braked && !grant_is_waiting(grant))
        grant->run_time += elapsed;
    if (grant->state == GRANT_PAGED_OUT) {
        grant->since = grant->resident_kb < grant->noted_kb ? now : grant->since;
        grant->noted_kb = grant->resident_kb;
    } else if (grant->peak_kb > grant->noted_kb + grant->noted_kb / RESERVE_PART) {
        grant->noted_kb = grant->peak_kb;
        grant->grew_at = grant->run_time;
    }
}

/* What is shown, and what the pool protects. The oldest come first if jobs have overrun the pool. */
static void note_grants(Ledger *ledger) {
    int64_t left_kb = ledger->room->size_kb;
    VECTOR_FOREACH (Grant, grant, &ledger->begun) {
        int64_t kb = firm_kb(ledger, grant);
        left_kb -= grant->granted_kb = SMALLER(kb, left_kb);
    }
}

Ledger grants_review(Room *room, const Vector *grants) {
    Ledger ledger = open_ledger(room, grants);
    VECTOR_FOREACH (Grant, grant, &ledger.begun)
        follow_growth(grant, room->now - LARGER(room->reviewed_at, grant->state == GRANT_ACTIVE ? grant->since : 0),
                      room->now);
    room->reviewed_at = room->now;
    count(&ledger);

    /* The pool has shrunk, or a job has grown into what it was lent. */
    Holdings intended = add_up(&ledger, intended_kb, NULL);
    if (intended.total_kb > ledger.usable_kb || is_overexposed(&ledger, &intended))
        take_back(&ledger, ledger.grower, ledger.grower ? ledger.grower->limit_kb : 1, 0);

    bool awaits_answer = false;
    VECTOR_FOREACH (Grant, grant, &ledger.begun) {
        awaits_answer |= attend_to(&ledger, grant);
        /* A job must run to end. */
        if (grant->is_ending && grant_is_waiting(grant))
            confine(&ledger, grant);
    }
    count(&ledger);
    if (ledger.has_short && !ledger.has_work && (!awaits_answer || is_stalled(room))) {
        break_deadlock(&ledger);
        count(&ledger);
    }

    note_grants(&ledger);
    reserve(&ledger, grants);
    if (ledger.has_work || !(ledger.has_short || ledger.first_waiting || is_stalled(room)) || ledger.begun.count == 0)
        room->idle_since = 0;
    else if (room->idle_since == 0)
        room->idle_since = room->now;
    return ledger;
}
