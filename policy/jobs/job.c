/* A job's changes of state. */
#include <inttypes.h>

#include "common/model/tables/types.h"
#include "policy/history.h"
#include "policy/jobs/dispatch.h"
#include "policy/jobs/job-table.h"
#include "policy/pools/pool.h"
#include "policy/rules/pool-shares.h"
#include "policy/subsystems/queue.h"

#define FIRST_RETRY_DELAY SECOND
#define LONGEST_RETRY_DELAY HOUR
/* For a grace without limit, which must still fit in a sum. */
#define LONGEST_GRACE (3650 * DAY)
/* SQLite fails a sum that overflows, and the state would not load. */
#define LARGEST_LOG_BYTES (INT64_C(1) << 42)

/* What a result gives to the job's record. */
#define RESULT_FIELDS \
    "exit_code signal cpu_ms peak_kb read_kb written_kb cpu_delay_ms io_delay_ms swap_delay_ms log_dropped_bytes"
/* What only an active job has. */
#define STEP_DETAILS "monitor route program time_slice_ms cpu_limit_ms memory_limit_kb task_limit kill_at next_step"
#define PLACE_DETAILS "pool class run_priority initiator started_at detail"

const char *job_type_to_text(JobType type) {
    static const char *const names[] = { "batch", "autostart", "communications", "prestart", "interactive" };
    return names[type];
}

Label job_id(const JobRow *row) {
    return label_format("%06" PRId64 "/%s/%s", row->number, row->user, row->name);
}

const char *job_status(const Job *job) {
    if (job->row.state == JOB_ENDED)
        return "ended";
    if (job->row.is_held)
        return "held";
    if (job->activity)
        return job->activity->turn.is_ineligible ? "ineligible" : "running";
    return heap_contains(&job->manager->jobs->scheduled, &job->wake) ? "scheduled" : "queued";
}

Value *job_details(Job *job) {
    if (!job->row.details)
        job->row.details = value_new_record();
    return job->row.details;
}

bool job_is_ending(const Job *job) {
    return job->activity && job->activity->is_ending;
}

static void unset_details(Job *job, const char *keys) {
    char key[32];
    while (words_next(&keys, key, sizeof key))
        value_unset(job->row.details, key);
}

static void unplace(Job *job) {
    Heap *scheduled = &job->manager->jobs->scheduled;
    ticket_leave(&job->queue->rules, &job->ticket);
    if (heap_contains(scheduled, &job->wake))
        heap_remove(scheduled, &job->wake);
}

void job_place(Job *job) {
    unplace(job);
    job->ticket = (Ticket){ { job->row.arrival }, (int) job->row.priority };
    job->wake.key = job->row.scheduled_at;
    if (job->row.scheduled_at > 0 && job->row.scheduled_at > clock_now(CLOCK_REALTIME))
        heap_add(&job->manager->jobs->scheduled, &job->wake);
    else if (!job->row.is_held && job->n_parents == 0)
        ticket_enter(&job->queue->rules, &job->ticket, queue_route(job->queue, job->row.routing_data));
}

void job_join_queue(Job *job, Queue *queue) {
    job->queue = queue;
    TAILQ_INSERT_TAIL(&queue->jobs, job, on_queue);
    queue->n_waiting++;
    job_place(job);
}

static void leave_queue(Job *job) {
    if (job->row.state != JOB_WAITING || !job->queue)
        return;
    unplace(job);
    TAILQ_REMOVE(&job->queue->jobs, job, on_queue);
    job->queue->n_waiting--;
}

void job_enqueue(Job *job, Queue *queue) {
    struct Jobs *jobs = job->manager->jobs;
    leave_queue(job);
    /* Serials and arrivals come from one counter, so a job that arrives again is behind all that are there. */
    job->row.arrival = job->row.arrival == 0 ? job->row.serial : ++jobs->last_serial;
    jobs->counters_changed = true;
    job->row.state = JOB_WAITING;
    job->row.queue = queue->id;
    TEXT_SET(job->row.subsystem, *queue->id.name ? "" : queue->subsystem->id.name);
    job_join_queue(job, queue);
    job_changed(job);
    manager_want_turn(job->manager);
}

