#include "policy/jobs/views.h"

#include "cgroups/taskstats.h"
#include "cgroups/usage.h"
#include "common/base/file.h"
#include "common/model/view.h"
#include "policy/jobs/lookup.h"
#include "policy/pools/pool.h"
#include "policy/subsystems/queue.h"

#define LISTED_COMMAND_BYTES 2048

static void set_moment(Value *record, const char *key, int64_t moment) {
    if (moment > 0)
        value_set_text(record, key, moment_iso_text(moment).text);
}

static void describe_times(const Job *job, Value *record) {
    const JobRow *row = &job->row;
    int64_t started_at = value_get_number(row->details, "started_at", 0);
    int64_t until = row->ended_at > 0 ? row->ended_at : clock_now(CLOCK_REALTIME);
    set_moment(record, "submitted_at", row->submitted_at);
    set_moment(record, "scheduled_at", row->scheduled_at);
    set_moment(record, "started_at", started_at);
    set_moment(record, "ended_at", row->ended_at);
    value_set_number(record, "queued_ms",
                     LARGER((started_at > 0 ? started_at : until) - row->submitted_at, 0) / MILLISECOND);
    if (started_at > 0)
        value_set_number(record, "elapsed_ms", LARGER(until - started_at, 0) / MILLISECOND);
}

static void describe_activity(const Job *job, Value *record) {
    const Activity *activity = job->activity;
    const char *state = job_is_ending(job)             ? "END"
                        : job->row.is_held             ? "HLD"
                        : activity->turn.is_ineligible ? "INEL"
                        : activity->waits_as           ? activity->waits_as
                                                       : "RUN";
    value_set_number(record, "ineligible_ms", pool_ineligible_time(job) / MILLISECOND);
    value_set_text(record, "cgroup", activity->cgroup);
    if (activity->pid > 0) {
        value_set_number(record, "pid", activity->pid);
        taskstats_describe(job->manager->pools->taskstats, activity->pid, record);
    }
    AUTO_CLOSE int cgroup = activity->cgroup ? open(activity->cgroup, O_PATH | O_CLOEXEC) : -1;
    if (cgroup >= 0) {
        usage_describe(cgroup, record);
        value_set_number(record, "memory_kb", usage_memory(cgroup).total_kb);
        state = text_equal(state, "RUN") && usage_busy_threads(cgroup) == 0 ? "EVTW" : state;
    }
    value_set_text(record, "activity", state);
}

static Value *command_words(const Value *command, size_t n_bytes) {
    AUTO_VALUE Value *request =
        value_get(command, "request") ? VALUE_LIST(value_ref(value_get(command, "request"))) : NULL;
    Value *words = value_new_list();
    VALUE_FOREACH (word, request ? request : value_get(command, "argv")) {
        size_t length = strlen(value_text(word));
        if (length >= n_bytes) {
            value_append(words, value_take_text(text_format("%.*s...", (int) utf8_prefix(value_text(word), n_bytes),
                                                            value_text(word))));
            break;
        }
        value_append(words, value_ref(word));
        n_bytes -= length + 1;
    }
    return words;
}

static void describe_private(const Job *job, Value *record, bool is_whole) {
    Store *store = job->manager->store;
    AUTO_VALUE Value *command = store_get_command(store, job->row.serial),
                     *context = store_get_submission(store, job->row.submission, false);
    if (command)
        value_set(record, "command", command_words(command, is_whole ? SIZE_MAX : LISTED_COMMAND_BYTES));
    value_set(record, "directory", value_ref(value_get(context, "directory")));
    value_set_text(record, "routing_data", job->row.routing_data);
}

/* The subsystem that runs or ran it, or that has the queue it waits on. */
static const char *subsystem_of(const Job *job) {
    return *job->row.subsystem                   ? job->row.subsystem
           : job->queue && job->queue->subsystem ? job->queue->subsystem->id.name
                                                 : NULL;
}

static const char *job_class_of(const Job *job) {
    return text_equal(job->row.queue.library, JES2_NAME) ? job->row.queue.name : NULL;
}

Value *job_record(const Job *job, const Caller *caller, bool is_whole) {
    const JobRow *row = &job->row;
    const View *view = view_find("jobs");
    Value *record = value_new_record();
    value_set_text(record, "id", job_id(row).text);
    value_set_number(record, "number", row->number);
    value_set_text(record, "name", row->name);
    value_set_text(record, "user", row->user);
    value_set_text(record, "type", job_type_to_text(row->type));
    value_set_text(record, "job_type", row->type == JOB_INTERACTIVE ? "I" : row->type == JOB_AUTOSTART ? "A" : "B");
    value_set_text(record, "subtype", row->type == JOB_PRESTART ? "J" : row->type == JOB_COMMUNICATIONS ? "E" : NULL);
    value_set_text(record, "status", job_status(job));
    value_set_number(record, "priority", row->priority);
    value_set_number(record, "attempt", 1);
    value_set_number(record, "retries", 0);
    value_set_text(record, "job_class", job_class_of(job));
    value_set_text(record, "subsystem", *row->subsystem ? row->subsystem : NULL);
    value_set_text(record, "end_reason", end_reason_to_text(row->end_reason));
    if (*row->queue.name) {
        value_set_text(record, "queue", row->queue.name);
        value_set_text(record, "queue_library", row->queue.library);
    }
    if (row->state == JOB_ENDED)
        value_set_number(record, "log_bytes", row->log_bytes);
    VALUE_FOREACH_MEMBER (detail, row->details)
        if (view_field(view, detail.key))
            value_set(record, detail.key, value_ref(detail.value));
    describe_times(job, record);
    if (job->activity)
        describe_activity(job, record);

    if (authority_allows(&job->manager->catalog, caller, (Request){ PERMIT_REACH_JOB, .user = (uid_t) row->uid }))
        describe_private(job, record, is_whole);
    else
        value_unset(record, "detail");
    return record;
}

