/* The listings that have code of their own. On a terminal, `jobs` and `queues` show what matters now. */
#include "common/model/definition.h"
#include "common/model/tables/types.h"
#include "sbsmgr/display/table.h"
#include "sbsmgr/verbs/job-filter.h"
#include "sbsmgr/verbs/listing.h"
#include "sbsmgr/verbs/verbs.h"

#define ENDED_JOBS_SHOWN 10

/* Makes room for the command: how a job ended stands for its status, and what the id shows is not said again. */
static void condense(Value *job) {
    if (value_get(job, "end_reason"))
        value_set(job, "status", value_ref(value_get(job, "end_reason")));
    const char *label = value_get_text(job, "label");
    if (label && strcasecmp(label, value_get_text(job, "name")) == 0)
        value_unset(job, "label");
}

/* One of the jobs that ended last, and the row where it belongs if it stays one. */
typedef struct Candidate {
    Value *job;
    size_t row;
    const char *ended_at;
} Candidate;

static bool ended_before(const Candidate *a, const Candidate *b) {
    int order = strcmp(a->ended_at, b->ended_at);
    return (order != 0 ? order : strcmp(value_get_text(a->job, "id"), value_get_text(b->job, "id"))) < 0;
}

/* What a terminal is shown of the jobs: all, or those that are unfinished and those that ended last. */
typedef struct Selection {
    bool shows_all;
    Layout layout;
    Candidate ended[ENDED_JOBS_SHOWN + 1]; /* in the order of the listing */
    size_t n_ended, n_hidden;
} Selection;

static void selection_clear(Selection *selection) {
    layout_clear(&selection->layout);
    for (size_t i = 0; i < selection->n_ended; i++)
        value_unref(selection->ended[i].job);
}

static void hide_earliest(Selection *selection) {
    Candidate *earliest = selection->ended, *last = selection->ended + --selection->n_ended;
    for (Candidate *other = earliest + 1; other <= last; other++)
        if (ended_before(other, earliest))
            earliest = other;
    value_unref(earliest->job);
    memmove(earliest, earliest + 1, (last - earliest) * sizeof *earliest);
    selection->n_hidden++;
}

static void show_job(Selection *selection, size_t row, Value *job) {
    condense(job);
    layout_insert(&selection->layout, row, job);
}

static void select_from(const Value *page, void *userdata) {
    Selection *selection = userdata;
    VALUE_FOREACH (job, page) {
        const char *ended_at = value_get_text(job, "ended_at");
        if (selection->shows_all || !ended_at)
            show_job(selection, selection->layout.n_rows, job);
        else
            selection->ended[selection->n_ended++] = (Candidate){ value_ref(job), selection->layout.n_rows, ended_at };
        if (selection->n_ended > ENDED_JOBS_SHOWN)
            hide_earliest(selection);
    }
}

static int run_jobs(const Invocation *invocation) {
    const View *view = view_find("jobs");
    AUTO_VALUE Value *filter = NULL;
    int r = job_filter_read(invocation, &filter);
    if (r < 0)
        return r;
    if (!listing_is_for_eyes(invocation))
        return listing_stream(invocation, filter);
    bool shows_all = value_get_flag(invocation->options, "all") || value_get(filter, "status") ||
                     value_get(filter, "failed") || value_get(filter, "since");
    CLEANUP(selection_clear) Selection selection = { shows_all, layout_new(view, view->terminal_columns) };
    AUTO_FREE char *fields = text_format("%s name end_reason ended_at", view->terminal_columns);
    AUTO_VALUE Value *request = filter_with_fields(filter, fields);
    if ((r = client_list_pages(invocation->client, view->name, request, select_from, &selection, invocation->report)) <
        0)
        return r;
    for (size_t i = selection.n_ended; i-- > 0;)
        show_job(&selection, selection.ended[i].row, selection.ended[i].job);
    AUTO_FREE char *dropped = layout_print_fitted(&selection.layout), *list = text_substitute(dropped, " ", ", ");
    if (selection.n_hidden > 0)
        printf("Left out: %zu job%s that ended earlier (--all).\n", selection.n_hidden,
               selection.n_hidden == 1 ? "" : "s");
    if (*list)
        printf("Left out for room: %s (--columns).\n", list);
    return 0;
}

static bool is_unused(const Value *queue, const Catalog *shipped) {
    QualifiedName id = qualified_name(value_get_text(queue, "library"), value_get_text(queue, "name"));
    return catalog_get(shipped, &job_queue_type, &id) && !text_equal(id.name, "QBATCH") &&
           !value_get_flag(queue, "held") &&
           value_get_number(queue, "waiting", 0) + value_get_number(queue, "active", 0) == 0;
}

static int run_queues(const Invocation *invocation) {
    AUTO_VALUE Value *queues = NULL, *shown = value_new_list();
    int r = listing_fetch(invocation, NULL, &queues);
    if (r < 0)
        return r;
    AUTO_CATALOG Catalog shipped = { 0 };
    if (listing_is_for_eyes(invocation) && !value_get_flag(invocation->options, "all"))
        definition_add_shipped(&shipped, 0);
    VALUE_FOREACH (queue, queues)
        if (!is_unused(queue, &shipped))
            value_append(shown, value_ref(queue));
    listing_print(invocation, view_find("queues")->columns, shown);
    if (value_count(shown) < value_count(queues))
        printf("Left out: %zu unused queues that come with sbsmgr (--all).\n",
               value_count(queues) - value_count(shown));
    return 0;
}

static int run_usage(const Invocation *invocation) {
    const char *by = value_get(invocation->options, "by") ? value_get_text(invocation->options, "by") : "user";
    if (!words_contain("user queue name", by))
        return verb_refuse_option(invocation, "by", "user, queue or name");
    AUTO_VALUE Value *filter = parameters_with("by", by), *totals = NULL;
    int64_t since = 0;
    int r = verb_past_moment_option(invocation, "since", &since);
    value_set_number(filter, "since", since);
    if (r < 0 || (r = listing_fetch(invocation, filter, &totals)) < 0)
        return r;
    AUTO_FREE char *columns = text_format("%s %s", by, view_find("usage")->columns);
    listing_print(invocation, columns, totals);
    return 0;
}

/* clang-format off */
#define ALL_OPTION { "all", NULL, "Leave none out on a terminal", 'a' }
/* clang-format on */

const Verb jobs_verb = {
    .name = "jobs",
    .summary = "List the jobs, ended ones too",
    .details =
        "A filter takes several values with commas between them, of which one must match. On a terminal it shows only "
        "the ten that ended last beside the unfinished ones, unless --status, --failed or --since selects.",
    .example = "sbsmgr jobs --status unfinished --queue QBATCH",
    .options = OPTIONS(ALL_OPTION, FORMAT_OPTIONS),
    .takes_filter = true,
    .run = run_jobs,
};

const Verb queues_verb = {
    .name = "queues",
    .summary = "List the job queues",
    .details = "On a terminal it leaves out those that come with sbsmgr and are not in use.",
    .example = "sbsmgr queues --json",
    .options = OPTIONS(ALL_OPTION, FORMAT_OPTIONS),
    .run = run_queues,
};

const Verb usage_verb = {
    .name = "usage",
    .summary = "Add up what ended jobs have used",
    .details = "The totals are kept by the day on which a job ended, and outlast the jobs themselves.",
    .example = "sbsmgr usage --since 30d --by queue",
    .options = OPTIONS({ "since", "TIME", "From the start of the day of 7d, yesterday or 2031-03-04" },
                       { "by", "user|queue|name", "What to add up by; by default user" }, FORMAT_OPTIONS),
    .run = run_usage,
};
