/* A job's changes of state. */
#include <inttypes.h>

#include "common/base/state.h"
#include "common/model/system-value.h"
#include "common/model/tables/types.h"
#include "policy/core/history.h"
#include "policy/core/job-size.h"
#include "policy/core/job-table.h"
#include "policy/core/pool-memory.h"
#include "policy/core/pool.h"
#include "policy/core/queue.h"
#include "policy/core/sharing.h"
#include "policy/core/steady-clock.h"
#include "policy/core/task-shares.h"
#include "policy/rules/pool-shares.h"

#define DEFAULT_RUN_PRIORITY 50
/* For a grace without limit, which must still fit in a sum. */
#define LONGEST_GRACE (3650 * DAY)
#define ENDJOB_USUAL_DELAY (30 * SECOND)

/* clang-format off */
static const StateRow states[] = {
    [JOB_NEW] = { "new", STATE_BIT(JOB_WAITING) | STATE_BIT(JOB_ACTIVE) },
    /* It may move to another queue. */
    [JOB_WAITING] = { "waiting", STATE_BIT(JOB_WAITING) | STATE_BIT(JOB_ACTIVE) | STATE_BIT(JOB_ENDED) },
    /* It waits again for a retry, or for its next routing step. */
    [JOB_ACTIVE] = { "active", STATE_BIT(JOB_WAITING) | STATE_BIT(JOB_ENDED) },
    [JOB_ENDED] = { "ended" },
};
/* clang-format on */

const char *job_type_to_text(JobType type) {
    static const char *const names[] = { "batch", "autostart", "communications", "prestart", "interactive" };
    return names[type];
}

Label job_id(const JobRow *row) {
    return label_format("%06" PRId64 "/%s/%s", row->number, row->user, row->name);
}

const char *job_title(const JobRow *row) {
    return row->details && row->details->request.label ? row->details->request.label : row->name;
}

bool job_went_wrong(const JobRow *row) {
    return row->has_failed && row->end_reason != END_CANCELLED;
}

Label job_cgroup_label(const Job *job) {
    return label_format("%06" PRId64 "-%s", job->row.number, job->row.name);
}

bool job_is_held(const Job *job) {
    return job->row.is_held && !(job->activity && job->activity->failed_to_freeze);
}

bool job_is_ineligible(const Job *job) {
    return job->activity && job->activity->turn.is_ineligible && !job->activity->failed_to_freeze;
}

/* NULL if it waits for no time. */
static Heap *waits_in(const Job *job) {
    struct Jobs *jobs = job->manager->jobs;
    if (heap_contains(&jobs->scheduled.heap, &job->wake))
        return &jobs->scheduled.heap;
    return heap_contains(&jobs->retrying.heap, &job->wake) ? &jobs->retrying.heap : NULL;
}

const char *job_status(const Job *job) {
    if (job->row.state == JOB_ENDED)
        return "ended";
    if (job_is_held(job))
        return "held";
    if (job->row.state == JOB_ACTIVE)
        return job_is_ineligible(job) ? "ineligible" : "running";
    return waits_in(job) ? "scheduled" : "queued";
}

const JobDetails *job_details(const Job *job) {
    static const JobDetails none;
    return job->row.details ? job->row.details : &none;
}

JobDetails *job_edit_details(Job *job) {
    if (!job->row.details)
        job->row.details = NEW(JobDetails);
    return job->row.details;
}

bool job_is_ending(const Job *job) {
    return job->activity && job_details(job)->run.kill_at.is_set;
}

bool job_ends_freely(const Job *job) {
    return job_is_ending(job) && !job_details(job)->run.stays_limited;
}

void job_set_state(Job *job, JobState state) {
    state_check_change(states, "Job", job_id(&job->row).text, (int) job->row.state, state);
    job->row.state = state;
}

static void unplace(Job *job) {
    job_stop_deferring(job);
    ticket_leave(&job->queue->rules, &job->ticket);
    if (waits_in(job))
        heap_remove(waits_in(job), &job->wake);
}

static Ticket ticket_of(const Job *job) {
    /* An initiator takes one job, whatever its size. */
    int64_t n_cpus = job->queue && queue_is_class(job->queue) ? 1 : optional_or(job_details(job)->request.cpus, 1);
    return (Ticket){ { job->row.arrival }, (int) job->row.priority, job->row.uid, LARGER(n_cpus, 1) - 1 };
}