void job_depend(Job *job, Job *parent) {
    if (!parent->dependants)
        parent->dependants = value_new_list();
    value_append(parent->dependants, value_new_number(job->row.serial));
    job->n_parents++;
}

static void count_active(Job *job, int change) {
    Activity *activity = job->activity;
    admission_count(&activity->subsystem->gate, job->queue ? &job->queue->rules : NULL, activity->counted_priority,
                    activity->route, change);
    job->manager->jobs->n_active += change;
}

void job_attach(Job *job, Subsystem *subsystem, Site *site) {
    const Value *details = job->row.details;
    Activity *activity = job->activity = NEW(Activity);
    *activity = (Activity){ subsystem, site, subsystem_route(subsystem, value_get_number(details, "route", 0)),
                            (int) job->row.priority, value_get(details, "kill_at") != NULL };
    activity->turn = contender_new(value_get_number(details, "run_priority", 50),
                                   value_get_number(details, "time_slice_ms", 0) * MILLISECOND, job->row.arrival,
                                   clock_now(CLOCK_MONOTONIC));
    count_active(job, 1);
    vector_append(&subsystem->jobs, job);
    site_add_job(site, job);
}

static void detach(Job *job) {
    Activity *activity = job->activity;
    value_set_number(job->row.details, "ineligible_ms", pool_ineligible_time(job) / MILLISECOND);
    count_active(job, -1);
    vector_remove(&activity->subsystem->jobs, job);
    site_remove_job(activity->site, job);
    free(activity->cgroup);
    free(TAKE(job->activity));
}

static void set_limit(Value *details, const char *key, int64_t limit, int64_t unit) {
    if (limit != NO_LIMIT)
        value_set_number(details, key, limit * unit);
}

void job_activate(Job *job, Subsystem *subsystem, int64_t pool_id, const Object *class, int64_t route) {
    Site *site = site_for_pool_id(subsystem, pool_id);
    Value *details = job_details(job);
    leave_queue(job);
    job->row.state = JOB_ACTIVE;
    TEXT_SET(job->row.subsystem, subsystem->id.name);
    unset_details(job, RESULT_FIELDS " detail");
    value_set_number(details, "step", value_get_number(details, "step", 0) + 1);
    value_set_number(details, "started_at", clock_now(CLOCK_REALTIME));
    value_set_number(details, "route", route);
    value_set_text(details, "pool", site->pool->name.text);
    value_set_text(details, "class", object_name(class).text);
    value_set_number(details, "run_priority", object_number(class, "RUNPTY"));
    value_set_number(details, "time_slice_ms", object_number(class, "TIMESLICE"));
    set_limit(details, "cpu_limit_ms", object_number(class, "CPUTIME"), 1);
    set_limit(details, "memory_limit_kb", object_number(class, "MAXTMPSTG"), 1024);
    set_limit(details, "task_limit", object_number(class, "MAXTHD"), 1);
    value_merge(details, value_get(details, "overrides"));

    job_attach(job, subsystem, site);
    job_changed(job);
    history_add_job(job, LOG_INFO, "CPF1124", "Job %s started in subsystem %s, pool %s.", job_id(&job->row).text,
                    subsystem->id.name, site->pool->name.text);
}

Value *job_orders(const Job *job, const char *kind) {
    const Value *details = job->row.details;
    Value *orders = channel_record(kind);
    value_set_number(orders, "serial", job->row.serial);
    value_set(orders, "step", value_ref(value_get(details, "step")));
    value_set_flag(orders, "held", job->row.is_held);
    value_set_flag(orders, "ineligible", job->activity->turn.is_ineligible);
    value_set_number(orders, "weight", run_priority_weight(job->activity->turn.run_priority));
    value_set(orders, "memory_limit_kb", value_ref(value_get(details, "memory_limit_kb")));
    value_set(orders, "task_limit", value_ref(value_get(details, "task_limit")));
    if (job_is_ending(job)) {
        int64_t grace = value_get_number(details, "kill_at", 0) - clock_now(CLOCK_REALTIME);
        value_set_text(orders, "end_reason", end_reason_to_text(END_CANCELLED));
        value_set_number(orders, "grace", LARGER(grace, 0));
    }
    return orders;
}

