/* What the daemon and the database's functions (spool/sql/) say to each other. Members of different versions share one
 * spool: add members, and never change the meaning of one. Times are microseconds.
 *
 * Whatever is named "secret" reaches the database sealed. That of a submission, a job or a log repeats the plain facts
 * that it goes with, so that the database's administrator cannot attach it to others. A run's outcome does not: it can
 * be moved to another job, just as the plain columns that say how a job ended can be changed. */
#pragma once

#include "common/protocol/spool.h"
#include "policy/core/sharing.h"

DECLARE_RECORD(Cancellation, cancellation)
DECLARE_RECORD(Firing, firing)

typedef struct SubmissionSecret {
    int64_t token;
    const char *owner, *submitter, *origin;
    const JobContext *context;
    const char *input; /* in base64 */
    const char *entry; /* the schedule entry that it is of */
    int64_t n_bytes;   /* that it counts as towards its submitter's limit */
} SubmissionSecret;
DECLARE_RECORD(SubmissionSecret, submission_secret)

typedef struct JobSecret {
    int64_t token;
    const char *queue, *written_by;
    bool was_foreign; /* to the member that has rewritten it */
    const char *name, *routing_data;
    const JobCommand *command;
    const JobRequest *request;
} JobSecret;
DECLARE_RECORD(JobSecret, job_secret)

bool shared_queue_name_is_valid(const QualifiedName *name);
/* The part of a request that means the same on every host. It borrows. */
JobRequest portable_request(const JobRequest *request);

typedef struct LogSecret {
    int64_t number, token, start;
    const char *base64;
} LogSecret;
DECLARE_RECORD(LogSecret, log_secret)

typedef struct LogPiece {
    int64_t number, start, size;
    const LogSecret *secret;
} LogPiece;
DECLARE_RECORD(LogPiece, log_piece)

/* For get_log. */
typedef struct LogRequest {
    int64_t number, token;
} LogRequest;
DECLARE_RECORD(LogRequest, log_request)

/* For put_logs, and from get_log. */
typedef struct LogPieces {
    int64_t session;
    const Value *pieces;
} LogPieces;
DECLARE_RECORD(LogPieces, log_pieces)

/* connect */

typedef struct SpoolHello {
    int64_t format;
    const char *state, *boot;
    int64_t epoch, seen_rev, beat; /* that the member remembers. A database that is behind those has lost commits */
    bool is_joining;
} SpoolHello;
DECLARE_RECORD(SpoolHello, spool_hello)

typedef struct SpoolSession {
    int64_t session;
    int64_t life; /* a job that this member got in another may have run, whatever its state says */
} SpoolSession;
DECLARE_RECORD(SpoolSession, spool_session)

/* sync */

typedef struct Parent {
    int64_t number;
    Dependency kind;
    bool is_met; /* as far as the member knows */
} Parent;
DECLARE_RECORD(Parent, parent)

typedef struct SentSignal {
    const char *key;
    int64_t number;
} SentSignal;
DECLARE_RECORD(SentSignal, sent_signal)

/* spool/sql/requests.sql says which members each kind takes. Each gets an "id" as it goes. */
typedef struct SpoolRequest {
    const char *kind;
    int64_t number, token;
    const Value *secret;
    const char *queue, *member, *hold, *why;
    Optional priority, not_before, retries, beat;
    const Value *affinity;
    bool needs_waiting;
    const Cancellation *cancel;
    const SentSignal *signal;

    /* submit */
    const char *submitter, *owner, *key;
    const Value *jobs, *parents;
    int64_t rerun_of;
    const Firing *firing;

    /* restore */
    const char *reason;
    bool has_failed;
} SpoolRequest;
DECLARE_RECORD(SpoolRequest, spool_request)

typedef struct RequestAnswer {
    const char *refusal;
    int64_t first, count; /* of new jobs */
    int64_t skipped_for;  /* the unfinished job of a schedule entry */
} RequestAnswer;
DECLARE_RECORD(RequestAnswer, request_answer)

