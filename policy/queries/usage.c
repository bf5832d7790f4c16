/* What jobs have used, as daily totals that outlast them.
 *
 * A job that ended by the mark is in the totals. One that ended later is still in the store, and is added from there
 * when a thousand have gathered or one of them is to be removed. So a job's end costs no write here. */
#include "policy/core/job.h"
#include "policy/core/module.h"

#define MARK_NOTE "usage-mark"
/* Followed by DAY/USER. Each has its totals by "QUEUE NAME". */
#define DAY_NOTES "usage/"
#define GATHERED_LIMIT 1000
/* For one user and day. */
#define NAMES_LIMIT 200
#define OTHER_NAMES "(other)"

typedef struct Totals {
    int64_t jobs, failed, cpu_ms, elapsed_ms, peak_kb;
} Totals;
DECLARE_RECORD(Totals, totals)

/* clang-format off */
DEFINE_RECORD(Totals, totals,
    MEMBER(Totals, jobs, "jobs"),
    MEMBER(Totals, failed, "failed"),
    MEMBER(Totals, cpu_ms, "cpu_ms"),
    MEMBER(Totals, elapsed_ms, "elapsed_ms"),
    MEMBER(Totals, peak_kb, "peak_kb"));
/* clang-format on */

typedef struct Usage {
    int64_t mark;
    size_t n_gathered;
    size_t n_seen; /* of the jobs that ended in this transaction */
} Usage;

extern const Module usage_module;

static Usage *usage_of(const Manager *manager) {
    return manager_state(manager, &usage_module);
}

static void add_totals(Value *record, const char *key, Totals more) {
    Totals sum = totals_decode(value_get(record, key));
    sum.jobs += more.jobs;
    sum.failed += more.failed;
    sum.cpu_ms += more.cpu_ms;
    sum.elapsed_ms += more.elapsed_ms;
    sum.peak_kb = LARGER(sum.peak_kb, more.peak_kb);
    value_set(record, key, totals_encode(&sum));
}

static Totals totals_of(const JobRow *row) {
    Totals totals = { .jobs = 1, .failed = job_went_wrong(row) };
    const JobDetails *details = row->details;
    if (!details)
        return totals;
    totals.cpu_ms = details->earlier_cpu_ms + figure_bounded(details->figures.usage.cpu_ms);
    totals.elapsed_ms = details->earlier_elapsed_ms + job_ended_run_time(row) / MILLISECOND;
    totals.peak_kb = figure_bounded(details->figures.usage.peak_kb);
    return totals;
}

static Label day_key(int64_t moment) {
    return label_format(DAY_NOTES "%.10s", moment_text(moment).text);
}

/* Jobs that are not in the notes yet, in the form of those. */
typedef struct Gathering {
    Value *notes; /* by key */
    int64_t last_end;
} Gathering;

static void gather(Gathering *gathering, const JobRow *row) {
    AUTO_FREE char *key = text_format("%s/%s", day_key(row->ended_at).text, row->user);
    AUTO_FREE char *part = text_format("%s %s", row->queue.name, job_title(row));
    if (!value_get(gathering->notes, key))
        value_set(gathering->notes, key, value_new_record());
    add_totals(value_get(gathering->notes, key), part, totals_of(row));
    gathering->last_end = LARGER(gathering->last_end, row->ended_at);
}

static bool gather_row(JobRow *row, void *gathering) {
    gather(gathering, row);
    return true;
}

static void gather_after_mark(Manager *manager, Gathering *gathering) {
    jobs_flush(manager);
    store_find_jobs(manager->store, (JobSearch){ JOBS_ENDED_AFTER, usage_of(manager)->mark }, gather_row, gathering);
}

static void add_to_notes(Store *store, const Value *gathered) {
    VALUE_FOREACH_MEMBER (day, gathered) {
        AUTO_VALUE Value *note = store_get_note(store, day.key);
        if (!value_is_record(note))
            value_replace(&note, value_new_record());
        VALUE_FOREACH_MEMBER (part, day.value) {
            bool fits = value_get(note, part.key) || json_object_object_length(note) < NAMES_LIMIT;
            Label other = label_format("%.*s " OTHER_NAMES, (int) strcspn(part.key, " "), part.key);
            add_totals(note, fits ? part.key : other.text, totals_decode(part.value));
        }
        store_put_note(store, day.key, note);
    }
}

