/* The listings that have code of their own. On a terminal, `jobs` and `queues` show what matters now. */
#include "common/model/definition.h"
#include "common/model/tables/types.h"
#include "sbsmgr/display/table.h"
#include "sbsmgr/verbs/job-filter.h"
#include "sbsmgr/verbs/listing.h"
#include "sbsmgr/verbs/verbs.h"

#define ENDED_JOBS_SHOWN 10

static int compare_latest_end_first(const void *a, const void *b) {
    int order = strcmp(value_get_text(b, "ended_at"), value_get_text(a, "ended_at"));
    return order != 0 ? order : strcmp(value_get_text(b, "id"), value_get_text(a, "id"));
}

/* All that is unfinished, and the jobs that ended last. */
static Value *current_jobs(const Value *jobs) {
    AUTO_VECTOR Vector ended = { 0 };
    VALUE_FOREACH (job, jobs)
        if (value_get_text(job, "ended_at"))
            vector_append(&ended, job);
    vector_sort(&ended, compare_latest_end_first);
    ended.count = SMALLER(ended.count, ENDED_JOBS_SHOWN);
    Value *current = value_new_list();
    VALUE_FOREACH (job, jobs)
        if (!value_get_text(job, "ended_at") || vector_contains(&ended, job))
            value_append(current, value_ref(job));
    return current;
}

/* Makes room for the command: how a job ended stands for its status, and what the id shows is not said again. */
static void condense(Value *job) {
    if (value_get(job, "end_reason"))
        value_set(job, "status", value_ref(value_get(job, "end_reason")));
    const char *label = value_get_text(job, "label");
    if (label && strcasecmp(label, value_get_text(job, "name")) == 0)
        value_unset(job, "label");
}

/* What a terminal is shown of the jobs. */
typedef struct Selection {
    bool shows_all;
    Value *jobs;
    size_t n_seen, n_sifted;
} Selection;

static void selection_clear(Selection *selection) {
    value_unref(selection->jobs);
}

static void sift(Selection *selection) {
    if (!selection->shows_all)
        value_replace(&selection->jobs, current_jobs(selection->jobs));
    selection->n_sifted = value_count(selection->jobs);
}

static void select_from(const Value *page, void *userdata) {
    Selection *selection = userdata;
    value_append_all(selection->jobs, page);
    selection->n_seen += value_count(page);
    if (value_count(selection->jobs) > 2 * selection->n_sifted)
        sift(selection);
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
    CLEANUP(selection_clear) Selection selection = { shows_all, value_new_list() };
    AUTO_FREE char *fields = text_format("%s name end_reason ended_at", view->terminal_columns);
    AUTO_VALUE Value *request = filter_with_fields(filter, fields);
    if ((r = client_list_pages(invocation->client, view->name, request, select_from, &selection, invocation->report)) <
        0)
        return r;
    sift(&selection);
    const Value *shown = selection.jobs;
    VALUE_FOREACH (job, shown)
        condense(job);
    AUTO_FREE char *dropped = table_print_fitted(view, view->terminal_columns, shown),
                   *list = text_substitute(dropped, " ", ", ");
    size_t n_hidden = selection.n_seen - value_count(shown);
    if (n_hidden > 0)
        printf("Left out: %zu job%s that ended earlier (--all).\n", n_hidden, n_hidden == 1 ? "" : "s");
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
