#include "policy/timeline/spans.h"

/* clang-format off */
DEFINE_RECORD(Span, span,
    MEMBER(Span, from, "from"),
    MEMBER(Span, to, "to"),
    MEMBER(Span, filled, "filled"));

DEFINE_SPARSE_RECORD(JobSpans, job_spans,
    MEMBER(JobSpans, first_due_at, "first_due_at"),
    ARRAY_MEMBER(JobSpans, runs, "runs", span),
    ARRAY_MEMBER(JobSpans, freezes, "freezes", span));
/* clang-format on */

Span span_between(int64_t from, int64_t to) {
    return (Span){ from, LARGER(to, from), LARGER(to - from, 0) };
}

int64_t span_filled_within(Span span, int64_t from, int64_t to) {
    int64_t overlap = SMALLER(span.to, to) - LARGER(span.from, from);
    if (overlap <= 0)
        return 0;
    return (int64_t) ((double) overlap * ((double) span.filled / (double) (span.to - span.from)));
}

static void join_closest(Span *spans, size_t count) {
    size_t best = 0;
    for (size_t i = 1; i + 1 < count; i++)
        if (spans[i + 1].to - spans[i].from < spans[best + 1].to - spans[best].from)
            best = i;
    spans[best].to = spans[best + 1].to;
    spans[best].filled += spans[best + 1].filled;
    memmove(&spans[best + 1], &spans[best + 2], (count - best - 2) * sizeof *spans);
}

static void add(Span **spans, size_t *count, size_t limit, int64_t from, int64_t to) {
    Span *last = *count > 0 ? &(*spans)[*count - 1] : NULL;
    /* A clock that was set back must not make them overlap. */
    Span span = span_between(last ? LARGER(from, last->to) : from, to);
    if (span.filled == 0)
        return;
    if (last && last->to == span.from) {
        last->to = span.to;
        last->filled += span.filled;
        return;
    }
    *spans = allocated(reallocarray(*spans, *count + 1, sizeof span));
    (*spans)[(*count)++] = span;
    if (*count > limit)
        join_closest(*spans, (*count)--);
}

void job_spans_add_run(JobSpans *spans, int64_t from, int64_t to) {
    add(&spans->runs, &spans->n_runs, RUNS_KEPT, from, to);
}

void job_spans_add_freeze(JobSpans *spans, int64_t from, int64_t to) {
    add(&spans->freezes, &spans->n_freezes, FREEZES_KEPT, from, to);
}