/* With a clock that was set back, a job ends behind the mark, where no search would find it. */
static void take_ended(Manager *manager) {
    Usage *usage = usage_of(manager);
    while (usage->n_seen < jobs_ended(manager)->count) {
        const Job *job = jobs_ended(manager)->items[usage->n_seen++];
        if (job->row.ended_at > usage->mark) {
            usage->n_gathered++;
            continue;
        }
        AUTO_VALUE Value *notes = value_new_record();
        gather(&(Gathering){ notes }, &job->row);
        add_to_notes(manager->store, notes);
    }
}

static void advance_mark(Manager *manager) {
    Usage *usage = usage_of(manager);
    AUTO_VALUE Value *notes = value_new_record(), *mark = value_new_record();
    Gathering gathering = { notes, usage->mark };
    gather_after_mark(manager, &gathering);
    usage->n_gathered = 0;
    if (gathering.last_end == usage->mark)
        return;
    add_to_notes(manager->store, notes);
    value_set_number(mark, "ended_at", usage->mark = gathering.last_end);
    store_put_note(manager->store, MARK_NOTE, mark);
}

static void before_removal(Manager *manager, const JobRow *row) {
    take_ended(manager);
    if (row->ended_at > usage_of(manager)->mark)
        advance_mark(manager);
}

static void reconcile(Manager *manager) {
    take_ended(manager);
    if (usage_of(manager)->n_gathered >= GATHERED_LIMIT)
        advance_mark(manager);
}

static void publish(Manager *manager) {
    usage_of(manager)->n_seen = 0;
}

static bool count_row(JobRow *row, void *usage) {
    return ++((Usage *) usage)->n_gathered < GATHERED_LIMIT;
}

static int load(Manager *manager) {
    Usage *usage = usage_of(manager);
    AUTO_VALUE Value *note = store_get_note(manager->store, MARK_NOTE);
    usage->mark = value_get_number(note, "ended_at", 0);
    return store_find_jobs(manager->store, (JobSearch){ JOBS_ENDED_AFTER, usage->mark }, count_row, usage);
}

typedef struct Summary {
    const char *by;
    Label first_day;
    Value *totals; /* by user, queue or name */
} Summary;

static bool summarize(const char *key, const Value *note, void *userdata) {
    Summary *summary = userdata;
    if (strcmp(key, summary->first_day.text) < 0)
        return true;
    VALUE_FOREACH_MEMBER (part, note) {
        AUTO_FREE char *copy = text_copy(part.key);
        char *name = copy, *queue = strsep(&name, " ");
        const char *group = text_equal(summary->by, "user")    ? basename(key)
                            : text_equal(summary->by, "queue") ? queue
                                                               : name;
        add_totals(summary->totals, group ? group : "", totals_decode(part.value));
    }
    return true;
}

static int compare_keys(const void *a, const void *b) {
    return strcmp(a, b);
}

static int list_usage(Listing *listing) {
    const Value *by = value_get(listing->filter, "by"), *since = value_get(listing->filter, "since");
    if ((by && !words_contain("user queue name", value_text(by))) || (since && !value_is_number(since)))
        return report_error(listing->report, -EINVAL, "SBS2016",
                            "Usage is added up by user, queue or name, and since a time in microseconds.");
    listing->is_filtered = true;
    AUTO_VALUE Value *totals = value_new_record(), *recent = value_new_record();
    Summary summary = { by ? value_text(by) : "user", day_key(delay_bounded(value_number(since, 0))), totals };
    store_find_notes(listing->manager->store, DAY_NOTES, summarize, &summary);
    gather_after_mark(listing->manager, &(Gathering){ recent });
    VALUE_FOREACH_MEMBER (day, recent)
        summarize(day.key, day.value, &summary);

    AUTO_VECTOR Vector keys = { 0 };
    VALUE_FOREACH_MEMBER (group, totals)
        vector_append(&keys, group.key);
    vector_sort(&keys, compare_keys);
    VECTOR_FOREACH (const char, key, &keys) {
        Value *record = value_ref(value_get(totals, key));
        value_set_text(record, summary.by, *key ? key : NULL);
        value_append(listing->records, record);
    }
    return 0;
}

const Module usage_module = {
    .state_size = sizeof(Usage),
    .load = load,
    .reconcile = reconcile,
    .publish = publish,
    .before_removal = before_removal,
    .views = (const ViewSource[]){ { "usage", list_usage }, { 0 } },
};
