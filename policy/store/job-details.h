/* What the store keeps of a job beside its columns. The keys are part of the format. Times are microseconds. */
#pragma once

#include "common/protocol/job.h"

/* What the jobs of one submission share: where they run, and their name space. */
typedef struct JobContext {
    const char *directory;
    Optional umask, nice;
    const char *limits;        /* see common/model/soft-limits.h */
    const Value *environment;  /* a list of NAME=value; NULL for a plain one */
    const Value *library_list; /* NULL for QUSRLIBL */
    const char *current_library, *asp_group;
    const char *on_end, *mail, *mail_on; /* what follows each job's end */
    const Value *unknown;
} JobContext;
DECLARE_RECORD(JobContext, job_context)

/* What a job runs. It stays on disk until it is needed. */
typedef struct JobCommand {
    const Value *argv;          /* or */
    const char *request;        /* CL */
    const char *input, *output; /* files for the arguments' program */
    bool shares_output;         /* with other jobs, so it appends */
    /* Of a prestart job, which has no submission. */
    const Value *settings; /* a list of NAME=value */
    const JobContext *context;
    const Value *unknown;
} JobCommand;
DECLARE_RECORD(JobCommand, job_command)

/* What a class gives a job, and CHGJOB may change. A limit may be set to NO_LIMIT. */
typedef struct ClassValues {
    Optional run_priority, time_slice_ms;
    Optional cpu_limit_ms, memory_limit_kb, task_limit;
} ClassValues;
DECLARE_RECORD(ClassValues, class_values)

bool class_values_equal(const ClassValues *a, const ClassValues *b);
/* Takes those of the changes that are set. */
void class_values_merge(ClassValues *values, const ClassValues *changes);
/* Takes those that are worse for the job, and returns whether none of the others is better. */
bool class_values_reduce(ClassValues *values, const ClassValues *changes);

/* How another job must end for this one to start. */
typedef enum Dependency {
    AFTER_SUCCESS,
    AFTER_ANY,
    AFTER_FAILURE,
    DEPENDENCY_COUNT,
} Dependency;

/* What has been asked of a job. It holds for all of its runs. */
typedef struct JobRequest {
    const Value *after[DEPENDENCY_COUNT]; /* lists of serials. Kept after its end only if it failed, for a rerun */
    const char *label;                    /* its name as it was typed */
    const char *hook_of;                  /* the id of the job whose end it follows up */
    bool has_hooks, has_stored_input;     /* so that no other job has to look */
    int64_t retries;
    Optional timeout;
    Optional memory_kb, cpus; /* that it has declared, and is held to */
    const char *asp_group;
    const char *switches;    /* NULL while all are off */
    ClassValues *overrides;  /* from an operator's CHGJOB */
    ClassValues *reductions; /* from its user's. They count only where they are worse */
    bool is_purged;          /* it is to be removed when it ends */

    const char *device; /* of an interactive or a communications job */
    /* Of a communications job */
    const char *communications_entry, *ticket;
    /* Of a prestart job */
    const char *gate;
    int64_t class_place; /* in its entry's CLS */
    /* Of an interactive job */
    JobContext *name_space;
    bool signs_off, ends_connection;
} JobRequest;
DECLARE_RECORD(JobRequest, job_request)

/* By a value of SWS. One that is no mask changes nothing. */
void job_request_change_switches(JobRequest *request, const char *mask);

/* Where TFRBCHJOB, RRTJOB or TFRJOB sends a job when its run has ended. */
typedef struct RoutingStep {
    const char *queue; /* NULL to stay in its subsystem */
    const char *routing_data;
    JobCommand *command;
} RoutingStep;
DECLARE_RECORD(RoutingStep, routing_step)

/* The present run, or the last. */
typedef struct JobRun {
    int64_t number;   /* 0 before the first */
    Optional attempt; /* from its first retry */
    int64_t started_at;
    int64_t clock_step; /* how far the wall clock was set forward while it ran, once it has ended */
    Optional retry_at;  /* on the steady clock, while it waits to be tried again */
    const char *pool, *class;
    Optional initiator, enhanced_type;
    ClassValues class_values; /* only the run priority outlasts the run */

    /* While it is active. */
    const char *monitor;      /* the token of the one that has it */
    int64_t route;            /* its routing entry's number, or 0 */
    const char *program;      /* from that entry */
    Optional kill_at;         /* it has been told to end, and is killed then, on the steady clock */
    bool is_stopped_by_host;  /* that was no user's wish */
    bool stays_limited;       /* until then: holds, turns and CPUTIME apply as before */
    bool is_held_by_operator; /* so its own user cannot release it */
    int64_t clock_skew;       /* at its start */
    RoutingStep *next_routing_step;
} JobRun;
DECLARE_RECORD(JobRun, job_run)

/* What should follow a shared job's run. */
typedef enum OutcomeKind {
    OUTCOME_RAN,       /* its end, or a retry */
    OUTCOME_FINAL,     /* its end: it was told to end */
    OUTCOME_EXCUSED,   /* another attempt, which uses no retry */
    OUTCOME_REFUSED,   /* it could not start on this host, so another may try */
    OUTCOME_UNSTARTED, /* this host has no place for it after all */
} OutcomeKind;

const char *outcome_kind_to_text(OutcomeKind kind);

/* What the member that had a shared job tells the others of its run. */
typedef struct RunOutcome {
    OutcomeKind kind;
    bool has_failed;
    JobResult result;
    int64_t ended_at, run_time;
    const char *subsystem, *pool;
    int64_t pool_kb;
} RunOutcome;
DECLARE_RECORD(RunOutcome, run_outcome)

/* What a job has beside all else if it is a mirror of one in the spool. */
typedef struct SharedJob {
    int64_t token; /* of its submission. With its number, this tells it from any other */
    const char *submitter, *origin;
    bool is_foreign;                    /* another member has had a hand in what it runs */
    bool is_unreadable;                 /* what it runs is not as a member sealed it */
    const Value *affinity, *refused_by; /* lists of members */
    bool is_blocked;                    /* by a job that it comes after */

    const char *member;   /* that has it, or ran it last */
    int64_t claim;        /* counts the times that a member got it */
    bool is_ours;         /* that claim, and it is not over */
    bool is_held;         /* as the spool last had it */
    const char *signal;   /* the key of the last that was sent to it */
    Optional lease_until; /* on CLOCK_BOOTTIME */
    RunOutcome *outcome;  /* of our run, until the spool has it */
    const Value *news;    /* the spool's row, if that has taken it from a run here which is still being killed */

    int64_t log_bytes; /* on the member that ran it last */
    bool is_followed_up_here;
} SharedJob;
DECLARE_RECORD(SharedJob, shared_job)

typedef struct JobDetails {
    JobRequest request;
    JobRun run;
    /* From the result of its last run. */
    JobFigures figures;
    Optional ineligible_ms;
    int64_t waiting_clock_step;                 /* how far the wall clock was set forward before its last run */
    int64_t earlier_cpu_ms, earlier_elapsed_ms; /* of its runs before that */
    const char *rerun_id;                       /* of the latest job that has run it again */
    int64_t rerun_serial;
    int64_t log_bytes;       /* until it has ended, and the row has that */
    const char *explanation; /* why it ended as it did, is ending, or is held */
    SharedJob *shared;
    const Value *unknown;
} JobDetails;
DECLARE_RECORD(JobDetails, job_details)