static char *explain(const Job *job, EndReason reason, const Value *result) {
    const Value *details = job->row.details;
    if (reason == END_TIMED_OUT)
        return text_format("It ran past its limit of %s.", duration_text(value_get_number(details, "timeout", 0)).text);
    if (reason == END_OUT_OF_MEMORY && value_get_flag(result, "own_limit"))
        return text_format("It was killed for memory at its own limit of %s. CHGCLS %s MAXTMPSTG(%" PRId64
                           ") would double that.",
                           size_text(value_get_number(details, "memory_limit_kb", 0)).text,
                           value_get_text(details, "class"), value_get_number(details, "memory_limit_kb", 0) / 512);
    if (reason == END_OUT_OF_MEMORY && job->activity)
        return site_explain_memory_kill(job->activity->site);
    if (reason == END_CANCELLED && !value_get_text(result, "detail"))
        return text_copy(job_is_ending(job) ? value_get_text(details, "detail") : "Its subsystem was stopped.");
    return text_copy(value_get_text(result, "detail"));
}

static Label outcome_text(const Job *job, EndReason reason) {
    int64_t signal = value_get_number(job->row.details, "signal", 0);
    if (reason == END_EXITED)
        return label_format("exit code %" PRId64, value_get_number(job->row.details, "exit_code", 0));
    return reason == END_SIGNALED ? label_format("signal %" PRId64, signal)
                                  : label_format("%s", end_reason_to_text(reason));
}

static void begin_next_step(Job *job, const Value *next, Subsystem *subsystem) {
    QualifiedName queue = qualified_name_split(value_get_text(next, "queue"));
    store_put_command(job->manager->store, job->row.serial, value_get(next, "command"));
    text_replace(&job->row.routing_data, value_get_text(next, "routing_data"));
    AUTO_VALUE Value *initiator = value_ref(value_get(job->row.details, "initiator"));
    unset_details(job, RESULT_FIELDS " " PLACE_DETAILS);
    job_enqueue(job, *queue.name ? queue_get(job->manager, &queue) : job->queue);
    /* RRTJOB keeps the slot that it had. Only a full routing entry, or an ending subsystem, makes it wait. */
    if (*queue.name || !dispatch_is_open(subsystem) || !job->ticket.lane || gate_is_full(job->ticket.lane->route))
        return;
    dispatch_start(job, subsystem);
    if (initiator)
        value_set(job->row.details, "initiator", TAKE(initiator));
}

static bool retry(Job *job, EndReason reason) {
    Value *details = job->row.details;
    int64_t attempt = value_get_number(details, "attempt", 1);
    if (reason == END_CANCELLED || reason == END_NOT_STARTED || attempt > value_get_number(details, "retries", 0) ||
        value_get_flag(details, "purge") || !catalog_get(&job->manager->catalog, &job_queue_type, &job->row.queue))
        return false;
    int64_t delay = SMALLER(FIRST_RETRY_DELAY << SMALLER(attempt - 1, 20), LONGEST_RETRY_DELAY);
    history_add_job(job, LOG_NOTICE, "SBS4001", "Attempt %" PRId64 " of job %s failed: %s. The next is in %s.", attempt,
                    job_id(&job->row).text, outcome_text(job, reason).text, duration_text(delay).text);
    unset_details(job, RESULT_FIELDS " " PLACE_DETAILS);
    value_set_number(details, "attempt", attempt + 1);
    job->row.scheduled_at = clock_now(CLOCK_REALTIME) + delay;
    job_enqueue(job, job->queue);
    return true;
}

