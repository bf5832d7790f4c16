#include "policy/queries/job-views.h"

#include "cgroups/totals.h"
#include "cgroups/usage.h"
#include "common/base/file.h"
#include "common/base/json-write.h"
#include "common/model/view.h"
#include "netlink/taskstats.h"
#include "policy/bus/listing.h"
#include "policy/core/job-lookup.h"
#include "policy/core/pool-memory.h"
#include "policy/core/pool.h"
#include "policy/core/queue.h"
#include "policy/core/sharing.h"

#define LISTED_COMMAND_BYTES 2048
#define USUAL_RECORD_BYTES 1000

/* A job's record in the making, as JSON. The setters pass over a field that is not wanted, and one that has no value.
 */
typedef struct Description {
    const Listing *listing;
    Buffer json;
} Description;

static bool wants(const Description *description, const char *key) {
    return listing_wants(description->listing, key);
}

/* Returns whether its value must follow. */
static bool begin_field(Description *description, const char *key) {
    bool is_wanted = wants(description, key);
    if (is_wanted)
        json_write_key(&description->json, key);
    return is_wanted;
}

static void set_value(const char *key, Value *taken, void *userdata) {
    AUTO_VALUE Value *value = taken;
    Description *description = userdata;
    if (value && begin_field(description, key))
        json_write_value(&description->json, value);
}

static void set_text(Description *description, const char *key, const char *text) {
    if (text && begin_field(description, key))
        json_write_text(&description->json, text);
}

static void set_number(Description *description, const char *key, int64_t number) {
    if (begin_field(description, key))
        json_write_number(&description->json, number);
}

static void set_optional(Description *description, const char *key, Optional number) {
    if (number.is_set)
        set_number(description, key, number.value);
}

static void set_moment(Description *description, const char *key, int64_t moment) {
    if (moment > 0 && wants(description, key))
        set_text(description, key, moment_iso_text(moment).text);
}

static void describe_times(const Job *job, Description *description) {
    const JobRow *row = &job->row;
    int64_t started_at = job_details(job)->run.started_at;
    set_moment(description, "submitted_at", row->submitted_at);
    set_moment(description, "scheduled_at", row->scheduled_at);
    set_moment(description, "started_at", started_at);
    set_moment(description, "ended_at", row->ended_at);
    set_number(description, "queued_ms", job_waiting_time(job) / MILLISECOND);
    if (started_at > 0)
        set_number(description, "elapsed_ms", job_run_time(job) / MILLISECOND);
}

static void describe_details(const JobDetails *details, Description *description) {
    const JobRun *run = &details->run;
    set_number(description, "attempt", optional_or(run->attempt, 1));
    set_number(description, "retries", details->request.retries);
    set_optional(description, "initiator", run->initiator);
    set_optional(description, "enhanced_type", run->enhanced_type);
    set_optional(description, "run_priority", run->class_values.run_priority);
    if (details->request.timeout.is_set)
        set_number(description, "timeout_ms", details->request.timeout.value / MILLISECOND);
    set_text(description, "label", details->request.label);
    set_text(description, "hook_of", details->request.hook_of);
    set_text(description, "rerun_as", details->rerun_id);
    set_text(description, "device", details->request.device);
    set_text(description, "pool", run->pool);
    set_text(description, "class", run->class);
}

/* What describe_activity() measures while a job is active here. */
static void describe_figures(const JobDetails *details, Description *description) {
    record_visit(&job_figures_record, &details->figures, set_value, description);
    set_optional(description, "ineligible_ms", details->ineligible_ms);
}

/* IBM's status of an active job. */
static const char *activity_code(const Job *job, bool has_cgroup) {
    if (job_is_ending(job))
        return "END";
    if (job_is_held(job))
        return "HLD";
    if (job_is_ineligible(job))
        return "INEL";
    if (job->activity->waits_as)
        return job->activity->waits_as;
    return has_cgroup && usage_busy_threads(job->activity->cgroup) == 0 ? "EVTW" : "RUN";
}

