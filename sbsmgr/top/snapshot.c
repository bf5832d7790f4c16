#include "sbsmgr/top/snapshot.h"

#include "common/base/quantity.h"

/* Over less than this, a share of CPU time is mostly rounding. */
#define SHORTEST_SAMPLE (300 * MILLISECOND)

const char *sort_key_to_text(SortKey sort_key) {
    static const char *const names[] = {
        [SORT_BY_START] = "start",     [SORT_BY_CPU] = "CPU",   [SORT_BY_MEMORY] = "memory",
        [SORT_BY_ELAPSED] = "elapsed", [SORT_BY_NAME] = "name",
    };
    return names[sort_key];
}

void snapshot_clear(Snapshot *snapshot) {
    Value *const members[] = { snapshot->status, snapshot->subsystems, snapshot->pools,
                               snapshot->queues, snapshot->prestart,   snapshot->jobs };
    for (size_t i = 0; i < COUNT_OF(members); i++)
        value_unref(members[i]);
    *snapshot = (Snapshot){ 0 };
}

static Value *index_by_id(const Value *jobs) {
    Value *index = value_new_record();
    VALUE_FOREACH (job, jobs)
        value_set(index, row_job(job), value_ref(job));
    return index;
}

/* One page is more than anyone scrolls through, and costs the same however long the queues are. */
static int add_first_page(Value *jobs, Client *client, const char *view, const char *status, Report *report) {
    AUTO_VALUE Value *filter = value_new_record(), *results = NULL, *known = index_by_id(jobs);
    value_set_text(filter, "status", status);
    int r =
        client_call(client, "List", "sa{sv}", VALUE_LIST(value_new_text(view), value_ref(filter)), &results, report);
    VALUE_FOREACH (job, value_at(results, 0))
        if (!value_get(known, row_job(job)))
            value_append(jobs, value_ref(job));
    return r;
}

/* Those that wait, and those that run on other members. */
static int add_other_jobs(Value *jobs, Client *client, Report *report) {
    size_t first = value_count(jobs);
    /* Without this the order is that of the numbers, which is no failure. */
    add_first_page(jobs, client, "next-jobs", NULL, NULL);
    for (size_t i = first; i < value_count(jobs); i++) {
        const Value *before = i > first ? value_at(jobs, i - 1) : NULL;
        Value *job = value_at(jobs, i);
        bool is_same_queue = value_is(before, "queue", value_get_text(job, "queue")) &&
                             value_is(before, "queue_library", value_get_text(job, "queue_library"));
        value_set_number(job, "place", is_same_queue ? value_get_number(before, "place", 0) + 1 : 1);
    }
    return add_first_page(jobs, client, "jobs", "unfinished", report);
}

static void add_cpu_shares(const Snapshot *now, const Snapshot *before) {
    AUTO_VALUE Value *earlier = index_by_id(before->jobs);
    int64_t span = now->taken_at - before->taken_at;
    VALUE_FOREACH (job, now->jobs) {
        const Value *then = value_get(earlier, row_job(job));
        int64_t used = value_get_number(job, "cpu_ms", -1) - value_get_number(then, "cpu_ms", 0);
        if (span < SHORTEST_SAMPLE)
            value_set(job, "cpu_percent", value_ref(value_get(then, "cpu_percent")));
        else if (then && used >= 0)
            value_set_real(job, "cpu_percent", 100.0 * (double) (used * MILLISECOND) / (double) span);
    }
}

int snapshot_refresh(Snapshot *snapshot, Client *client, Report *report) {
    CLEANUP(snapshot_clear) Snapshot fresh = { .taken_at = clock_now(CLOCK_MONOTONIC) };
    AUTO_VALUE Value *results = NULL;
    int r;
    if ((r = client_list(client, "active-jobs", NULL, &fresh.jobs, report)) < 0 ||
        (r = add_other_jobs(fresh.jobs, client, report)) < 0 ||
        (r = client_list(client, "subsystems", NULL, &fresh.subsystems, report)) < 0 ||
        (r = client_list(client, "pools", NULL, &fresh.pools, report)) < 0 ||
        (r = client_list(client, "queues", NULL, &fresh.queues, report)) < 0 ||
        (r = client_call(client, "GetStatus", "", NULL, &results, report)) < 0)
        return r;
    /* The screen is of use without this panel, so a daemon that cannot fill it is no failure. */
    client_list(client, "prestart", NULL, &fresh.prestart, NULL);
    fresh.status = value_ref(value_at(results, 0));
    add_cpu_shares(&fresh, snapshot);

    Snapshot old = *snapshot;
    *snapshot = fresh;
    fresh = old;
    return 0;
}

