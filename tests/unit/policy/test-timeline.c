#include "policy/timeline/chart.h"
#include "policy/timeline/rings.h"
#include "test.h"

#define START (20000 * DAY)

static Life life_new(int64_t serial, int64_t submitted, int64_t started, int64_t ended) {
    return (Life){ serial, span_between(START + submitted, START + ended),
                   span_between(START + started, START + ended) };
}

START_TEST(joined_freezes_keep_their_order_and_their_sum) {
    unsigned seed = 1;
    CLEANUP(job_spans_clear) JobSpans spans = { 0 };
    int64_t time = START, sum = 0;
    for (int i = 0; i < 1000; i++) {
        int64_t from = time + rand_r(&seed) % 3 * (rand_r(&seed) % MINUTE);
        time = from + 1 + rand_r(&seed) % SECOND;
        sum += time - from;
        job_spans_add_freeze(&spans, from, time);
    }
    ck_assert_int_eq(spans.n_freezes, FREEZES_KEPT);
    for (size_t i = 0; i < spans.n_freezes; i++) {
        const Span *span = &spans.freezes[i];
        ck_assert(span->filled > 0 && span->filled <= span->to - span->from);
        ck_assert(i == 0 || span[-1].to < span->from);
        ck_assert_int_lt(span->to - span->from, (time - START) / 4);
        sum -= span->filled;
    }
    ck_assert_int_eq(sum, 0);
    ck_assert_int_eq(spans.freezes[FREEZES_KEPT - 1].to, time);
}
END_TEST

START_TEST(a_clock_that_is_set_back_makes_no_overlap) {
    CLEANUP(job_spans_clear) JobSpans spans = { 0 };
    job_spans_add_run(&spans, START, START + HOUR);
    job_spans_add_run(&spans, START + 2 * HOUR, START - DAY);
    job_spans_add_run(&spans, START - DAY, START + MINUTE);
    job_spans_add_run(&spans, START + MINUTE, START + 2 * HOUR);
    ck_assert_int_eq(spans.n_runs, 1);
    ck_assert(spans.runs->from == START && spans.runs->to == START + 2 * HOUR && spans.runs->filled == 2 * HOUR);
}
END_TEST

START_TEST(columns_add_up_to_what_lies_within_the_period) {
    Chart chart = { START, START + HOUR + 7 };
    Life life = life_new(1, -HOUR, 30 * MINUTE, 50 * MINUTE), earlier = life_new(2, -HOUR, -HOUR, -1);
    job_spans_add_run(&life.spans, START - MINUTE, START + 2 * MINUTE);
    job_spans_add_freeze(&life.spans, START + 31 * MINUTE, START + 36 * MINUTE);
    chart_add(&chart, &life);
    chart_add(&chart, &earlier);
    job_spans_clear(&life.spans);

    Times sum = { 0 };
    for (const Times *column = chart.columns; column < chart.columns + CHART_COLUMNS; column++)
        sum = (Times){ sum.waiting + column->waiting, sum.running + column->running, sum.frozen + column->frozen };
    ck_assert_int_eq(chart.n_jobs, 1);
    ck_assert_int_eq(sum.waiting, 28 * MINUTE);
    ck_assert_int_eq(sum.running, 17 * MINUTE);
    ck_assert_int_eq(sum.frozen, 5 * MINUTE);
}
END_TEST

START_TEST(a_crowd_does_not_hide_the_job_that_it_waited_for) {
    Chart chart = { START, START + DAY };
    for (int64_t serial = 5000; serial > 1; serial--) {
        Life life = life_new(serial, 0, HOUR + serial * SECOND, HOUR + (serial + 1) * SECOND);
        chart_add(&chart, &life);
    }
    Life cause = life_new(1, 0, 0, HOUR);
    chart_add(&chart, &cause);

    int64_t serials[CHART_ROWS];
    ck_assert_int_eq(chart_choose_rows(&chart, serials), CHART_ROWS);
    ck_assert(serials[0] == 1 && serials[1] == 5000 && serials[2] == 4999);
    ck_assert_int_eq(chart.n_jobs, 5000);
}
END_TEST

START_TEST(the_finest_ring_that_has_the_period_answers) {
    ck_assert_int_eq(ring_for(START - HOUR, START, START)->step, 10 * SECOND);
    ck_assert_int_eq(ring_for(START - 2 * HOUR, START - HOUR, START)->step, 2 * MINUTE);
    ck_assert_int_eq(ring_for(START - DAY, START - 10 * HOUR, START)->step, 2 * MINUTE);
    ck_assert_int_eq(ring_for(START - 7 * DAY, START, START)->step, 20 * MINUTE);
    ck_assert_int_eq(ring_for(START - 3 * DAY, START - 3 * DAY + HOUR, START)->step, 20 * MINUTE);
}
END_TEST

START_TEST(a_ring_comes_round_to_the_same_keys) {
    for (const Ring *ring = rings; ring < rings + RING_COUNT; ring++) {
        Label first = ring_slot_key(ring, START);
        for (int64_t i = 1; i <= ring->n_slots; i++)
            ck_assert(text_equal(ring_slot_key(ring, START + i * ring->step).text, first.text) == (i == ring->n_slots));
    }
}
END_TEST

TESTS(joined_freezes_keep_their_order_and_their_sum, a_clock_that_is_set_back_makes_no_overlap,
      columns_add_up_to_what_lies_within_the_period, a_crowd_does_not_hide_the_job_that_it_waited_for,
      the_finest_ring_that_has_the_period_answers, a_ring_comes_round_to_the_same_keys)
