/* A job's life: waiting, active, ended. Unfinished jobs are in memory; ended ones are only in the store. */
#pragma once

#include <sys/queue.h>

#include "policy/manager.h"
#include "policy/rules/admission.h"
#include "policy/rules/turns.h"

typedef struct Site Site;

/* What a job has while it is active. */
typedef struct Activity {
    Subsystem *subsystem;
    Site *site;
    Gate *route;
    int counted_priority;
    bool is_ending; /* it has a kill_at. Every job in a pool is asked this whenever one starts or ends */

    /* The job's driver fills these in. */
    pid_t pid;
    char *cgroup;
    const char *waits_as; /* a constant such as "PSRW", while it knows what the job waits for */
    bool is_started;      /* the driver has been told */

    Contender turn;
    int64_t ineligible_time, ineligible_since;
    struct {
        int64_t cpu_time;
        unsigned n_threads, n_idle;
    } sample;
    bool needs_push;
} Activity;

/* What row.details may hold, beside fields of the jobs view:
 *   after, retries, timeout, asp_group, overrides   from its submission and from CHGJOB
 *   step, monitor                                   which run of it this is, and under which monitor
 *   route, program                                  from its routing entry
 *   time_slice_ms, cpu_limit_ms, memory_limit_kb, task_limit   from its class, as is run_priority
 *   kill_at                                         it has been told to end, and is killed then
 *   next_step                                       TFRBCHJOB or RRTJOB: queue, routing_data, command
 *   purge                                           it is to be removed when it ends */
struct Job {
    JobRow row;
    Manager *manager;
    Queue *queue; /* that it waits on, or came from */
    TAILQ_ENTRY(Job) on_queue;
    Ticket ticket;
    HeapNode wake;
    size_t n_parents;  /* that have not ended */
    Value *dependants; /* their serials */
    Activity *activity;
    bool is_unsaved, is_listed; /* the second: in Jobs.changed */
};

/* Runs the jobs of some types: the subsystem's monitor, or another supervisor. */
typedef struct JobDriver {
    /* After the commit, for an active job that is new or has changed: brings its processes into line with
     * job_orders(). It reports the end with job_finish(). */
    void (*push)(Job *job);
} JobDriver;

struct Jobs {
    void *by_serial; /* the unfinished, and those that ended in this turn */
    int64_t last_serial, last_number;
    int64_t n_unfinished, n_active;
    Vector tallies;
    Heap scheduled;
    sd_event_source *timer;
    int64_t timer_due;
    const JobDriver *drivers[JOB_TYPE_COUNT];

    /* Of this turn. */
    Vector changed, ended;
    Vector borrowed;           /* ended jobs that were read from the store */
    size_t n_saved, n_settled; /* of changed, and of ended */
    bool counters_changed;
};

/* One user's unfinished jobs. */
typedef struct Tally {
    uid_t submitter;
    int64_t n_jobs, n_batch;
} Tally;

Tally *jobs_tally(Manager *manager, uid_t submitter);

/* A job that is numbered but nowhere yet. Fill in its row, then call job_enqueue() or job_activate(). */
Job *job_new(Manager *manager, JobType type, uid_t uid, uid_t submitter, const char *name, const char *routing_data);
/* Puts a waiting job at the end of a queue. */
void job_enqueue(Job *job, Queue *queue);
/* Makes it wait for another unfinished job. */
void job_depend(Job *job, Job *parent);
/* After a change to a waiting job's hold, priority or time, or to who has its queue. */
void job_place(Job *job);

/* Makes it active in one of the subsystem's pools. The route is its routing entry's number, or 0. */
void job_activate(Job *job, Subsystem *subsystem, int64_t pool_id, const Object *class, int64_t route);
/* Ends its run as a monitor's result says. It may then wait again, for a retry or its next routing step. */
void job_finish(Job *job, const Value *result);
void job_abort(Job *job, EndReason reason, const char *format, ...) PRINTF_LIKE(3);
/* Ends a waiting job. An active one gets SIGTERM, and is killed after the grace, which may be NO_LIMIT. */
void job_cancel(Job *job, int64_t grace, const char *why);
void job_hold(Job *job, bool is_held, const char *why);

/* Has the row saved, and for an active job its driver told. */
void job_changed(Job *job);
/* Only the second: for what is not stored. */
void job_push(Job *job);
Value *job_details(Job *job);
/* What an active job should be like: the members of the monitor protocol's "adjust". */
Value *job_orders(const Job *job, const char *kind);
bool job_is_ending(const Job *job);

Label job_id(const JobRow *row);
const char *job_status(const Job *job);
const char *job_type_to_text(JobType type);

/* Unfinished, or ended in this turn. */
Job *job_by_serial(const Manager *manager, int64_t serial);
/* The job in memory for a row, or one that takes the row over and lasts until the turn ends. */
Job *job_from_row(Manager *manager, JobRow *row);

/* Writes the changed jobs to the store, so that a search finds them. */
void jobs_flush(Manager *manager);
/* Frees what the turn has left behind, and returns how many jobs it touched. */
size_t jobs_end_turn(Manager *manager);