/* Where the job runs, or would. */
static const char *subsystem_of(const Snapshot *snapshot, const Value *job) {
    if (value_get(job, "activity"))
        return value_get_text(job, "subsystem");
    VALUE_FOREACH (queue, snapshot->queues)
        if (value_is(queue, "name", value_get_text(job, "queue")) &&
            value_is(queue, "library", value_get_text(job, "queue_library")))
            return value_get_text(queue, "subsystem");
    return NULL;
}

/* The other member that runs it, or NULL. */
static const char *elsewhere(const Value *job) {
    return value_get(job, "activity") ? NULL : value_get_text(job, "member");
}

static bool job_matches(const Value *job, const char *subsystem, const char *filter) {
    static const char *const fields[] = { "id", "label", "status", "queue", "pool", "type", "member" };
    if (text_is_empty(filter) || (subsystem && strcasestr(subsystem, filter)))
        return true;
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        if (value_get_text(job, fields[i]) && strcasestr(value_get_text(job, fields[i]), filter))
            return true;
    AUTO_FREE char *command = value_join(value_get(job, "command"), " ");
    return strcasestr(command, filter);
}

static int compare_jobs(const void *a, const void *b, void *context) {
    static const char *const largest_first[SORT_KEY_COUNT] = {
        [SORT_BY_CPU] = "cpu_percent",
        [SORT_BY_MEMORY] = "memory_kb",
        [SORT_BY_ELAPSED] = "elapsed_ms",
    };
    const Value *x = *(Value *const *) a, *y = *(Value *const *) b;
    SortKey by = *(SortKey *) context;
    int comparison = COMPARE(!value_get(x, "activity"), !value_get(y, "activity"));
    if (comparison == 0 && largest_first[by])
        comparison = COMPARE(value_real(value_get(y, largest_first[by])), value_real(value_get(x, largest_first[by])));
    if (comparison == 0 && by == SORT_BY_NAME)
        comparison = strcmp(value_get_text(x, "name"), value_get_text(y, "name"));
    if (comparison == 0)
        comparison = COMPARE(value_get_number(x, "place", NO_LIMIT), value_get_number(y, "place", NO_LIMIT));
    return comparison != 0 ? comparison : strcmp(row_job(x), row_job(y));
}

static void add_to_group(Value *groups, const char *key, const Value *job) {
    if (!value_get(groups, key))
        value_set(groups, key, value_new_list());
    value_append(value_get(groups, key), value_ref(job));
}

static void add_group(Value *rows, const Value *heading, const Value *jobs) {
    value_append(rows, value_ref(heading));
    value_append_all(rows, jobs);
}

static const Value *jobs_of(const Value *groups, const Value *subsystem) {
    return value_get(groups, value_get_text(subsystem, "name"));
}

Value *snapshot_rows(const Snapshot *snapshot, SortKey sort_key, const char *filter) {
    AUTO_VECTOR Vector sorted = { 0 };
    VALUE_FOREACH (job, snapshot->jobs)
        vector_append(&sorted, job);
    if (sorted.count > 0)
        qsort_r(sorted.items, sorted.count, sizeof *sorted.items, compare_jobs, &sort_key);

    AUTO_VALUE Value *groups = value_new_record(), *by_member = value_new_record();
    VECTOR_FOREACH (const Value, job, &sorted) {
        const char *subsystem = subsystem_of(snapshot, job), *key = subsystem ? subsystem : "";
        if (job_matches(job, subsystem, filter))
            add_to_group(elsewhere(job) ? by_member : groups, elsewhere(job) ? elsewhere(job) : key, job);
    }

    /* Subsystems with jobs come first, so that a small screen is spent on them. */
    Value *rows = value_new_list();
    VALUE_FOREACH (subsystem, snapshot->subsystems)
        if (!value_is(subsystem, "status", "inactive") && jobs_of(groups, subsystem))
            add_group(rows, subsystem, jobs_of(groups, subsystem));
    VALUE_FOREACH_MEMBER (group, by_member) {
        AUTO_VALUE Value *heading = value_new_record();
        value_set_text(heading, "member", group.key);
        add_group(rows, heading, group.value);
    }
    AUTO_VALUE Value *nameless = value_new_record();
    if (value_get(groups, ""))
        add_group(rows, nameless, value_get(groups, ""));
    VALUE_FOREACH (subsystem, snapshot->subsystems)
        if (text_is_empty(filter) && !value_is(subsystem, "status", "inactive") && !jobs_of(groups, subsystem))
            add_group(rows, subsystem, NULL);
    return rows;
}
