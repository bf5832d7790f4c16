#include "policy/rules/turns.h"

typedef struct UserSlots {
    int64_t user;
    int64_t n_taken, n_in_line;
} UserSlots;

typedef struct Round {
    int64_t level, now;
    Vector holders, line, users;
    int64_t n_taken;          /* slots */
    const Contender *largest; /* of the holders, if any job waits for memory */
} Round;

Contender contender_new(Grant grant, int64_t run_priority, int64_t time_slice, int64_t now) {
    grant.run_priority = run_priority;
    return (Contender){ .time_slice = time_slice, .n_busy = 1, .grant = grant, .is_ineligible = true, .since = now };
}

static int64_t slots(const Round *round, const Contender *job) {
    return SMALLER(job->n_cpus > 0 ? job->n_cpus : LARGER(job->n_busy, 1), round->level);
}

static bool is_interactive(const Contender *job) {
    return job->grant.kind == GRANT_INTERACTIVE;
}

/* Best first. */
static int compare_claims(const void *a, const void *b) {
    const Contender *x = a, *y = b;
    if (x->grant.run_priority != y->grant.run_priority)
        return COMPARE(x->grant.run_priority, y->grant.run_priority);
    return x->since != y->since ? COMPARE(x->since, y->since) : COMPARE(x->grant.arrival, y->grant.arrival);
}

/* Among those that have a turn, someone at a keyboard loses it last. */
static int compare_holders(const void *a, const void *b) {
    return is_interactive(a) != is_interactive(b) ? COMPARE(is_interactive(b), is_interactive(a))
                                                  : compare_claims(a, b);
}

static void round_clear(Round *round) {
    vector_clear(&round->holders);
    vector_clear(&round->line);
    VECTOR_FOREACH (UserSlots, user, &round->users)
        free(user);
    vector_clear(&round->users);
}

static UserSlots *user_of(Round *round, const Contender *job) {
    VECTOR_FOREACH (UserSlots, user, &round->users)
        if (user->user == job->user)
            return user;
    UserSlots *user = NEW(UserSlots);
    user->user = job->user;
    vector_append(&round->users, user);
    return user;
}

static void count_slots(Round *round, const Contender *job, int change) {
    round->n_taken += change * slots(round, job);
    user_of(round, job)->n_taken += change * slots(round, job);
}

static int compare_in_line(const void *a, const void *b) {
    const Contender *x = a, *y = b;
    if (x->grant.run_priority == y->grant.run_priority && x->n_own_ahead != y->n_own_ahead)
        return COMPARE(x->n_own_ahead, y->n_own_ahead);
    return compare_claims(a, b);
}

/* Each user's jobs keep their order, and the users take turns. */
static void sort_line(Round *round) {
    vector_sort(&round->line, compare_claims);
    VECTOR_FOREACH (Contender, job, &round->line) {
        UserSlots *user = user_of(round, job);
        job->n_own_ahead = user->n_taken + user->n_in_line++;
    }
    if (round->users.count > 1)
        vector_sort(&round->line, compare_in_line);
}

static Round survey(const Ledger *ledger, const Vector *contenders) {
    Round round = { .level = ledger->room->level, .now = ledger->room->now };
    bool is_memory_short = ledger->has_short || ledger->first_waiting;
    VECTOR_FOREACH (Contender, job, contenders) {
        if (grant_is_waiting(&job->grant)) {
            /* It holds memory that it does not use meanwhile, so it will be first in line. */
            job->is_ineligible = true;
            job->since = 0;
        } else if (job->is_ineligible) {
            vector_append(&round.line, job);
        } else if (job->n_busy > 0) {
            vector_append(&round.holders, job);
            count_slots(&round, job, 1);
            if (is_memory_short && (!round.largest || job->grant.granted_kb > round.largest->grant.granted_kb))
                round.largest = job;
        }
    }
    vector_sort(&round.holders, compare_holders);
    sort_line(&round);
    return round;
}

static void make_ineligible(Round *round, Contender *job) {
    vector_remove(&round->holders, job);
    count_slots(round, job, -1);
    job->is_ineligible = true;
    job->since = round->now;
}

static void give_turn(Round *round, Contender *job) {
    job->n_busy = slots(round, job);
    count_slots(round, job, 1);
    job->is_ineligible = false;
    job->since = round->now;
}

static bool may_end_turn(Round *round, const Contender *holder, const Contender *next) {
    if (is_interactive(holder) && !is_interactive(next))
        return false;
    if (holder->user != next->user && holder->grant.run_priority == next->grant.run_priority) {
        int64_t lead = user_of(round, holder)->n_taken - user_of(round, next)->n_taken;
        /* Its own user's slots will do, unless it needs more than those. */
        if (lead <= 0 && user_of(round, next)->n_taken >= slots(round, next))
            return false;
        /* Its user still has as many afterwards, so it will not want them back. */
        if (lead >= slots(round, holder) + slots(round, next) && holder != round->largest)
            return true;
    }
    /* Others wait for its memory, which it would only keep the longer. */
    if (holder == round->largest && holder->grant.run_priority == next->grant.run_priority)
        return false;
    return holder->grant.run_priority >= next->grant.run_priority && round->now - holder->since >= holder->time_slice;
}

/* Finds enough holders whose turns may end to seat the job, if there are. Those who have had the longest go first. */
static bool find_slots(Round *round, const Contender *job, Vector *leaving) {
    for (int64_t n_lacking = slots(round, job) - (round->level - round->n_taken); n_lacking > 0;) {
        Contender *worst = NULL;
        VECTOR_FOREACH (Contender, holder, &round->holders)
            if (may_end_turn(round, holder, job) && !vector_contains(leaving, holder) &&
                (!worst || holder->grant.run_priority > worst->grant.run_priority))
                worst = holder;
        if (!worst)
            return false;
        vector_append(leaving, worst);
        n_lacking -= slots(round, worst);
    }
    return true;
}

bool turns_are_needed(const Vector *contenders, int64_t level) {
    int64_t n_wanted = 0;
    VECTOR_FOREACH (const Contender, job, contenders)
        n_wanted += LARGER(job->n_cpus, 1);
    return n_wanted > level && contenders->count > 1;
}

bool turns_have_free_slots(const Vector *contenders, int64_t level, int64_t n_promised, int64_t n_wanted) {
    const Round round = { .level = level };
    int64_t n_taken = n_promised;
    VECTOR_FOREACH (const Contender, job, contenders)
        n_taken += job->is_ineligible || job->n_busy > 0 ? slots(&round, job) : 0;
    return n_taken + SMALLER(n_wanted, level) <= level;
}

void turns_decide(Ledger *ledger, const Vector *contenders) {
    CLEANUP(round_clear) Round round = survey(ledger, contenders);
    bool is_crowded = turns_are_needed(contenders, round.level);

    /* Sleepers that woke together, or threads that multiplied. */
    while (is_crowded && round.n_taken > round.level && round.holders.count > 1)
        make_ineligible(&round, round.holders.items[round.holders.count - 1]);

    VECTOR_FOREACH (Contender, job, &round.line) {
        bool is_new = job->grant.state == GRANT_PENDING;
        if (is_new && !grants_have_room(ledger, &job->grant))
            continue;
        /* It waits only for slots, or for a moment, so nobody behind it may take them. */
        AUTO_VECTOR Vector leaving = { 0 };
        if ((is_crowded && !find_slots(&round, job, &leaving)) || (is_new && !grants_begin(ledger, &job->grant)))
            break;
        VECTOR_FOREACH (Contender, holder, &leaving)
            make_ineligible(&round, holder);
        give_turn(&round, job);
    }
}