/* Without a kind, it only says that the member has that claim. */
typedef struct ClaimResult {
    int64_t number, token, claim;
    const char *kind, *reason;
    bool has_failed;
    const RunOutcome *secret;
} ClaimResult;
DECLARE_RECORD(ClaimResult, claim_result)

/* So many jobs, for which any of the candidates will do. */
typedef struct Want {
    const char *queue;
    int64_t count;
    const Value *candidates;
} Want;
DECLARE_RECORD(Want, want)

typedef struct Stranger {
    const char *why;
    bool is_for_foreign; /* the jobs that the user submits on that member itself do run there */
} Stranger;
DECLARE_RECORD(Stranger, stranger)

/* What a member tells the others of the work that it takes. */
typedef struct Notice {
    const Value *serves;    /* by queue, the size in KB of the largest pool for it */
    const Value *strangers; /* by queue and then by user, a Stranger */
} Notice;
DECLARE_RECORD(Notice, notice)

typedef struct Sync {
    int64_t format, session, epoch, seen_rev;
    const Notice *notice; /* if it has changed */
    const Value *results, *requests, *wants;
} Sync;
DECLARE_RECORD(Sync, sync)

typedef struct Synced {
    int64_t beat, last_rev;
    const Value *answers;
} Synced;
DECLARE_RECORD(Synced, synced)

/* feed */

typedef struct Reading {
    int64_t after_rev;
    int64_t known_rev; /* the member has every secret that was written by then */
} Reading;
DECLARE_RECORD(Reading, reading)

typedef struct SpoolMember {
    const char *name;
    bool is_silent, is_draining;
    int64_t hooks_after; /* an earlier copy of its state may have followed up the ends until this revision */
    Notice notice;
    int64_t beat, seen_at;
} SpoolMember;
DECLARE_RECORD(SpoolMember, spool_member)

/* What holds for a queue on all members. */
typedef struct QueueSettings {
    const char *name;
    bool is_held, restarts;
    Optional max_active;
} QueueSettings;
DECLARE_RECORD(QueueSettings, queue_settings)

typedef struct Overview {
    const char *halted_by;
    int64_t lease, silence;
    SpoolMember *members;
    const QueueSettings *queues;
    size_t n_members, n_queues;
} Overview;
DECLARE_RECORD(Overview, overview)

typedef struct SubmissionRow {
    int64_t token, submitted_at, rerun_of;
    const char *owner, *submitter, *origin;
    const Parent *parents;
    size_t n_parents;
    const SubmissionSecret *secret;
} SubmissionRow;
DECLARE_RECORD(SubmissionRow, submission_row)

typedef struct SpoolRow {
    int64_t number, token, rev;
    const JobSecret *secret;
    const char *written_by;
    int64_t written_rev;

    const char *queue;
    JobState state;
    int64_t priority, arrival, not_before, retries;
    bool is_blocked;
    const char *hold; /* "user" or "operator" */
    const Value *affinity, *refused_by;

    const char *member;
    int64_t life, claim, attempt, started_at;
    bool is_leased;
    const Cancellation *cancel;
    const SentSignal *signal;

    int64_t ended_at;
    const char *reason, *remark, *closer;
    bool has_failed;
    const RunOutcome *outcome;
} SpoolRow;
DECLARE_RECORD(SpoolRow, spool_row)

typedef struct FeedRequest {
    int64_t session;
    Reading reading;
} FeedRequest;
DECLARE_RECORD(FeedRequest, feed_request)

typedef struct FeedPage {
    int64_t epoch, last_rev, pruned_rev;
    Overview overview;
    const SubmissionRow *submissions;
    const SpoolRow *jobs;
    size_t n_submissions, n_jobs;
    bool is_whole; /* nothing comes after it */
} FeedPage;
DECLARE_RECORD(FeedPage, feed_page)
