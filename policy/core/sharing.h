/* What the core knows of queues that several hosts share. Their jobs are in a database, the spool, and each member has
 * a mirror of them all, so that looking works as for any job. Only the spool changes them: a member asks it, and learns
 * the outcome as the others do. policy/spool/ does the talking. */
#pragma once

#include "policy/core/module.h"
#include "policy/core/submission.h"

#define SHARED_JOBS_PER_SUBMISSION 10000
/* The user of a shared job who has no account on this host. */
#define UNKNOWN_UID ((uid_t) -1)

/* What is not set stays as it is. */
typedef struct JobChange {
    Optional priority, scheduled_at;
    Queue *queue;
    const JobRequest *request; /* all of it. This is always set */
    const Value *affinity;     /* an empty list for any member */
    bool needs_waiting_job;
} JobChange;

/* Those that take a call have the caller's authority checked already. They give CALL_DEFERRED, and answer it once the
 * mirror shows what they did. Several may follow each other in one call. */
struct Sharing {
    int (*submit)(Call *call, uid_t submitter, const Submission *submission, SubmissionReply reply);
    /* For a schedule entry. It is stored, and sent when it can be. */
    int (*submit_later)(Manager *manager, uid_t submitter, const Submission *submission, Report *report);

    int (*hold)(Call *call, const Job *job, bool is_held);
    int (*cancel)(Call *call, const Job *job, const Cancellation *cancellation);
    int (*signal)(Call *call, const Job *job, int number);
    int (*change)(Call *call, const Job *job, const JobChange *change);
    int (*hold_queue)(Call *call, const Queue *queue, bool is_held);
    int (*clear_queue)(Call *call, const Queue *queue, const char *why);
    int (*open_log)(Call *call, const Job *job); /* gives 0 if the log is on this host */

    /* Refuses a job that may not be run again from this host, on whichever queue. It gives 0, and defers nothing. */
    int (*check_rerun)(Call *call, const Job *original);
    /* Whether what holds a shared job back is something else than would hold a local one. */
    bool (*explain)(const Job *job, Obstacle *ret);
    /* Whether it needs more than a pool of that size, and another member that could run it has a larger one. */
    bool (*fits_better_elsewhere)(Job *job, int64_t pool_kb);
    /* Whether this member is to select no more work. */
    bool (*is_draining)(const Manager *manager);
    /* Why this member cannot use the spool, or NULL. */
    const char *(*trouble)(const Manager *manager);
};

/* NULL for a local job. */
static inline SharedJob *job_shared(const Job *job) {
    return job->row.details ? job->row.details->shared : NULL;
}

/* Whether it is shared, and does not run here. */
static inline bool job_is_remote(const Job *job) {
    return job_shared(job) && !job->activity;
}

/* shared-job.c: the mirror's changes of state. */

/* Takes over a row that has its number, its names and its details. Follow with job_wait_in_spool(). */
Job *job_new_shared(Manager *manager, JobRow *row);
void job_set_users(Job *job, uid_t uid, uid_t submitter);
void job_wait_in_spool(Job *job, Queue *queue, int64_t arrival);
/* It is active, but has no processes here. */
void job_go_elsewhere(Job *job);
/* For the run here that has just ended, or that could not begin. The spool decides what follows. */
void job_keep_outcome(Job *job, const RunOutcome *outcome);
void job_end_in_spool(Job *job, EndReason reason, bool has_failed, int64_t ended_at);
/* Whether its hooks, and what is said of its end, are this host's to see to. */
bool job_is_followed_up_here(const Job *job);

/* claims.c: a shared job that is selected is not started, but claimed. It keeps its place until the spool answers. */

void job_set_standing(Job *job, Standing standing);
/* Claims a selected job, or has it passed over. Returns false if its queue must wait instead. */
bool claim_job(Job *job, Subsystem *subsystem);
/* Whoever selects jobs counts the claimed ones in (1) as active before, and out (-1) after. */
void claims_count(Manager *manager, int change);
const Vector *claims_list(const Manager *manager);
void claims_drop(Manager *manager);