static void end(Job *job, EndReason reason, bool has_failed) {
    leave_queue(job);
    job->row.state = JOB_ENDED;
    job->row.is_held = false;
    job->row.ended_at = clock_now(CLOCK_REALTIME);
    job->row.end_reason = reason;
    job->row.has_failed = has_failed;
    job->row.log_bytes = SMALLER(value_get_number(job->row.details, "log_bytes", 0), LARGEST_LOG_BYTES);
    unset_details(job, "log_bytes overrides after");
    job->queue = NULL;
    job_count(job, -1);
    job_changed(job);
    vector_append(&job->manager->jobs->ended, job);
    manager_want_turn(job->manager);

    const char *detail = value_get_text(job->row.details, "detail");
    history_add_job(job, has_failed ? LOG_NOTICE : LOG_INFO, "CPF1164", "Job %s ended: %s.%s%s", job_id(&job->row).text,
                    outcome_text(job, reason).text, detail ? " " : "", detail ? detail : "");
}

void job_finish(Job *job, const Value *result) {
    Value *details = job_details(job);
    EndReason reason = end_reason_from_text(value_get_text(result, "reason"));
    reason = reason == END_NONE ? END_LOST : reason;
    AUTO_FREE char *detail = explain(job, reason, result);
    AUTO_VALUE Value *next_step = reason == END_LOST ? NULL : value_ref(value_get(details, "next_step"));
    Subsystem *subsystem = job->activity ? job->activity->subsystem : NULL;
    bool was_told_to_end = job_is_ending(job);

    VALUE_FOREACH_MEMBER (member, result)
        if (words_contain(RESULT_FIELDS, member.key) ||
            (text_equal(member.key, "log_bytes") && value_number(member.value, 0) > 0))
            value_set(details, member.key, value_ref(member.value));
    value_set_text(details, "detail", detail);
    if (job->activity)
        detach(job);
    unset_details(job, STEP_DETAILS);

    bool has_failed = reason != END_EXITED || value_get_number(details, "exit_code", -1) != 0;
    if (next_step && subsystem)
        begin_next_step(job, next_step, subsystem);
    else if (!has_failed || was_told_to_end || !retry(job, reason))
        end(job, reason, has_failed);
}

void job_abort(Job *job, EndReason reason, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    AUTO_VALUE Value *result = value_new_record();
    value_set(result, "detail", value_take_text(text_formatv(format, arguments)));
    va_end(arguments);
    value_set_text(result, "reason", end_reason_to_text(reason));
    job_finish(job, result);
}

void job_cancel(Job *job, int64_t grace, const char *why) {
    if (!job->activity) {
        job_abort(job, END_CANCELLED, "%s", why);
        return;
    }
    Value *details = job->row.details;
    int64_t kill_at = clock_now(CLOCK_REALTIME) + SMALLER(grace, LONGEST_GRACE);
    if (kill_at >= value_get_number(details, "kill_at", NO_LIMIT) && !value_get(details, "next_step"))
        return;
    value_set_number(details, "kill_at", SMALLER(kill_at, value_get_number(details, "kill_at", NO_LIMIT)));
    value_set_text(details, "detail", why);
    value_unset(details, "next_step");
    job->activity->is_ending = true;
    job->row.is_held = false;
    pool_review_turns(job->activity->site->pool);
    job_changed(job);
}

void job_hold(Job *job, bool is_held, const char *why) {
    job->row.is_held = is_held;
    if (why || job->row.details)
        value_set_text(job_details(job), "detail", why);
    if (job->activity)
        pool_review_turns(job->activity->site->pool);
    else
        job_place(job);
    job_changed(job);
}

/* A list, not recursion: a chain of dependants may be very long. */
void jobs_settle_dependants(Manager *manager) {
    struct Jobs *jobs = manager->jobs;
    while (jobs->n_settled < jobs->ended.count) {
        const Job *parent = jobs->ended.items[jobs->n_settled++];
        VALUE_FOREACH (serial, parent->dependants) {
            Job *job = job_by_serial(manager, value_number(serial, 0));
            if (!job || job->row.state != JOB_WAITING)
                continue;
            if (parent->row.has_failed)
                job_abort(job, END_NOT_STARTED, "It was to run after %s, which did not succeed.",
                          job_id(&parent->row).text);
            else if (--job->n_parents == 0)
                job_place(job);
        }
    }
}