static void describe_activity(const Job *job, Description *description) {
    const Activity *activity = job->activity;
    JobUsage usage = { 0 };
    set_number(description, "ineligible_ms", pool_ineligible_time(job) / MILLISECOND);
    set_text(description, "cgroup", activity->cgroup);
    if (activity->pid > 0) {
        set_number(description, "pid", activity->pid);
        taskstats_add_delays(job->manager->pools->taskstats, activity->pid, &usage);
    }
    AUTO_CLOSE int cgroup = activity->cgroup ? open(activity->cgroup, O_PATH | O_CLOEXEC) : -1;
    if (cgroup >= 0) {
        totals_read(cgroup, &usage);
        set_number(description, "memory_kb", usage_memory(activity->cgroup).total_kb);
    }
    record_visit(&job_usage_record, &usage, set_value, description);
    set_text(description, "activity", activity_code(job, cgroup >= 0));
}

static void describe_grant(const Job *job, Description *description) {
    const JobRequest *request = &job_details(job)->request;
    const Grant *grant = pools_grant_memory(job->manager) ? job_grant(job) : NULL;
    if (request->cpus.is_set)
        set_number(description, "cpus", request->cpus.value);
    if (request->memory_kb.is_set || (grant && grant->expected.certainty != EXPECT_NOTHING))
        set_number(description, "expected_kb",
                   request->memory_kb.is_set ? request->memory_kb.value : grant->expected.kb);
    if (grant && grant->state != GRANT_PENDING)
        set_number(description, "granted_kb", grant->granted_kb);
}

static void describe_sharing(const Job *job, Description *description) {
    const SharedJob *shared = job_shared(job);
    set_text(description, "member", shared->member);
    set_value("affinity", value_ref(shared->affinity), description);
}