void job_place(Job *job) {
    unplace(job);
    job->ticket = ticket_of(job);
    const JobRun *run = &job_details(job)->run;
    job->wake.key = optional_or(run->retry_at, job->row.scheduled_at);
    if (job->standing == STANDING_GRANTED) {
        /* No other may take the place that it was claimed for. */
        job->ticket.priority = 0;
        ticket_enter(&job->queue->rules, &job->ticket, queue_route(job->queue, job->row.routing_data));
    } else if (run->retry_at.is_set && job->wake.key > steady_now(job->manager))
        heap_add(&job->manager->jobs->retrying.heap, &job->wake);
    else if (!run->retry_at.is_set && job->wake.key > 0 && job->wake.key > clock_now(CLOCK_REALTIME))
        heap_add(&job->manager->jobs->scheduled.heap, &job->wake);
    else if (!job->row.is_held && job->n_parents == 0 && job->standing != STANDING_BARRED &&
             job->standing != STANDING_CLAIMED)
        ticket_enter(&job->queue->rules, &job->ticket, queue_route(job->queue, job->row.routing_data));
}

void job_schedule(Job *job, int64_t moment) {
    if (moment != job->row.scheduled_at && job->row.details)
        job->row.details->run.retry_at = (Optional){ 0 };
    job->row.scheduled_at = moment;
}

int64_t job_ended_run_time(const JobRow *row) {
    const JobRun *run = row->details ? &row->details->run : NULL;
    return run && run->started_at > 0 ? LARGER(row->ended_at - run->started_at - run->clock_step, 0) : 0;
}

int64_t job_run_time(const Job *job) {
    const JobRun *run = &job_details(job)->run;
    if (job->row.state == JOB_ENDED || run->started_at == 0)
        return job_ended_run_time(&job->row);
    int64_t step = job->activity ? steady_skew(job->manager) - run->clock_skew : run->clock_step;
    return LARGER(clock_now(CLOCK_REALTIME) - run->started_at - step, 0);
}

int64_t job_waiting_time(const Job *job) {
    const JobDetails *details = job_details(job);
    int64_t until = details->run.started_at > 0 ? details->run.started_at : job->row.ended_at;
    if (until == 0)
        until = clock_now(CLOCK_REALTIME) - (steady_skew(job->manager) - job->clock_skew);
    return LARGER(until - job->row.submitted_at - details->waiting_clock_step, 0);
}

void job_note_clock_step(Job *job) {
    int64_t skew = steady_skew(job->manager);
    job_edit_details(job)->waiting_clock_step += skew - job->clock_skew;
    job->clock_skew = skew;
}

void job_join_queue(Job *job, Queue *queue) {
    job->queue = queue;
    TAILQ_INSERT_TAIL(&queue->jobs, job, on_queue);
    queue->n_waiting++;
    queue->n_shared += job_shared(job) != NULL;
    job_place(job);
}

void job_count_elsewhere(Job *job, int change) {
    job->is_elsewhere = change > 0;
    job->queue->n_elsewhere += change;
    job->manager->jobs->n_elsewhere += change;
}

void job_leave_queue(Job *job) {
    if (job->is_elsewhere)
        job_count_elsewhere(job, -1);
    if (job->row.state != JOB_WAITING || !job->queue)
        return;
    unplace(job);
    TAILQ_REMOVE(&job->queue->jobs, job, on_queue);
    job->queue->n_waiting--;
    job->queue->n_shared -= job_shared(job) != NULL;
}

void job_enqueue(Job *job, Queue *queue) {
    struct Jobs *jobs = job->manager->jobs;
    job_leave_queue(job);
    /* Serials and arrivals come from one counter, so a job that arrives again is behind all that are there. */
    job->row.arrival = job->row.arrival == 0 ? job->row.serial : ++jobs->last_serial;
    jobs->counters_changed = true;
    job_set_state(job, JOB_WAITING);
    job->row.queue = queue->id;
    TEXT_SET(job->row.subsystem, *queue->id.name ? "" : queue->subsystem->id.name);
    job_join_queue(job, queue);
    job_changed(job);
    manager_want_transaction(job->manager);
}

/* Those that were cancelled would else pile up for as long as the parent waits. */
static Value *unfinished_among(const Manager *manager, const Value *serials) {
    Value *unfinished = value_new_list();
    VALUE_FOREACH (serial, serials)
        if (job_by_serial(manager, value_number(serial, 0)))
            value_append(unfinished, value_ref(serial));
    return unfinished;
}

