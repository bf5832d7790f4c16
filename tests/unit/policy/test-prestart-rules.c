#include "common/base/quantity.h"
#include "common/model/tables/prestart.h"
#include "common/protocol/prestart-backoff.h"
#include "policy/rules/prestart.h"
#include "test.h"

static const PrestartRules rules = { .initial = 6, .threshold = 5, .additional = 2, .most = 10, .sees_use = true };

static Census census(int64_t available, int64_t in_use) {
    return (Census){ { [WORKER_AVAILABLE] = available, [WORKER_IN_USE] = in_use }, .least_spare = available };
}

static int64_t to_start(Census jobs, int64_t room) {
    return prestart_jobs_to_start(&rules, &jobs, room);
}

static int64_t to_trim(Census jobs) {
    return prestart_jobs_to_trim(&rules, &jobs, &(Trimmer){ 0 }, MINUTE, MINUTE);
}

START_TEST(an_entry_starts_with_its_initial_jobs) {
    ck_assert_int_eq(to_start(census(0, 0), NO_LIMIT), 6);
}
END_TEST

START_TEST(growth_begins_below_the_threshold) {
    ck_assert_int_eq(to_start(census(5, 1), NO_LIMIT), 0);
    ck_assert_int_eq(to_start(census(4, 2), NO_LIMIT), 2);

    Census after_a_dip = census(6, 0);
    after_a_dip.least_spare = 4;
    ck_assert_int_eq(to_start(after_a_dip, NO_LIMIT), 2);
    after_a_dip.n_jobs[WORKER_STARTING] = 1;
    ck_assert_int_eq(to_start(after_a_dip, NO_LIMIT), 0);
}
END_TEST

START_TEST(both_limits_on_jobs_cap_growth) {
    ck_assert_int_eq(to_start(census(0, 9), NO_LIMIT), 1);
    ck_assert_int_eq(to_start(census(0, 12), NO_LIMIT), 0);
    ck_assert_int_eq(to_start(census(0, 0), 4), 4);
    ck_assert_int_eq(to_start(census(0, 6), -1), 0);
}
END_TEST

START_TEST(a_job_is_replaced_only_below_the_initial_number) {
    ck_assert_int_eq(to_start(census(6, 0), NO_LIMIT), 0);
    ck_assert_int_eq(to_start(census(5, 0), NO_LIMIT), 1);
}
END_TEST

START_TEST(only_an_unasked_end_before_serving_is_a_fault) {
    ck_assert(prestart_end_is_fault(false, false));
    ck_assert(!prestart_end_is_fault(true, false));
    ck_assert(!prestart_end_is_fault(false, true));
}
END_TEST

START_TEST(trimming_needs_both_surpluses) {
    ck_assert_int_eq(to_trim(census(5, 5)), 0);
    ck_assert_int_eq(to_trim(census(6, 0)), 0);
    ck_assert_int_eq(to_trim(census(7, 3)), 2);
    ck_assert_int_eq(to_trim(census(10, 0)), 4);
}
END_TEST

START_TEST(trimming_is_periodic) {
    Trimmer trimmer = { HOUR };
    Census idle = census(10, 0);
    ck_assert_int_eq(prestart_jobs_to_trim(&rules, &idle, &trimmer, MINUTE, HOUR + MINUTE - 1), 0);
    ck_assert_int_eq(prestart_jobs_to_trim(&rules, &idle, &trimmer, MINUTE, HOUR + MINUTE), 4);
    ck_assert_int_eq(prestart_jobs_to_trim(&rules, &idle, &trimmer, MINUTE, HOUR + MINUTE + SECOND), 0);
}
END_TEST

START_TEST(a_socket_server_follows_its_backlog) {
    PrestartRules blind = rules;
    blind.sees_use = false;
    Trimmer trimmer = { 0 };
    Census jobs = census(9, 0);
    ck_assert_int_eq(prestart_jobs_to_start(&blind, &jobs, NO_LIMIT), 0);
    jobs.n_waiting = 1;
    ck_assert_int_eq(prestart_jobs_to_start(&blind, &jobs, NO_LIMIT), 1);
    ck_assert_int_eq(prestart_jobs_to_trim(&blind, &jobs, &trimmer, MINUTE, SECOND), 0);
    jobs.n_waiting = 0;
    ck_assert_int_eq(prestart_jobs_to_trim(&blind, &jobs, &trimmer, MINUTE, MINUTE), 0);
    ck_assert_int_eq(prestart_jobs_to_trim(&blind, &jobs, &trimmer, MINUTE, 2 * MINUTE), 2);
}
END_TEST

START_TEST(trimming_never_calls_for_growth) {
    uint64_t seed = 4;
    for (int i = 0; i < 10000; i++) {
        Census jobs = census(test_random(&seed, 12), test_random(&seed, 12));
        int64_t count = to_trim(jobs);
        if (count > 0)
            ck_assert_int_eq(
                to_start(census(jobs.n_jobs[WORKER_AVAILABLE] - count, jobs.n_jobs[WORKER_IN_USE]), NO_LIMIT), 0);
    }
}
END_TEST

static const PrestartRules from_zero = { .initial = 0, .threshold = 1, .additional = 2, .most = 4, .sees_use = true };

START_TEST(an_entry_with_no_initial_jobs_starts_one_for_a_request_and_ends_all_when_idle) {
    Census jobs = census(0, 0);
    ck_assert_int_eq(prestart_jobs_to_start(&from_zero, &jobs, NO_LIMIT), 0);
    jobs.n_waiting = 5;
    ck_assert_int_eq(prestart_jobs_to_start(&from_zero, &jobs, NO_LIMIT), 1);
    jobs = census(3, 0);
    ck_assert_int_eq(prestart_jobs_to_trim(&from_zero, &jobs, &(Trimmer){ 0 }, MINUTE, MINUTE), 2);
    jobs.is_idle = true;
    ck_assert_int_eq(prestart_jobs_to_trim(&from_zero, &jobs, &(Trimmer){ 0 }, MINUTE, MINUTE), 3);
}
END_TEST

