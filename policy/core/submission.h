/* What every way of submitting comes to, and the one place where jobs are accepted. */
#pragma once

#include "common/model/submit-options.h"
#include "policy/core/job.h"
#include "policy/core/module.h"

/* Far above real use. docs/limits.md states them. */
#define JOBS_PER_SUBMISSION 200000
#define UNFINISHED_JOBS_LIMIT 400000
#define ADMINISTRATORS_RESERVE 10000 /* of those */
#define PARENTS_LIMIT 10000
/* What a client says of its name space, beside the options. */
#define NAME_SPACE_KEYS "current_library library_list subsystem_library asp_group job"
/* The kernel refuses a longer argument or variable, and by default more than 2 MiB of them. */
#define WORD_BYTES_LIMIT 131071
#define COMMAND_BYTES_LIMIT (1536 * 1024)

/* A schedule entry's run on a shared queue. Each member that has the entry asks for it, and the first gets it. */
typedef struct Firing {
    const char *entry, *overlap;
    const char *times; /* tells one timetable of the entry from another. NULL for a run that is not by the clock */
    int64_t at, next_at;
} Firing;

typedef struct Submission {
    JobType type;
    uid_t uid;
    Queue *queue;
    char name[NAME_SIZE]; /* empty to name each job after its program */
    char *routing_data;
    int64_t priority, scheduled_at;
    bool is_held;
    Vector parents[DEPENDENCY_COUNT];
    Value *parent_keys; /* so that none is there twice */
    JobRequest request; /* for each job */
    JobContext context;
    const char *key;
    Value *affinity; /* the members that may run it, as they were typed; NULL or empty for any */

    JobCommand command;
    /* These are borrowed. */
    const Value *lines; /* in place of the command's arguments, a shell line for each job */
    const Value *items; /* or for each job, what takes the place of ITEM_MARK in the command */
    const char *input;  /* in base64, to be stored as their standard input */
    const Job *rerun_of;
    const Firing *firing;
} Submission;

void submission_clear(Submission *submission);
#define AUTO_SUBMISSION CLEANUP(submission_clear)

/* A batch job of the user's, with what the job description says of priority, hold, routing data and libraries. */
Submission submission_new(uid_t uid, const Object *job_description);
/* The user that a job is to run as. QUSER is the package's own account. In a private instance every name means
 * its owner. */
int account_for_job(const Manager *manager, const char *name, uid_t *ret, Report *report);
/* The same while a subsystem or an entry starts, which cannot be put off until the name service has answered. */
int account_for_start(const Manager *manager, const char *name, uid_t *ret, Report *report);
/* The request data that a job description gives, or NULL. */
const char *job_description_request(const Object *job_description);
/* Routing data made of request data. */
char *routing_data_from_request(const char *request);

/* Takes the caller's directory, umask, limits, niceness, environment and key from the call's context. */
int submission_read_context(Call *call, Submission *submission, bool with_environment);
/* Finds a queue that the caller may put jobs on. That of a job class is made if need be, when it is used. */
int submission_find_queue(Call *call, const char *name, Queue **ret);
/* Makes its jobs wait for another. */
void submission_add_parent(Submission *submission, Job *parent, Dependency dependency);
/* Sets variables, from a list of NAME=value, in its environment or else in a plain one. */
void submission_add_variables(Submission *submission, const Value *variables);
/* Takes those of the options that are given, and leaves the rest as it is. It needs its command first. */
int submission_take_options(Call *call, const SubmitOptions *options, Submission *submission);

/* What submissions add to all that is counted for their submitter. */
typedef struct Load {
    int64_t n_jobs, n_dependencies, n_bytes;
} Load;

/* Without its environment, which the store shares among submissions and charges by itself. */
Load submission_load(const Submission *submission);
/* Whether the caller may have so much more. */
int submission_check_load(Call *call, Load load);
/* Refuses more memory than the class would allow a job from that queue. */
int submission_check_memory(Call *call, const Queue *queue, const char *routing_data, const char *asp_group,
                            Optional memory_kb);
/* Checks the caller's authority and the limits. */
int submission_check(Call *call, const Submission *submission);
/* For a queue that is not shared. */
int submission_refuse_affinity(Call *call, const Queue *queue);

size_t submission_count_jobs(const Submission *submission);
/* What one of its jobs runs, and is named. The result borrows from the submission and from `own`, which must be
 * cleared. */
JobCommand submission_command(const Submission *submission, size_t index, JobCommand *own, char ret_name[NAME_SIZE]);
/* What each of its jobs asks for. It borrows. */
JobRequest submission_request(const Submission *submission);

/* Answers a call whose jobs have been made. The queue may be NULL, if there are none. */
typedef int (*SubmissionReply)(Call *call, const Value *ids, const Queue *queue);
/* The ids, and a warning if nothing starts from that queue. */
int submission_reply_with_warning(Call *call, const Value *ids, const Queue *queue);
/* For a submission that is checked: makes its jobs here or in the spool, and gives what the handler should. */
int submission_carry_out(Call *call, const Submission *submission, SubmissionReply reply);
/* Makes the jobs on this host alone, or finds those that the key has made already, and gives their ids. */
Value *submission_accept(Manager *manager, uid_t submitter, const Submission *submission);

/* Notes in an ended job which one runs it again. */
void job_mark_replaced(Job *original, const Job *rerun, const char *who);

/* SBMJOB's checked parameters as a submission that has passed submission_check(). */
int submission_from_sbmjob(Call *call, const Value *parameters, Submission *submission);
