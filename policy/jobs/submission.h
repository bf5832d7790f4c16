/* What every way of submitting comes to, and the one place where jobs are accepted. */
#pragma once

#include "policy/bus/call.h"
#include "policy/jobs/job.h"

/* Far above real use. docs/limits.md states them. */
#define JOBS_PER_SUBMISSION 200000
#define UNFINISHED_JOBS_LIMIT 400000
#define PARENTS_LIMIT 10000
/* The kernel refuses a longer argument or variable, and by default more than 2 MiB of them. */
#define WORD_BYTES_LIMIT 131071
#define COMMAND_BYTES_LIMIT (1536 * 1024)

typedef struct Submission {
    JobType type;
    uid_t uid;
    Queue *queue;
    char name[NAME_SIZE]; /* empty to name each job after its program */
    char *routing_data;
    int64_t priority, scheduled_at;
    bool is_held;
    Vector parents;
    Value *details;     /* for each job's row */
    Value *context;     /* directory, umask and name space */
    Value *environment; /* NULL for a plain one */
    const char *key;

    /* Either of these, borrowed. */
    const Value *command; /* "argv" or "request" */
    const Value *lines;
} Submission;

void submission_clear(Submission *submission);
#define AUTO_SUBMISSION CLEANUP(submission_clear)

/* A batch job of the user's, with what the job description says of priority, hold, routing data and libraries. */
Submission submission_new(uid_t uid, const Object *job_description);
/* The request data that a job description gives, or NULL. */
const char *job_description_request(const Object *job_description);
/* Routing data made of request data. */
char *routing_data_from_request(const char *request);
Value *command_from_request(const char *request);

/* Takes the caller's directory, umask, environment and key from the call's context. */
int submission_read_context(Call *call, Submission *submission, bool with_environment);
/* Finds a queue that the caller may put jobs on. That of a job class is made if need be, when it is used. */
int submission_find_queue(Call *call, const char *name, Queue **ret);
/* Checks the caller's authority and the limits. */
int submission_check(Call *call, const Submission *submission);
/* Makes the jobs, or finds those that the key has made already, and gives their ids. */
Value *submission_accept(Manager *manager, uid_t submitter, const Submission *submission);

/* SBMJOB's checked parameters as a submission that has passed submission_check(). `ret_command` keeps its command. */
int submission_from_sbmjob(Call *call, const Value *parameters, Submission *submission, Value **ret_command);