static StrayVerdict verdict(Census jobs, StrayCase stray, int64_t room) {
    return prestart_judge_stray(&from_zero, &jobs, stray, room);
}

START_TEST(a_stray_becomes_a_job_only_within_the_limits) {
    const StrayCase by_hand = { .may_start = true }, activated = { .is_for_connection = true, .may_start = true };
    ck_assert_int_eq(verdict(census(0, 0), activated, 1), STRAY_ADOPTED);
    ck_assert_int_eq(verdict(census(0, 0), activated, 0), STRAY_WAITS);
    ck_assert_int_eq(verdict(census(0, 0), (StrayCase){ .is_for_connection = true }, 1), STRAY_WAITS);
    ck_assert_int_eq(verdict(census(1, 0), (StrayCase){ true, true, .has_other_runner = true }, 1), STRAY_DISMISSED);
    ck_assert_int_eq(verdict(census(3, 0), by_hand, 1), STRAY_ADOPTED);
    ck_assert_int_eq(verdict(census(4, 0), by_hand, 1), STRAY_NEEDS_ROOM);
}
END_TEST

START_TEST(a_reload_tries_as_many_jobs_as_there_are) {
    Census none = census(0, 0), full = census(1, 3);
    ck_assert_int_eq(prestart_jobs_to_try(&from_zero, &none, NO_LIMIT), 1);
    ck_assert_int_eq(prestart_jobs_to_try(&from_zero, &full, NO_LIMIT), 4);
    ck_assert_int_eq(prestart_jobs_to_try(&from_zero, &full, 2), 2);
}
END_TEST

START_TEST(the_delay_after_failures_doubles_to_a_limit_and_is_forgotten) {
    Backoff backoff = { 0 };
    backoff_note_failure(&backoff, HOUR);
    backoff_note_failure(&backoff, HOUR + 1);
    ck_assert_int_eq(backoff.due_at, HOUR + 100 * MILLISECOND);
    backoff_note_failure(&backoff, backoff.due_at);
    ck_assert_int_eq(backoff.delay, 200 * MILLISECOND);
    for (int i = 0; i < 100; i++)
        backoff_note_failure(&backoff, backoff.due_at + SECOND);
    ck_assert_int_eq(backoff.delay, 30 * SECOND);
    backoff_note_failure(&backoff, backoff.due_at + MINUTE);
    ck_assert_int_eq(backoff.delay, 100 * MILLISECOND);
}
END_TEST

START_TEST(figures_are_averaged_over_time_and_give_advice) {
    Figures figures = { 0 };
    figures_reset(&figures, HOUR);
    gauge_set(&figures.in_use, 4, HOUR + 10 * SECOND);
    gauge_set(&figures.in_use, 1, HOUR + 20 * SECOND);
    ck_assert_double_eq(gauge_average(&figures.in_use, figures.since, HOUR + 40 * SECOND), 1.5);
    ck_assert_int_eq(prestart_recommend(&rules, &figures).initial, 9);
    ck_assert_int_eq(prestart_recommend(&rules, &figures).threshold, 5);

    gauge_set(&figures.waiting, 2, HOUR + 40 * SECOND);
    ck_assert_int_eq(prestart_recommend(&rules, &figures).threshold, 7);
    ck_assert_int_eq(prestart_recommend(&rules, &figures).initial, 10);

    figures_reset(&figures, 2 * HOUR);
    ck_assert_int_eq(figures.in_use.peak, 1);
    ck_assert_double_eq(gauge_average(&figures.in_use, figures.since, 3 * HOUR), 1);
}
END_TEST

static int64_t first_class_share(const char *classes) {
    AUTO_OBJECT Object *entry = object_new(&prestart_entry_type, &(QualifiedName){ "QGPL", "WARM" }, "PGM", 0);
    Value *value;
    ck_assert_int_eq(value_parse(classes, strlen(classes), &value), 0);
    value_set(entry->attributes, "CLS", value);
    value_set_number(entry->attributes, "MAXJOBS", 9);
    int64_t count = 0;
    while (count < 9 && prestart_class_place(entry, count) == 0)
        count++;
    return count;
}

START_TEST(jobs_are_divided_between_two_classes) {
    ck_assert_int_eq(first_class_share("[\"A\",2,\"*NONE\",\"*CALC\"]"), 9);
    ck_assert_int_eq(first_class_share("[\"A\",2,\"B\",\"*CALC\"]"), 2);
    ck_assert_int_eq(first_class_share("[\"A\",\"*CALC\",\"B\",2]"), 7);
    ck_assert_int_eq(first_class_share("[\"A\",\"*CALC\",\"B\",\"*CALC\"]"), 5);
}
END_TEST

TESTS(an_entry_starts_with_its_initial_jobs, growth_begins_below_the_threshold, both_limits_on_jobs_cap_growth,
      a_job_is_replaced_only_below_the_initial_number, only_an_unasked_end_before_serving_is_a_fault,
      trimming_needs_both_surpluses, trimming_is_periodic, a_socket_server_follows_its_backlog,
      trimming_never_calls_for_growth, figures_are_averaged_over_time_and_give_advice,
      jobs_are_divided_between_two_classes,
      an_entry_with_no_initial_jobs_starts_one_for_a_request_and_ends_all_when_idle,
      a_stray_becomes_a_job_only_within_the_limits, a_reload_tries_as_many_jobs_as_there_are,
      the_delay_after_failures_doubles_to_a_limit_and_is_forgotten)
