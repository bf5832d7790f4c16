/* A job's life: waiting, active, ended. Unfinished jobs are in memory; ended ones are only in the store. */
#pragma once

#include <sys/queue.h>

#include "policy/core/manager.h"
#include "policy/rules/admission.h"
#include "policy/rules/turns.h"

#define HIGHEST_SIGNAL 64

typedef struct PoolSlice PoolSlice;

/* What a job has while it is active. */
typedef struct Activity {
    Subsystem *subsystem;
    PoolSlice *slice;
    Capacity *route;
    Ticket counted; /* as what it is counted on its queue */

    /* The job's driver fills these in. */
    pid_t pid;
    char *cgroup;
    char *fault; /* why its processes are not as its order says */
    bool failed_to_freeze;
    const char *waits_as; /* a constant such as "PSRW", while it knows what the job waits for */
    bool is_started;      /* the driver has been told */
    bool passes_on;       /* its place, to an offered job: see offers.h */

    Contender turn;
    int64_t ineligible_time, ineligible_since;
    struct {
        int64_t cpu_time;
        unsigned n_threads, n_idle;
    } sample;
    struct ActivityMemory {
        JobMemory heard;
        MemoryGrant sent;
        int64_t most_sent_kb; /* since its supervisor last said that it had the latest */
        bool is_unheard;      /* by this daemon */
    } memory;
    bool needs_push;
    uint64_t unsent_signals; /* bit 0 is signal 1 */
} Activity;

/* Whether a waiting job may start here. */
typedef enum Standing {
    STANDING_OWN,     /* it is local, or has started */
    STANDING_BARRED,  /* it is shared, and this member cannot take it */
    STANDING_OPEN,    /* it can, once the spool agrees */
    STANDING_CLAIMED, /* the spool is being asked */
    STANDING_GRANTED, /* it has agreed. The job starts in this transaction, or goes back */
} Standing;

struct Job {
    JobRow row;
    Manager *manager;
    Queue *queue; /* that it waits on, or came from */
    TAILQ_ENTRY(Job) on_queue;
    Ticket ticket;
    HeapNode wake;
    int64_t clock_skew;                  /* when it was made or loaded, or last stopped waiting */
    size_t n_parents;                    /* that have not ended */
    Value *dependants[DEPENDENCY_COUNT]; /* their serials */
    Activity *activity;
    struct JobSize *size;
    uint32_t n_dependencies; /* as its submitter's tally has them */
    Standing standing;
    bool is_elsewhere;          /* it is shared, and active with no Activity */
    bool is_unsaved, is_listed; /* the second: in Jobs.changed */
};

/* Runs the jobs of some types: the subsystem's monitor, or another supervisor. */
typedef struct JobDriver {
    /* After the commit, for an active job that is new or has changed: brings its processes into line with
     * job_order(). It reports the end with job_finish(). */
    void (*push)(Job *job);
} JobDriver;

/* One user's unfinished jobs. */
typedef struct Tally {
    uid_t user;
    int64_t n_jobs, n_batch, n_dependencies; /* of those that the user has submitted */
    int64_t log_bytes;                       /* of those that run as the user */
} Tally;

Tally *jobs_tally(Manager *manager, uid_t user);
/* Once a new job has its request. */
void job_count_dependencies(Job *job);
/* Notes how large the log of an unfinished job is. */
void job_set_log_bytes(Job *job, int64_t n_bytes);

/* A job that is numbered but nowhere yet. Fill in its row, then call job_enqueue() or job_activate(). */
Job *job_new(Manager *manager, JobType type, uid_t uid, uid_t submitter, const char *name, const char *routing_data);
/* Puts a waiting job at the end of a queue. */
void job_enqueue(Job *job, Queue *queue);
/* Makes it wait for another unfinished job. */
void job_depend(Job *job, Job *parent, Dependency dependency);
/* Whether an ended job lets those start that depend on it so. */
bool job_satisfies(const Job *parent, Dependency dependency);
/* Ends a waiting job whose parent does not. */
void job_pass_over(Job *job, const Job *parent, Dependency dependency);
/* After a change to a waiting job's hold, priority or time, or to who has its queue. */
void job_place(Job *job);

/* Gives it another time at which to start. Follow with job_place(). */
void job_schedule(Job *job, int64_t moment);