void job_depend(Job *job, Job *parent, Dependency dependency) {
    Value **dependants = &parent->dependants[dependency];
    size_t count = value_count(*dependants);
    /* At each power of two, so that it costs little for each job. */
    if ((count & (count - 1)) == 0)
        value_replace(dependants, unfinished_among(job->manager, *dependants));
    value_append(*dependants, value_new_number(job->row.serial));
    job->n_parents++;
}

static void count_active(Job *job, int change) {
    Activity *activity = job->activity;
    QueueRules *queue = job->queue ? &job->queue->rules : NULL;
    if (queue)
        admission_advance(queue, clock_now(CLOCK_MONOTONIC));
    admission_count(&activity->subsystem->capacity, queue, &activity->counted, activity->route, change);
    job->manager->jobs->n_active += change;
}

void job_attach(Job *job, Subsystem *subsystem, PoolSlice *slice) {
    const JobRun *run = &job_details(job)->run;
    job->activity = NEW(Activity);
    *job->activity = (Activity){
        .subsystem = subsystem,
        .slice = slice,
        .route = subsystem_route(subsystem, run->route),
        .counted = ticket_of(job),
        .turn = contender_new(job_first_grant(job), optional_or(run->class_values.run_priority, DEFAULT_RUN_PRIORITY),
                              run->class_values.time_slice_ms.value * MILLISECOND, clock_now(CLOCK_MONOTONIC)),
    };
    job->activity->turn.n_cpus = (unsigned) job_details(job)->request.cpus.value;
    job->activity->turn.user = job->row.uid;
    count_active(job, 1);
    vector_append(&subsystem->jobs, job);
    pool_slice_add_job(slice, job);
}

void activity_free(Activity *activity) {
    if (!activity)
        return;
    free(activity->cgroup);
    free(activity->fault);
    free(activity);
}

void job_detach(Job *job) {
    Activity *activity = job->activity;
    JobRun *run = &job_edit_details(job)->run;
    run->clock_step = job->manager->is_new_boot ? 0 : steady_skew(job->manager) - run->clock_skew;
    run->clock_skew = 0;
    job_edit_details(job)->ineligible_ms = optional_of(pool_ineligible_time(job) / MILLISECOND);
    count_active(job, -1);
    vector_remove(&activity->subsystem->jobs, job);
    pool_slice_remove_job(activity->slice, job);
    activity_free(TAKE(job->activity));
    free(TAKE(job->size));
}

static Optional class_limit(const Object *class, const char *keyword, int64_t unit) {
    int64_t limit = object_number(class, keyword);
    return limit == NO_LIMIT ? (Optional){ 0 } : optional_of(limit * unit);
}

ClassValues job_class_values(const Job *job, const Object *class) {
    const JobRequest *request = &job_details(job)->request;
    ClassValues values = { 0 };
    if (class)
        values = (ClassValues){
            .run_priority = optional_of(object_number(class, "RUNPTY")),
            .time_slice_ms = optional_of(object_number(class, "TIMESLICE")),
            .cpu_limit_ms = class_limit(class, "CPUTIME", 1),
            .memory_limit_kb = class_limit(class, "MAXTMPSTG", 1024),
            .task_limit = class_limit(class, "MAXTHD", 1),
        };
    if (request->overrides)
        class_values_merge(&values, request->overrides);
    if (request->reductions)
        class_values_reduce(&values, request->reductions);
    return values;
}

void job_activate(Job *job, Subsystem *subsystem, int64_t pool_id, const Object *class, int64_t route) {
    PoolSlice *slice = pool_slice_for_pool_id(subsystem, pool_id);
    job_leave_queue(job);
    job_set_state(job, JOB_ACTIVE);
    TEXT_SET(job->row.subsystem, subsystem->id.name);

    JobDetails *details = job_edit_details(job);
    JobRun *run = &details->run;
    details->figures = (JobFigures){ 0 };
    record_set_text(&details->explanation, NULL);
    run->number++;
    run->started_at = clock_now(CLOCK_REALTIME);
    job_note_clock_step(job);
    run->clock_skew = job->clock_skew;
    run->retry_at = (Optional){ 0 };
    run->route = route;
    record_set_text(&run->pool, slice->pool->name.text);
    record_set_text(&run->class, object_name(class).text);
    run->class_values = job_class_values(job, class);

    job_attach(job, subsystem, slice);
    job_changed(job);
    history_add_job(job, LOG_INFO, "CPF1124", "Job %s started in subsystem %s, pool %s.", job_id(&job->row).text,
                    subsystem->id.name, slice->pool->name.text);
}

