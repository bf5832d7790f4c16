#include "policy/rules/turns.h"

/* What swap is assumed to manage, and how many times longer than the paging a turn without room must be. */
#define PAGING_KB_PER_SECOND 10240
#define TURN_PER_PAGING 20
#define SHORTEST_STRETCHED_TURN (30 * SECOND)

typedef struct Round {
    const Arena *arena;
    Vector holders, line;
    int64_t n_taken;    /* slots */
    int64_t n_resident; /* jobs that have run */
    int64_t n_resident_in_line;
    int64_t typical_kb; /* what a job here is expected to grow to */
    int64_t room_kb;
} Round;

Contender contender_new(int64_t run_priority, int64_t time_slice, int64_t arrival, int64_t now) {
    return (Contender){ run_priority, time_slice, arrival, .n_busy = 1, .is_ineligible = true, .since = now };
}

static int64_t slots(const Round *round, const Contender *job) {
    return SMALLER(LARGER(job->n_busy, 1), round->arena->level);
}

/* Best first. */
static int compare_claims(const void *a, const void *b) {
    const Contender *x = a, *y = b;
    return x->run_priority != y->run_priority ? COMPARE(x->run_priority, y->run_priority)
           : x->since != y->since             ? COMPARE(x->since, y->since)
                                              : COMPARE(x->arrival, y->arrival);
}

static int64_t need_kb(const Round *round, const Contender *job) {
    return LARGER(LARGER(round->typical_kb, job->peak_kb) - job->resident_kb, 0);
}

static bool has_room(const Round *round, const Contender *job) {
    int64_t need = need_kb(round, job);
    return need == 0 || need + need / 8 <= round->room_kb;
}

static void round_clear(Round *round) {
    vector_clear(&round->holders);
    vector_clear(&round->line);
}

static Round survey(const Arena *arena, const Vector *contenders) {
    Round round = { arena, .room_kb = arena->size_kb - arena->pinned_kb };
    int64_t sum_kb = 0;
    VECTOR_FOREACH (Contender, job, contenders) {
        if (job->is_ineligible) {
            vector_append(&round.line, job);
            round.n_resident_in_line += job->has_run;
        } else if (job->n_busy > 0) {
            vector_append(&round.holders, job);
            round.n_taken += slots(&round, job);
        }
        round.n_resident += job->has_run;
        sum_kb += job->peak_kb;
        if (job->n_busy > 0)
            round.typical_kb = LARGER(round.typical_kb, job->peak_kb);
    }
    /* One large sleeper, such as a database, says little of the next job. */
    round.typical_kb = LARGER(round.typical_kb, sum_kb / LARGER(round.n_resident, 1));
    /* A job in its first slice may not have taken its memory yet. */
    VECTOR_FOREACH (const Contender, job, &round.holders)
        if (arena->now - job->first_run < job->time_slice)
            round.room_kb -= need_kb(&round, job);
    return round;
}

static void make_ineligible(Round *round, Contender *job) {
    vector_remove(&round->holders, job);
    round->n_taken -= slots(round, job);
    round->n_resident_in_line++;
    job->is_ineligible = true;
    job->since = round->arena->now;
}

static void give_turn(Round *round, Contender *job) {
    job->n_busy = slots(round, job);
    round->n_taken += job->n_busy;
    round->room_kb -= need_kb(round, job);
    round->n_resident_in_line -= job->has_run;
    round->n_resident += !job->has_run;
    job->first_run = job->has_run ? job->first_run : round->arena->now;
    job->has_run = true;
    job->is_ineligible = false;
    job->since = round->arena->now;
}

static bool may_take_free_slot(const Round *round, const Contender *job) {
    /* One that has run may hold the lock that all the others wait for. */
    if (job->has_run || has_room(round, job))
        return true;
    return round->n_resident_in_line == 0 && (round->n_resident < round->arena->level || round->arena->has_swap);
}

static int64_t turn_length(const Round *round, const Contender *holder, const Contender *next) {
    if (has_room(round, next))
        return holder->time_slice;
    if (!round->arena->has_swap)
        return NO_LIMIT;
    int64_t stretched = TURN_PER_PAGING * need_kb(round, next) * SECOND / PAGING_KB_PER_SECOND;
    return LARGER(LARGER(stretched, SHORTEST_STRETCHED_TURN), holder->time_slice);
}

/* Ends the turns of enough holders to seat the job, or of none. Those who have had the longest go first. */
static bool end_turns_for(Round *round, const Contender *job) {
    AUTO_VECTOR Vector leaving = { 0 };
    int64_t n_lacking = round->n_taken + slots(round, job) - round->arena->level;
    while (n_lacking > 0) {
        Contender *worst = NULL;
        VECTOR_FOREACH (Contender, holder, &round->holders)
            if (holder->run_priority >= job->run_priority &&
                round->arena->now - holder->since >= turn_length(round, holder, job) &&
                !vector_contains(&leaving, holder) && (!worst || holder->run_priority > worst->run_priority))
                worst = holder;
        if (!worst)
            return false;
        vector_append(&leaving, worst);
        n_lacking -= slots(round, worst);
    }
    VECTOR_FOREACH (Contender, holder, &leaving)
        make_ineligible(round, holder);
    return true;
}

void turns_decide(const Arena *arena, const Vector *contenders) {
    CLEANUP(round_clear) Round round = survey(arena, contenders);
    if ((int64_t) contenders->count <= arena->level) {
        VECTOR_FOREACH (Contender, job, &round.line)
            give_turn(&round, job);
        return;
    }

    vector_sort(&round.holders, compare_claims);
    vector_sort(&round.line, compare_claims);
    /* Sleepers that woke together, or threads that multiplied. */
    while (round.n_taken > arena->level && round.holders.count > 1)
        make_ineligible(&round, round.holders.items[round.holders.count - 1]);

    VECTOR_FOREACH (Contender, job, &round.line) {
        bool is_free = round.n_taken + slots(&round, job) <= arena->level;
        if (is_free ? may_take_free_slot(&round, job) : end_turns_for(&round, job))
            give_turn(&round, job);
        else if (has_room(&round, job))
            break; /* it waits only for slots, so nobody behind it may take them */
    }
}

bool turns_lacks_room(const Arena *arena, const Vector *contenders, const Contender *contender) {
    CLEANUP(round_clear) Round round = survey(arena, contenders);
    return !has_room(&round, contender);
}
