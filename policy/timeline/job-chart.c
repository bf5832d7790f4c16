/* GetTimeline: what the jobs did in a period. It tells only what anyone may see of a job. */
#include "policy/core/job-lookup.h"
#include "policy/core/job-walk.h"
#include "policy/timeline/chart.h"
#include "policy/timeline/job-spans.h"
#include "policy/timeline/period.h"

typedef struct Drawing {
    JobWalk walk;
    int64_t now;
    Chart chart;
} Drawing;

static Life life_of(const Job *job, int64_t now) {
    const JobRow *row = &job->row;
    int64_t started_at = job_details(job)->run.started_at, end = row->state == JOB_ENDED ? row->ended_at : now;
    Life life = { row->serial, .spans = job_spans_read(job, now) };
    if (started_at > 0)
        life.last_run = span_between(started_at, end);
    /* Until the time that it was submitted for, it does not wait. */
    int64_t due_at = life.spans.n_runs > 0 ? life.spans.first_due_at : row->scheduled_at,
            start = LARGER(row->submitted_at, due_at);
    life.whole = span_between(started_at > 0 ? SMALLER(start, started_at) : start, end);
    return life;
}

static bool is_charted(const Job *job, const Drawing *drawing) {
    const JobRow *row = &job->row;
    int64_t end = row->state == JOB_ENDED ? row->ended_at : drawing->now;
    bool was_never_due = job_details(job)->run.number == 0 && row->scheduled_at > end;
    /* Prestart and interactive jobs are active for days, and mostly idle. */
    return row->type != JOB_PRESTART && row->type != JOB_INTERACTIVE && end >= drawing->chart.since &&
           row->submitted_at < drawing->chart.until && !was_never_due;
}

static bool add_job(const Job *job, void *userdata) {
    const Call *call = userdata;
    Drawing *drawing = call->scratch;
    const char *queue = value_text(call_argument(call, 2));
    if (!is_charted(job, drawing) || (*queue && strcasecmp(queue, QUALIFIED(&job->row.queue)) != 0))
        return true;
    Life life = life_of(job, drawing->now);
    chart_add(&drawing->chart, &life);
    job_spans_clear(&life.spans);
    return true;
}

static Value *describe_row(const Job *job, int64_t now) {
    Life life = life_of(job, now);
    life.spans.first_due_at = 0; /* "from" has it */
    Value *record = job_spans_encode(&life.spans);
    job_spans_clear(&life.spans);
    if (life.last_run.from > 0)
        value_set(record, "last_run", span_encode(&life.last_run));
    value_set_number(record, "from", life.whole.from);
    value_set_number(record, "to", life.whole.to);
    value_set_text(record, "id", job_id(&job->row).text);
    value_set_text(record, "title", job_title(&job->row));
    value_set_text(record, "status", job_status(job));
    value_set_flag(record, "failed", job_went_wrong(&job->row));
    value_set_text(record, "pool", job_details(job)->run.pool);
    return record;
}

static Value *describe_rows(Manager *manager, const Drawing *drawing) {
    int64_t serials[CHART_ROWS];
    size_t count = chart_choose_rows(&drawing->chart, serials);
    Value *rows = value_new_list();
    for (size_t i = 0; i < count; i++) {
        const Job *job = job_lookup_serial(manager, serials[i]);
        if (job)
            value_append(rows, describe_row(job, drawing->now));
    }
    return rows;
}

static Value *describe_load(const Chart *chart) {
    Value *columns = value_new_list();
    for (size_t i = 0; i < CHART_COLUMNS; i++) {
        const Times *times = &chart->columns[i];
        Value *record = value_new_record();
        value_set_number(record, "from", chart_column_start(chart, i));
        value_set_number(record, "to", chart_column_start(chart, i + 1));
        value_set_number(record, "waiting", times->waiting);
        value_set_number(record, "running", times->running);
        value_set_number(record, "frozen", times->frozen);
        value_append(columns, record);
    }
    return columns;
}

static int resume_drawing(Call *call) {
    Drawing *drawing = call->scratch;
    int r = job_walk_step(call->manager, &drawing->walk, add_job, call);
    call->has_more_work = r >= 0 && !drawing->walk.is_done;
    if (r < 0 || call->has_more_work)
        return r < 0 ? r : CALL_DEFERRED;
    return call_reply(call, VALUE_LIST(describe_rows(call->manager, drawing), value_new_number(drawing->chart.n_jobs),
                                       describe_load(&drawing->chart)));
}

static int get_timeline(Call *call) {
    Period period;
    int r = call_read_period(call, &period);
    if (r < 0 || (r = call_keep(call, sizeof(Drawing))) < 0)
        return r;
    Drawing *drawing = call->scratch = NEW(Drawing);
    drawing->walk = job_walk_new(false, period.since);
    drawing->now = clock_now(CLOCK_REALTIME);
    drawing->chart.since = period.since;
    drawing->chart.until = period.until;
    return call_defer(call, resume_drawing);
}

const Module job_chart_module = {
    .methods = (const Method[]){ { "GetTimeline", "xxs", "aa{sv}uaa{sv}", "since until queue jobs total load",
                                   PERMIT_LOOK, false, get_timeline },
                                 { 0 } },
};