static Value *command_words(const JobCommand *command, size_t n_bytes) {
    AUTO_VALUE Value *request = command->request ? VALUE_LIST(value_new_text(command->request)) : NULL;
    Value *words = value_new_list();
    VALUE_FOREACH (word, request ? request : command->argv) {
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

static void describe_private(const Job *job, Description *description, bool is_whole) {
    Store *store = job->manager->store;
    CLEANUP(job_command_clear) JobCommand command = { 0 };
    CLEANUP(job_context_clear) JobContext context = { 0 };
    if (wants(description, "command") && store_get_command(store, job->row.serial, &command))
        set_value("command", command_words(&command, is_whole ? SIZE_MAX : LISTED_COMMAND_BYTES), description);
    if (wants(description, "directory"))
        store_get_context(store, job->row.submission, false, &context);
    set_text(description, "directory", context.directory);
    set_text(description, "routing_data", job->row.routing_data);
    set_text(description, "detail",
             job->activity && job->activity->fault ? job->activity->fault : job_details(job)->explanation);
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

/* Gives the record packed. */
static Value *describe(const Job *job, const Listing *listing, bool is_whole) {
    const JobRow *row = &job->row;
    Description *description = &(Description){ listing };
    buffer_reserve(&description->json, USUAL_RECORD_BYTES);
    buffer_append(&description->json, "{");
    set_text(description, "id", job_id(row).text);
    set_number(description, "number", row->number);
    set_text(description, "name", row->name);
    set_text(description, "user", row->user);
    set_text(description, "type", job_type_to_text(row->type));
    set_text(description, "job_type", row->type == JOB_INTERACTIVE ? "I" : row->type == JOB_AUTOSTART ? "A" : "B");
    set_text(description, "subtype", row->type == JOB_PRESTART ? "J" : row->type == JOB_COMMUNICATIONS ? "E" : NULL);
    set_text(description, "status", job_status(job));
    set_number(description, "priority", row->priority);

    set_text(description, "job_class", job_class_of(job));
    set_text(description, "subsystem", *row->subsystem ? row->subsystem : NULL);
    set_text(description, "end_reason", end_reason_to_text(row->end_reason));
    if (*row->queue.name) {
        set_text(description, "queue", row->queue.name);
        set_text(description, "queue_library", row->queue.library);
    }
    if (row->state == JOB_ENDED)
        set_number(description, "log_bytes", job_shared(job) ? job_shared(job)->log_bytes : row->log_bytes);
    else if (job_details(job)->log_bytes > 0)
        set_number(description, "log_bytes", job_details(job)->log_bytes);
    describe_details(job_details(job), description);
    describe_times(job, description);
    describe_grant(job, description);
    if (job_shared(job))
        describe_sharing(job, description);
    if (job->activity)
        describe_activity(job, description);
    else
        describe_figures(job_details(job), description);

    if (authority_allows(&job->manager->catalog, listing->caller,
                         (Request){ PERMIT_REACH_JOB, .user = (uid_t) row->uid }))
        describe_private(job, description, is_whole);

    buffer_append(&description->json, "}");
    return value_take_text(buffer_take(&description->json));
}

Value *job_record(const Job *job, const Caller *caller, bool is_whole) {
    AUTO_VALUE Value *packed = describe(job, &(Listing){ .caller = caller }, is_whole);
    return value_unpack(packed);
}

Value *job_record_packed(const Job *job, const Caller *caller) {
    return describe(job, &(Listing){ .caller = caller }, false);
}

bool job_filter_matches(const Listing *listing, const Job *job) {
    const Value *filter = listing->filter;
    const JobRow *row = &job->row;
    if ((value_get_flag(filter, "mine") && row->uid != listing->caller->uid) ||
        (value_get_flag(filter, "failed") && !job_went_wrong(row)) ||
        LARGER(row->submitted_at, row->ended_at) < value_get_number(filter, "since", 0))
        return false;
    const char *stage = row->state == JOB_WAITING ? "waiting" : row->state == JOB_ACTIVE ? "active" : NULL;
    return (filter_matches(filter, "status", job_status(job)) || filter_matches(filter, "status", stage) ||
            (stage && filter_matches(filter, "status", "unfinished"))) &&
           (filter_matches(filter, "queue", row->queue.name) ||
            filter_matches(filter, "queue", QUALIFIED(&row->queue))) &&
           filter_matches(filter, "user", row->user) &&
           (filter_matches(filter, "name", row->name) || filter_matches(filter, "name", job_title(row))) &&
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

int job_filter_check(Listing *listing) {
    VALUE_FOREACH_MEMBER (member, listing->filter)
        if ((words_contain("mine failed", member.key) && !json_object_is_type(member.value, json_type_boolean)) ||
            (text_equal(member.key, "since") && !value_is_number(member.value)))
            return report_error(listing->report, -EINVAL, "SBS2016",
                                "The filters mine and failed are true or false, and since is a time in microseconds.");
    int r = check_choice(listing, "status", "queued held scheduled running ineligible ended waiting active unfinished");
    return r < 0 ? r : check_choice(listing, "type", "batch autostart communications prestart interactive");
}

typedef struct Page {
    Listing *listing;
    int64_t effort_limit;
    bool matches_all;
    size_t n_read;
} Page;

static Page page_new(Listing *listing) {
    listing->is_packed = true;
    Page page = { listing, store_effort(listing->manager->store) + EFFORT_PER_CALL / 4, .matches_all = true };
    VALUE_FOREACH_MEMBER (member, listing->filter)
        page.matches_all &= words_contain(PAGING_KEYS, member.key);
    return page;
}

static bool page_is_spent(const Page *page) {
    return store_effort(page->listing->manager->store) > page->effort_limit;
}

/* Returns whether the page has room for more. */
static bool add_to_page(Page *page, const Job *job) {
    Listing *listing = page->listing;
    if (page->matches_all || job_filter_matches(listing, job))
        value_append(listing->records, describe(job, listing, false));
    if (++page->n_read == PAGE_SIZE_RECORDS || page_is_spent(page))
        listing->next = job->row.serial;
    return listing->next == 0;
}

static bool list_row(JobRow *row, void *userdata) {
    Page *page = userdata;
    const Job *in_memory = job_by_serial(page->listing->manager, row->serial);
    return add_to_page(page, in_memory ? in_memory : &(Job){ *row, page->listing->manager });
}

static int list_jobs(Listing *listing) {
    int r = job_filter_check(listing);
    if (r < 0)
        return r;
    jobs_flush(listing->manager);
    JobSearch search = { filter_matches(listing->filter, "status", "ended") ? JOBS_ALL : JOBS_UNFINISHED,
                         listing->after };
    Page page = page_new(listing);
    return store_find_jobs(listing->manager->store, search, list_row, &page);
}

static int compare_jobs(const void *a, const void *b) {
    return COMPARE(((const Job *) a)->row.serial, ((const Job *) b)->row.serial);
}

static int list_active_jobs(Listing *listing) {
    int r = job_filter_check(listing);
    if (r < 0)
        return r;
    AUTO_VECTOR Vector jobs = { 0 };
    VECTOR_FOREACH (const Subsystem, subsystem, &listing->manager->subsystems)
        VECTOR_FOREACH (const Job, job, &subsystem->jobs)
            if (job->row.serial > listing->after)
                vector_append(&jobs, job);
    vector_sort(&jobs, compare_jobs);
    Page page = page_new(listing);
    VECTOR_FOREACH (const Job, job, &jobs)
        if (!add_to_page(&page, job))
            break;
    return 0;
}

/* The queues share one page, so this costs the same however many jobs wait. */
static int list_next_jobs(Listing *listing) {
    Page page = page_new(listing);
    size_t n_busy = 0;
    VECTOR_FOREACH (const Queue, queue, &listing->manager->queues)
        n_busy += queue->rules.n_ready > 0;
    VECTOR_FOREACH (const Queue, queue, &listing->manager->queues) {
        if (queue->rules.n_ready == 0 || value_count(listing->records) >= PAGE_SIZE_RECORDS)
            continue;
        AUTO_VECTOR Vector tickets = admission_order(&queue->rules, LARGER(PAGE_SIZE_RECORDS / LARGER(n_busy, 1), 1));
        VECTOR_FOREACH (const Ticket, ticket, &tickets)
            if (!page_is_spent(&page))
                value_append(listing->records, describe(CONTAINER_OF(ticket, Job, ticket), listing, false));
    }
    return 0;
}

static int get_job(Call *call) {
    Job *job;
    int r = call_find_job(call, value_text(call_argument(call, 0)), PERMIT_LOOK, &job);
    return r < 0 ? r : call_reply(call, VALUE_LIST(job_record(job, &call->caller, true)));
}

static int get_latest_job(Call *call) {
    Job *job;
    int r = call_find_latest_job(call, value_text(call_argument(call, 0)), &job);
    return r < 0 ? r : call_reply(call, VALUE_LIST(job_record(job, &call->caller, true)));
}

/* Like the environment, it is not for operators. */
static int get_input(Call *call) {
    Job *job;
    int r = call_find_job(call, value_text(call_argument(call, 0)), PERMIT_RUN_AS, &job);
    if (r < 0)
        return r;
    char *input = store_get_input(call->manager->store, job->row.submission);
    return call_reply(call, VALUE_LIST(value_take_text(input ? input : text_copy(""))));
}

static int open_log(Call *call) {
    Job *job;
    int r = call_find_job(call, value_text(call_argument(call, 0)), PERMIT_REACH_JOB, &job);
    if (r < 0)
        return r;
    if (job_is_remote(job) && (r = call->manager->sharing->open_log(call, job)) != 0)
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
            { "GetLatestJob", "s", "a{sv}", "name record", PERMIT_LOOK, false, get_latest_job },
            { "GetInput", "s", "s", "job base64", PERMIT_LOOK, false, get_input },
            { "OpenLog", "s", "h", "job log", PERMIT_LOOK, false, open_log },
            { 0 },
        },
    .views =
        (const ViewSource[]){
            { "jobs", list_jobs }, { "active-jobs", list_active_jobs }, { "next-jobs", list_next_jobs }, { 0 } },
};
