/* The durable state. All SQL is behind this interface.
 *
 * Writes join one open transaction and return nothing: the first failure sticks, and store_commit() reports it.
 * After a commit that succeeded, all of its writes outlast a crash or a power cut; after one that failed, none do. */
#pragma once

#include "common/base/report.h"
#include "common/model/catalog.h"
#include "policy/store/job-details.h"

typedef struct Store Store;

/* Refuses, and leaves untouched, a state that is damaged, from a newer version, or in use by another daemon. */
int store_open(const char *folder, Store **ret, Report *report);
void store_close(Store *store);

int store_commit(Store *store);
void store_rollback(Store *store);
/* What the last failure was, with the file's name. */
const char *store_failure(const Store *store);
/* Tries whether there is room to write again. */
int store_probe(Store *store);
/* A measure of all reading so far: the bytes that were parsed, and SQLite's steps, which take about as long each. */
int64_t store_effort(const Store *store);

/* A copy that is a state of its own, so that no running monitor takes it for this one. It is made in steps, between
 * transactions, and holds all that was committed before the last step. There may be one at a time. */
typedef struct StoreCopy StoreCopy;
int store_copy_begin(Store *store, StoreCopy **ret);
/* Returns 1 while there is more to do. */
int store_copy_step(StoreCopy *copy);
/* Gives a descriptor from which the finished copy can be read, even once it is freed. */
int store_copy_finish(StoreCopy *copy);
void store_copy_free(StoreCopy *copy);

/* Notes are records under a key, for what belongs to no object or job. NULL is no note. */
Value *store_get_note(Store *store, const char *key);
void store_put_note(Store *store, const char *key, const Value *note);
/* Gets each note, which lasts until it returns whether to go on. It may not search or write notes. */
typedef bool (*NoteVisitor)(const char *key, const Value *note, void *userdata);
/* Those whose keys start so, in the order of their keys. */
void store_find_notes(Store *store, const char *prefix, NoteVisitor visit, void *userdata);

/* The note whose "id" tells this state from every other. */
#define IDENTITY_NOTE "identity"
Value *store_new_identity(void);

int store_load_catalog(Store *store, Catalog *catalog);
void store_save_change(Store *store, const CatalogChange *change);

typedef enum JobType {
    JOB_BATCH,
    JOB_AUTOSTART,
    JOB_COMMUNICATIONS,
    JOB_PRESTART,
    JOB_INTERACTIVE,
    JOB_TYPE_COUNT,
} JobType;

typedef enum JobState {
    JOB_WAITING,
    JOB_ACTIVE,
    JOB_ENDED,
    JOB_NEW, /* it is nowhere yet, and is never stored so */
} JobState;

/* The stored part of a job. The numbers of these enumerations, and of EndReason, are part of the format. */
typedef struct JobRow {
    int64_t serial; /* never used twice, unlike the number */
    int64_t number;
    int64_t uid, submitter;
    int64_t submission;
    int64_t type, state, is_held; /* the second is a JobState */
    int64_t priority, arrival;
    int64_t submitted_at, scheduled_at, ended_at;
    int64_t end_reason, has_failed, log_bytes;
    char user[USER_NAME_SIZE], name[NAME_SIZE];
    QualifiedName queue;       /* empty for a job that waits in its subsystem */
    char subsystem[NAME_SIZE]; /* empty until it has one */
    char *routing_data;
    JobDetails *details; /* NULL while there are none, as for most jobs that wait */
} JobRow;

void job_row_clear(JobRow *row);

void store_save_job(Store *store, const JobRow *row);
void store_put_command(Store *store, int64_t serial, const JobCommand *command);
/* Returns whether there is one. */
bool store_get_command(Store *store, int64_t serial, JobCommand *ret);
/* With its command, its history, and its submission if it was the last of that. */
void store_delete_job(Store *store, const JobRow *row);

typedef enum JobQuery {
    JOBS_UNFINISHED,         /* with a serial above `number` */
    JOBS_ALL,                /* the same */
    JOBS_BY_SERIAL,          /* `number` */
    JOBS_BY_NUMBER,          /* `number` */
    JOBS_BY_NAME,            /* `text`, and `user` unless that is NULL; newest first */
    JOBS_UNFINISHED_BY_NAME, /* the same */
    JOBS_NEWEST,             /* batch jobs that run as `uid` */
    JOBS_ENDED_AFTER,        /* the time `number` */
    JOBS_OLDEST_ENDED,       /* by the time of their end */
    JOBS_OLDEST_OF_USER,     /* the same, of `uid`, from the time `number` on */
    JOBS_LAST_ENDED,         /* newest first */
    JOBS_FAILED,             /* batch jobs of the submitter `uid`, with a serial above `number` */
    JOBS_BEFORE,             /* with a serial below `number`, newest first */
    JOBS_UNFINISHED_BEFORE,  /* the same */
} JobQuery;

typedef struct JobSearch {
    JobQuery query;
    int64_t number, uid;
    const char *text, *user;
    int64_t details_since; /* if set, only jobs that ended then or later come with their details, which are dear */
} JobSearch;

/* Gets each row, and may take what the row owns. It may not search again. Returns whether to go on. */
typedef bool (*JobVisitor)(JobRow *row, void *userdata);
int store_find_jobs(Store *store, JobSearch search, JobVisitor visit, void *userdata);

int64_t store_count_jobs(Store *store);
/* Tells of each user who has ended jobs. */
void store_count_ended(Store *store, void (*visit)(uid_t uid, int64_t n_jobs, int64_t log_bytes, void *userdata),
                       void *userdata);
/* The submitter's batch jobs with a serial above `after`. */
void store_count_submitted(Store *store, int64_t uid, int64_t after, int64_t *ret_jobs, int64_t *ret_failed);

/* A submission is what the jobs of one request share. They have the serials from `first` on, which is also its id.
 * Equal environments are stored once. The key may be NULL. */
void store_put_submission(Store *store, int64_t first, int64_t count, uid_t uid, const char *key,
                          const JobContext *context);
bool store_find_submission(Store *store, uid_t uid, const char *key, int64_t *ret_first, int64_t *ret_count);
/* For a shared one, whose jobs come one by one: it has one more. */
void store_add_to_submission(Store *store, int64_t submission);
/* Returns whether there is one. */
bool store_get_context(Store *store, int64_t submission, bool with_environment, JobContext *ret);

/* The standard input that a submission's jobs share, in base64. It goes with the submission. */
void store_put_input(Store *store, int64_t submission, const char *base64);
char *store_get_input(Store *store, int64_t submission); /* NULL for none */

/* What storing an environment would add to its user's measure. It stays there for as long as any job has it. */
int64_t store_environment_charge(Store *store, const Value *environment);
/* Notes how large a submission is, for as long as it is kept. */
void store_put_size(Store *store, int64_t submission, uid_t submitter, int64_t n_bytes);
/* The sum of those notes. */
int64_t store_measure(Store *store, uid_t submitter);

typedef struct HistoryRow {
    int64_t sequence, time;
    int64_t job, uid; /* 0 and -1 if it is about no job */
    const char *id, *subsystem, *job_id, *text;
} HistoryRow;

void store_add_history(Store *store, const HistoryRow *row);
/* Those after a sequence number, of one job or with 0 of all. The row's texts last until the visitor returns. */
int store_find_history(Store *store, int64_t job, int64_t after, bool (*visit)(const HistoryRow *row, void *userdata),
                       void *userdata);
/* Drops the messages about no job that are older, or beyond the newest `n_kept`. */
void store_prune_history(Store *store, int64_t before, int64_t n_kept);
