#include "policy/rules/expectation.h"

/* So many siblings are taken to speak for the others, if they are of one size, if they are small, or in any case. */
#define SIBLINGS_THAT_AGREE 4
#define SMALL_SIBLINGS_THAT_SUFFICE 10
#define SIBLINGS_THAT_SUFFICE 100
/* Of the pool. Two jobs that both pass the largest sibling so far can then still finish, one after the other. */
#define SMALL_PART 7
#define NOISE_KB 1024

void peaks_add(Peaks *peaks, int64_t peak_kb) {
    peaks->least_kb = peaks->count > 0 ? SMALLER(peaks->least_kb, peak_kb) : peak_kb;
    peaks->most_kb = LARGER(peaks->most_kb, peak_kb);
    peaks->count++;
}

/* Each run moves both bounds a quarter of the way to itself. */
void peaks_follow(Peaks *peaks, int64_t peak_kb) {
    if (peaks->is_guess)
        *peaks = (Peaks){ 0 };
    peaks_add(peaks, peak_kb);
    peaks->least_kb += (peak_kb - peaks->least_kb) / 4;
    peaks->most_kb -= (peaks->most_kb - peak_kb) / 4;
}

/* Next time it gets as much as any job can count on, or if it had that, the whole pool. */
void peaks_note_kill(Peaks *peaks, int64_t reached_kb, int64_t pool_kb) {
    int64_t claim_kb = pool_kb - pool_kb / 4,
            kb = reached_kb < claim_kb - claim_kb / 8 ? claim_kb : LARGER(pool_kb, reached_kb);
    *peaks = (Peaks){ .count = 1, .least_kb = reached_kb, .most_kb = kb, .is_guess = true };
}

static bool is_near(int64_t a_kb, int64_t b_kb, int64_t part) {
    return llabs(a_kb - b_kb) <= LARGER(SMALLER(a_kb, b_kb) / part, NOISE_KB);
}

bool peaks_differ(const Peaks *a, const Peaks *b) {
    return (a->count > 0) != (b->count > 0) || a->is_guess != b->is_guess || !is_near(a->least_kb, b->least_kb, 32) ||
           !is_near(a->most_kb, b->most_kb, 32);
}

static bool speak_for_all(const Peaks *siblings, int64_t pool_kb) {
    return siblings->count >= SIBLINGS_THAT_SUFFICE ||
           (siblings->count >= SMALL_SIBLINGS_THAT_SUFFICE && siblings->most_kb <= pool_kb / SMALL_PART) ||
           (siblings->count >= SIBLINGS_THAT_AGREE && is_near(siblings->least_kb, siblings->most_kb, 4));
}

Expectation expectation_from(const Peaks *same_command, const Peaks *siblings, const Peaks *same_name,
                             int64_t pool_kb) {
    if (same_command->count > 0)
        return (Expectation){ EXPECT_LEARNED, same_command->most_kb };
    if (speak_for_all(siblings, pool_kb))
        return (Expectation){ EXPECT_LEARNED, siblings->most_kb };
    if (siblings->count > 0)
        return (Expectation){ EXPECT_FROM_SIBLINGS, siblings->least_kb };
    /* One program does many things, so this is never trusted. */
    if (same_name->count > 0)
        return (Expectation){ EXPECT_FROM_NAME, same_name->least_kb };
    return (Expectation){ EXPECT_NOTHING };
}
