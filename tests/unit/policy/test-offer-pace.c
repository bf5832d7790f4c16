#include "common/base/quantity.h"
#include "policy/rules/offer-pace.h"
#include "test.h"

#define LONGEST (50 * MILLISECOND)

static OfferPace after(int n_jobs, int64_t run_time) {
    OfferPace pace = { 0 };
    for (int i = 0; i < n_jobs; i++)
        offer_pace_note_end(&pace, run_time, LONGEST, HOUR);
    return pace;
}

START_TEST(only_what_will_begin_within_moments_is_offered) {
    OfferPace quick = after(1000, 3 * MILLISECOND), slow = after(1000, 40 * MILLISECOND), instant = after(1000, 0);
    ck_assert_uint_eq(offer_pace_count(&quick, 2, LONGEST, HOUR), 20);
    ck_assert_uint_eq(offer_pace_count(&slow, 2, LONGEST, HOUR), 2);
    ck_assert_uint_eq(offer_pace_count(&instant, 2, LONGEST, HOUR), OFFERS_LIMIT);
    ck_assert_uint_eq(offer_pace_count(&quick, 2, LONGEST, HOUR + LONGEST), 0);
}
END_TEST

START_TEST(a_long_job_makes_it_begin_again) {
    OfferPace pace = after(1000, MILLISECOND);
    offer_pace_note_end(&pace, LONGEST, LONGEST, HOUR);
    offer_pace_note_end(&pace, MILLISECOND, LONGEST, HOUR);
    ck_assert_uint_eq(offer_pace_count(&pace, 8, LONGEST, HOUR), 0);
    offer_pace_note_end(&pace, MILLISECOND, LONGEST, HOUR);
    ck_assert_uint_eq(offer_pace_count(&pace, 8, LONGEST, HOUR), 1);
}
END_TEST

START_TEST(the_monitor_is_heard_before_it_has_used_half) {
    OfferPace pace = after(1000, 3 * MILLISECOND);
    ck_assert_int_eq(offer_pace_pause(&pace, 2, 2), 0);
    ck_assert_int_eq(offer_pace_pause(&pace, 2, 8), 6 * MILLISECOND);
    ck_assert_int_eq(offer_pace_pause(&pace, 1, OFFERS_LIMIT), 15 * MILLISECOND);
}
END_TEST

TESTS(only_what_will_begin_within_moments_is_offered, a_long_job_makes_it_begin_again,
      the_monitor_is_heard_before_it_has_used_half)
