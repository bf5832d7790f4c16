#include "policy/rules/trusted-time.h"
#include "test.h"

#define START (20000 * DAY)
#define YEAR (365 * DAY)
#define KEEP (30 * DAY)

static bool has_expired(const TrustedTime *time, int64_t date) {
    return trusted_time_expiry(time, date, KEEP) <= time->now;
}

START_TEST(a_clock_that_runs_evenly_is_followed) {
    TrustedTime time = { 0 };
    trusted_time_advance(&time, START, 0);
    trusted_time_advance(&time, START + KEEP - MINUTE, KEEP - 2 * MINUTE);
    ck_assert(!has_expired(&time, START));
    trusted_time_advance(&time, START + KEEP, MINUTE);
    ck_assert(has_expired(&time, START));
}
END_TEST

START_TEST(a_jump_ahead_is_believed_only_after_a_day) {
    TrustedTime time = { START };
    trusted_time_advance(&time, START + YEAR, 5 * DAY);
    trusted_time_advance(&time, START + YEAR + 23 * HOUR, 23 * HOUR);
    ck_assert_int_eq(time.now, START + 5 * DAY + 23 * HOUR);
    ck_assert_int_eq(trusted_time_expiry(&time, START + YEAR, 0), 0);

    TrustedTime mended = time;
    trusted_time_advance(&mended, START + 7 * DAY, 25 * HOUR);
    ck_assert(!has_expired(&mended, START) && mended.doubted_for == 0);
    trusted_time_advance(&time, START + YEAR + DAY, HOUR);
    ck_assert(has_expired(&time, START));
}
END_TEST

START_TEST(what_was_dated_by_a_clock_that_was_behind_is_kept_its_full_time) {
    TrustedTime time = { START };
    trusted_time_advance(&time, START - YEAR, 0);
    trusted_time_advance(&time, START + HOUR, HOUR);
    trusted_time_advance(&time, START + KEEP - HOUR, KEEP - 2 * HOUR);
    ck_assert(!has_expired(&time, START - YEAR));
    trusted_time_advance(&time, START + KEEP, HOUR);
    ck_assert(has_expired(&time, START - YEAR));
}
END_TEST

TESTS(a_clock_that_runs_evenly_is_followed, a_jump_ahead_is_believed_only_after_a_day,
      what_was_dated_by_a_clock_that_was_behind_is_kept_its_full_time)