static bool is_wanted(const Value *filter, const Job *job) {
    const JobRow *row = &job->row;
    const char *stage = row->state == JOB_WAITING ? "waiting" : row->state == JOB_ACTIVE ? "active" : NULL;
    return (filter_matches(filter, "status", job_status(job)) || filter_matches(filter, "status", stage) ||
            (stage && filter_matches(filter, "status", "unfinished"))) &&
           (filter_matches(filter, "queue", row->queue.name) ||
            filter_matches(filter, "queue", QUALIFIED(&row->queue))) &&
           filter_matches(filter, "user", row->user) && filter_matches(filter, "name", row->name) &&
           filter_matches(filter, "subsystem", subsystem_of(job)) &&
           filter_matches(filter, "type", job_type_to_text(row->type)) &&
           filter_matches(filter, "job_class", job_class_of(job));
}

static int check_choice(const Listing *listing, const char *key, const char *choices) {
    const Value *given = value_get(listing->filter, key);
    AUTO_VALUE Value *list = !given || value_is_list(given) ? value_ref(given) : VALUE_LIST(value_ref(given));
    VALUE_FOREACH (item, list) {
        AUTO_FREE char *word = text_lower(text_excerpt(value_is_text(item) ? value_text(item) : ""));
        if (!words_contain(choices, word)) {
            AUTO_FREE char *hint = report_suggestion(choices, word);
            return report_error(listing->report, -EINVAL, "SBS2016", "'%s' is not a %s of a job. There are: %s.%s",
                                word, key, choices, hint);
        }
    }
    return 0;
}

static int check_filter(Listing *listing) {
    listing->is_filtered = true;
    int r = check_choice(listing, "status", "queued held scheduled running ineligible ended waiting active unfinished");
    return r < 0 ? r : check_choice(listing, "type", "batch autostart communications prestart interactive");
}

typedef struct Page {
    Listing *listing;
    size_t n_read;
} Page;

/* Returns whether the page has room for more. */
static bool add_to_page(Page *page, const Job *job) {
    Listing *listing = page->listing;
    if (is_wanted(listing->filter, job))
        value_append(listing->records, job_record(job, listing->caller, false));
    if (++page->n_read == PAGE_SIZE_RECORDS)
        listing->next = job->row.serial;
    return listing->next == 0;
}

static bool list_row(JobRow *row, void *userdata) {
    Page *page = userdata;
    return add_to_page(page, job_from_row(page->listing->manager, row));
}

static int list_jobs(Listing *listing) {
    int r = check_filter(listing);
    if (r < 0)
        return r;
    jobs_flush(listing->manager);
    JobSearch search = { filter_matches(listing->filter, "status", "ended") ? JOBS_ALL : JOBS_UNFINISHED,
                         listing->after };
    return store_find_jobs(listing->manager->store, search, list_row, &(Page){ listing });
}

static int compare_jobs(const void *a, const void *b) {
    return COMPARE(((const Job *) a)->row.serial, ((const Job *) b)->row.serial);
}

static int list_active_jobs(Listing *listing) {
    int r = check_filter(listing);
    if (r < 0)
        return r;
    AUTO_VECTOR Vector jobs = { 0 };
    VECTOR_FOREACH (const Subsystem, subsystem, &listing->manager->subsystems)
        VECTOR_FOREACH (const Job, job, &subsystem->jobs)
            if (job->row.serial > listing->after)
                vector_append(&jobs, job);
    vector_sort(&jobs, compare_jobs);
    Page page = { listing };
    VECTOR_FOREACH (const Job, job, &jobs)
        if (!add_to_page(&page, job))
            break;
    return 0;
}

static int get_job(Call *call) {
    Job *job;
    int r = call_find_job(call, value_text(call_argument(call, 0)), PERMIT_LOOK, &job);
    return r < 0 ? r : call_reply(call, VALUE_LIST(job_record(job, &call->caller, true)));
}

static int open_log(Call *call) {
    Job *job;
    int r = call_find_job(call, value_text(call_argument(call, 0)), PERMIT_REACH_JOB, &job);
    if (r < 0)
        return r;
    /* A job that has said nothing has no file. One that may yet needs it now, to be followed. */
    AUTO_FREE char *path = job_log_path(call->manager->state_folder, job->row.serial);
    int fd = open(path, O_RDONLY | O_CLOEXEC | (job->row.state == JOB_ENDED ? 0 : O_CREAT), 0600);
    if (fd < 0 && errno == ENOENT && job->row.log_bytes == 0)
        fd = open("/dev/null", O_RDONLY | O_CLOEXEC);
    return fd < 0 ? report_error(&call->report, -EIO, "SBS4002", "Cannot open %s: %m.", path) : call_reply_fd(call, fd);
}

const Module job_views_module = {
    .methods =
        (const Method[]){
            { "GetJob", "s", "a{sv}", "job record", PERMIT_LOOK, false, get_job },
            { "OpenLog", "s", "h", "job log", PERMIT_LOOK, false, open_log },
            { 0 },
        },
    .views = (const ViewSource[]){ { "jobs", list_jobs }, { "active-jobs", list_active_jobs }, { 0 } },
};
