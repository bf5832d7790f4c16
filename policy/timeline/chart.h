/* What a chart of a period shows, gathered one job at a time in a fixed space. There is no I/O here. */
#pragma once

#include "policy/timeline/spans.h"

#define CHART_ROWS 200
#define CHART_COLUMNS 240

/* One job's life. It waited whenever it did not run, and was frozen only within a run. */
typedef struct Life {
    int64_t serial;
    Span whole, last_run;
    JobSpans spans;
} Life;

/* Summed over jobs. */
typedef struct Times {
    int64_t waiting, running, frozen;
} Times;

/* The longest first. */
typedef struct Ranking {
    struct Placing {
        int64_t serial, time;
    } places[CHART_ROWS];
    size_t count;
} Ranking;

typedef struct Chart {
    int64_t since, until;
    int64_t n_jobs;
    Times columns[CHART_COLUMNS];
    Ranking by_run, by_wait;
} Chart;

/* One that lies outside the period is passed over. */
void chart_add(Chart *chart, const Life *life);
/* Column CHART_COLUMNS starts where the last ends. */
int64_t chart_column_start(const Chart *chart, size_t column);
/* The serials of the jobs that get a row: in turn those that ran longest, and those that waited longest. So a crowd
 * that waited does not hide the job that it waited for. Returns how many. */
size_t chart_choose_rows(const Chart *chart, int64_t ret[CHART_ROWS]);