/* What it would have if it became active with that class, which may be NULL. */
ClassValues job_class_values(const Job *job, const Object *class);
/* Makes it active in one of the subsystem's pools. The route is its routing entry's number, or 0. */
void job_activate(Job *job, Subsystem *subsystem, int64_t pool_id, const Object *class, int64_t route);
/* Ends its run as its supervisor's result says. It may then wait again, for a retry or its next routing step. */
void job_finish(Job *job, const JobResult *result);
void job_abort(Job *job, EndReason reason, const char *format, ...) PRINTF_LIKE(3);
/* Ends a waiting job. An active one gets SIGTERM, and is killed after the grace, which may be NO_LIMIT. */
void job_cancel(Job *job, int64_t grace, const char *why);
/* The same as someone has asked for it. */
typedef struct Cancellation {
    int64_t grace;
    bool is_by_operator; /* anyone else's long grace must not get the job round what limits it */
    const char *why;
} Cancellation;
void job_cancel_as_asked(Job *job, const Cancellation *cancellation);
/* The same for an active job that only systemd's stop of its subsystem ends. It may be tried again. */
void job_stop_for_host(Job *job, int64_t grace);
void job_hold(Job *job, bool is_held, const char *why);
/* Whether it is active under a monitor that takes signals and changes of a timeout. */
bool job_is_steerable(const Job *job);
void job_signal(Job *job, int number);

/* Has the row saved, and for an active job its driver told. */
void job_changed(Job *job);
/* Only the second: for what is not stored. */
void job_push(Job *job);
const JobDetails *job_details(const Job *job);
/* Follow with job_changed(). */
JobDetails *job_edit_details(Job *job);
/* What an active job should be like, without what it takes to start it. */
JobOrder job_order(const Job *job);
/* Takes what the supervisor of an active job says of it. */
void job_take_process(Job *job, const JobProcess *process);
/* Whether it has been told to stop running, and has not been found to go on. */
bool job_is_held(const Job *job);
bool job_is_ineligible(const Job *job);
bool job_is_ending(const Job *job);
/* Whether it is ending, and is let run so that it can. */
bool job_ends_freely(const Job *job);

/* Whether it has ended in a way that someone should hear of. Whoever cancels a job knows of it. */
bool job_went_wrong(const JobRow *row);
/* A figure that a supervisor has sent, made safe to add up. */
static inline int64_t figure_bounded(Optional figure) {
    return SMALLER(LARGER(figure.value, 0), INT64_C(1) << 40);
}
/* How long its last run has taken, and how long it waited before that, whatever was done to the clock meanwhile. */
int64_t job_run_time(const Job *job);
int64_t job_ended_run_time(const JobRow *row);
int64_t job_waiting_time(const Job *job);
/* Its label, or else its name. */
const char *job_title(const JobRow *row);
/* "exit code 3", "signal 9", "timed-out". */
Label job_outcome_text(const Job *job, EndReason reason);

Label job_id(const JobRow *row);
Label job_cgroup_label(const Job *job);
const char *job_status(const Job *job);
const char *job_type_to_text(JobType type);

void jobs_set_driver(Manager *manager, JobType type, const JobDriver *driver);
const JobDriver *job_driver(const Job *job);

int64_t jobs_count_unfinished(const Manager *manager);
int64_t jobs_count_active(const Manager *manager); /* on this host */
int64_t jobs_count_waiting(const Manager *manager);
/* Oldest first. Clear the result. */
Vector jobs_list_unfinished(const Manager *manager);
/* The next job gets the one after this. */
int64_t jobs_last_serial(const Manager *manager);
/* Of this transaction, in order. Both may grow until the commit. */
const Vector *jobs_changed(const Manager *manager);
const Vector *jobs_ended(const Manager *manager);

/* Unfinished, or ended in this transaction. */
Job *job_by_serial(const Manager *manager, int64_t serial);
/* The job in memory for a row, or one that takes the row over and lasts until the transaction ends. */
Job *job_from_row(Manager *manager, JobRow *row);

/* Writes the changed jobs to the store, so that a search finds them. */
void jobs_flush(Manager *manager);
/* Frees what the transaction has left behind, and returns how many jobs it touched. */
size_t jobs_end_transaction(Manager *manager);
