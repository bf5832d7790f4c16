/* For the files that carry out job.h and sharing.h alone: keeping the table of unfinished jobs. */
#pragma once

#include "policy/core/job.h"

/* Jobs that wait for a time. */
typedef struct Alarms {
    Heap heap;
    sd_event_source *timer;
    int64_t timer_due;
} Alarms;

struct Jobs {
    void *by_serial; /* the unfinished, and those that ended in this transaction */
    int64_t last_serial, last_number;
    int64_t n_unfinished, n_active, n_elsewhere;
    Vector tallies;
    Vector claims;
    Alarms scheduled, retrying; /* on the wall clock, and on the steady one */
    const JobDriver *drivers[JOB_TYPE_COUNT];

    /* Of this transaction. */
    Vector changed, ended;
    Vector borrowed;           /* ended jobs that were read from the store */
    size_t n_saved, n_settled; /* of changed, and of ended */
    bool counters_changed;
};

#define LONGEST_RETRY_DELAY HOUR

/* Takes the row over. */
Job *job_register(Manager *manager, JobRow *row);
void job_set_state(Job *job, JobState state);
void activity_free(Activity *activity);
/* Counts a job in (1) or out (-1) of the unfinished. */
void job_count(Job *job, int change);
/* The same for those of its queue that are active elsewhere. job_leave_queue() counts it out. */
void job_count_elsewhere(Job *job, int change);
/* Puts it on a queue without changing its place in the order of arrival. */
void job_join_queue(Job *job, Queue *queue);
/* Gives an active job its Activity, from what its row says. */
void job_attach(Job *job, Subsystem *subsystem, PoolSlice *slice);
/* These undo the last two. */
void job_leave_queue(Job *job);
void job_detach(Job *job);
/* When it stops waiting. */
void job_note_clock_step(Job *job);
/* For a job that is to wait again. */
void job_forget_run(Job *job);
void job_end(Job *job, EndReason reason, bool has_failed);
/* Ends or releases the jobs that wait for those that have ended. */
void jobs_settle_dependants(Manager *manager);