JobOrder job_order(const Job *job) {
    const JobRun *run = &job_details(job)->run;
    int64_t memory_limit_kb = job_memory_limit_kb(job, optional_or(run->class_values.memory_limit_kb, NO_LIMIT));
    JobOrder order = {
        .id = { job->row.serial, run->number },
        .is_held = job->row.is_held,
        .is_ineligible = job->activity->turn.is_ineligible,
        .weight = optional_of(run_priority_weight(job->activity->turn.grant.run_priority)),
        .memory_limit_kb = memory_limit_kb == NO_LIMIT ? (Optional){ 0 } : optional_of(memory_limit_kb),
        .cpu_limit = job_details(job)->request.cpus,
        .grant = job_memory_order(job),
        .task_limit = job_task_limit(job),
        .lease_until = job_shared(job) ? job_shared(job)->lease_until : (Optional){ 0 },
    };
    if (job_is_ending(job)) {
        int64_t grace = run->kill_at.value - steady_now(job->manager);
        order.end_reason = END_CANCELLED;
        order.grace = LARGER(grace, 0);
        order.stays_limited = run->stays_limited;
    }
    return order;
}

void job_take_process(Job *job, const JobProcess *process) {
    Activity *activity = job->activity;
    if (process->fault && !text_equal(process->fault, activity->fault))
        history_add_job(job, LOG_WARNING, "SBS4003", "Job %s: %s This is tried again each second.",
                        job_id(&job->row).text, process->fault);
    activity->pid = (pid_t) process->pid;
    activity->failed_to_freeze = process->failed_to_freeze;
    text_replace(&activity->cgroup, process->cgroup);
    text_replace(&activity->fault, process->fault);
    job_take_memory(job, process);
}

void job_cancel(Job *job, int64_t grace, const char *why) {
    if (!job->activity) {
        job_abort(job, END_CANCELLED, "%s", why);
        return;
    }
    JobDetails *details = job_edit_details(job);
    JobRun *run = &details->run;
    int64_t kill_at = steady_now(job->manager) + SMALLER(grace, LONGEST_GRACE),
            before = optional_or(run->kill_at, NO_LIMIT);
    if (kill_at >= before && !run->next_routing_step && !run->is_stopped_by_host)
        return;
    run->is_stopped_by_host = run->stays_limited = run->is_held_by_operator = false;
    run->kill_at = optional_of(SMALLER(kill_at, before));
    routing_step_free(TAKE(run->next_routing_step));
    record_set_text(&details->explanation, why);
    job->row.is_held = false;
    pool_review_turns(job->activity->slice->pool);
    job_changed(job);
}

static void cancel_within_limits(Job *job, int64_t grace, const char *why) {
    bool was_free = job_ends_freely(job), stays_held = job_details(job)->run.is_held_by_operator;
    job_cancel(job, grace, why);
    if (!job->activity || was_free)
        return;
    JobRun *run = &job_edit_details(job)->run;
    run->stays_limited = true;
    run->is_held_by_operator = stays_held;
    job->row.is_held |= stays_held;
}

bool job_is_steerable(const Job *job) {
    return job->activity && job_details(job)->run.monitor && job->activity->subsystem->monitor.steers_runs;
}

void job_cancel_as_asked(Job *job, const Cancellation *cancellation) {
    int64_t usual = immediate_end_grace(&job->manager->catalog);
    if (cancellation->grace <= usual || cancellation->is_by_operator)
        job_cancel(job, cancellation->grace, cancellation->why);
    else if (job_is_steerable(job))
        cancel_within_limits(job, cancellation->grace, cancellation->why);
    else
        job_cancel(job, SMALLER(cancellation->grace, LARGER(usual, ENDJOB_USUAL_DELAY)), cancellation->why);
}

void job_signal(Job *job, int number) {
    job->activity->unsent_signals |= UINT64_C(1) << (number - 1);
    job_push(job);
}

void job_stop_for_host(Job *job, int64_t grace) {
    const JobRun *run = &job_details(job)->run;
    bool was_cancelled = job_is_ending(job) && !run->is_stopped_by_host;
    job_cancel(job, grace, was_cancelled ? job_details(job)->explanation : NULL);
    job_edit_details(job)->run.is_stopped_by_host = !was_cancelled;
}

void job_hold(Job *job, bool is_held, const char *why) {
    job->row.is_held = is_held;
    if ((why || job->row.details) && !job_is_ending(job))
        record_set_text(&job_edit_details(job)->explanation, why);
    if (job->activity)
        pool_review_turns(job->activity->slice->pool);
    else
        job_place(job);
    job_changed(job);
}
