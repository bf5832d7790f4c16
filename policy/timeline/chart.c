#include "policy/timeline/chart.h"

static int64_t sum_within(const Span *spans, size_t count, int64_t from, int64_t to) {
    int64_t sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += span_filled_within(spans[i], from, to);
    return sum;
}

static Times life_times_within(const Life *life, int64_t from, int64_t to) {
    int64_t whole = span_filled_within(life->whole, from, to),
            active = span_filled_within(life->last_run, from, to) +
                     sum_within(life->spans.runs, life->spans.n_runs, from, to),
            frozen = sum_within(life->spans.freezes, life->spans.n_freezes, from, to);
    /* Joined spans are spread evenly, which may put some of a freeze beside its run. */
    active = SMALLER(active, whole);
    frozen = SMALLER(frozen, active);
    return (Times){ whole - active, active - frozen, frozen };
}

int64_t chart_column_start(const Chart *chart, size_t column) {
    return chart->since + (chart->until - chart->since) * (int64_t) column / CHART_COLUMNS;
}

/* Of equals, the first to come stays ahead. */
static void rank(Ranking *ranking, int64_t serial, int64_t time) {
    size_t place = ranking->count;
    while (place > 0 && ranking->places[place - 1].time < time)
        place--;
    if (place == CHART_ROWS)
        return;
    ranking->count = SMALLER(ranking->count + 1, CHART_ROWS);
    memmove(&ranking->places[place + 1], &ranking->places[place],
            (ranking->count - place - 1) * sizeof *ranking->places);
    ranking->places[place] = (struct Placing){ serial, time };
}

void chart_add(Chart *chart, const Life *life) {
    if (life->whole.to < chart->since || life->whole.from >= chart->until)
        return;
    chart->n_jobs++;
    Times all = life_times_within(life, chart->since, chart->until);
    rank(&chart->by_run, life->serial, all.running + all.frozen);
    rank(&chart->by_wait, life->serial, all.waiting);

    size_t first = LARGER(life->whole.from - chart->since, 0) * CHART_COLUMNS / (chart->until - chart->since);
    for (size_t i = first; i < CHART_COLUMNS && chart_column_start(chart, i) < life->whole.to; i++) {
        Times times = life_times_within(life, chart_column_start(chart, i), chart_column_start(chart, i + 1));
        chart->columns[i].waiting += times.waiting;
        chart->columns[i].running += times.running;
        chart->columns[i].frozen += times.frozen;
    }
}

static void choose(int64_t serial, int64_t *serials, size_t *count) {
    for (size_t i = 0; i < *count; i++)
        if (serials[i] == serial)
            return;
    if (*count < CHART_ROWS)
        serials[(*count)++] = serial;
}

size_t chart_choose_rows(const Chart *chart, int64_t ret[CHART_ROWS]) {
    size_t count = 0;
    for (size_t i = 0; i < chart->by_run.count; i++) {
        choose(chart->by_run.places[i].serial, ret, &count);
        choose(chart->by_wait.places[i].serial, ret, &count);
    }
    return count;
}
