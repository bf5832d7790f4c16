#include "policy/spool/records.h"

static const char *const dependency_names[] = {
    [AFTER_SUCCESS] = "success", [AFTER_ANY] = "any", [AFTER_FAILURE] = "failure"
};
static const char *const state_names[] = { [JOB_WAITING] = "waiting", [JOB_ACTIVE] = "active", [JOB_ENDED] = "ended" };

/* clang-format off */
DEFINE_RECORD(Cancellation, cancellation,
    MEMBER(Cancellation, grace, "grace"),
    MEMBER(Cancellation, is_by_operator, "is_by_operator"),
    MEMBER(Cancellation, why, "why"));

DEFINE_RECORD(Firing, firing,
    MEMBER(Firing, entry, "entry"),
    MEMBER(Firing, overlap, "overlap"),
    MEMBER(Firing, times, "times"),
    MEMBER(Firing, at, "at"),
    MEMBER(Firing, next_at, "next_at"));

DEFINE_RECORD(SubmissionSecret, submission_secret,
    MEMBER(SubmissionSecret, token, "token"),
    MEMBER(SubmissionSecret, owner, "owner"),
    MEMBER(SubmissionSecret, submitter, "submitter"),
    MEMBER(SubmissionSecret, origin, "origin"),
    RECORD_MEMBER(SubmissionSecret, context, "context", job_context),
    MEMBER(SubmissionSecret, input, "input"),
    MEMBER(SubmissionSecret, entry, "entry"),
    MEMBER(SubmissionSecret, n_bytes, "bytes"));

DEFINE_SPARSE_RECORD(JobSecret, job_secret,
    MEMBER(JobSecret, token, "token"),
    MEMBER(JobSecret, queue, "queue"),
    MEMBER(JobSecret, written_by, "written_by"),
    MEMBER(JobSecret, was_foreign, "was_foreign"),
    MEMBER(JobSecret, name, "name"),
    MEMBER(JobSecret, routing_data, "routing_data"),
    RECORD_MEMBER(JobSecret, command, "command", job_command),
    RECORD_MEMBER(JobSecret, request, "request", job_request));

DEFINE_RECORD(LogSecret, log_secret,
    MEMBER(LogSecret, number, "number"),
    MEMBER(LogSecret, token, "token"),
    MEMBER(LogSecret, start, "start"),
    MEMBER(LogSecret, base64, "base64"));

DEFINE_RECORD(LogPiece, log_piece,
    MEMBER(LogPiece, number, "number"),
    MEMBER(LogPiece, start, "start"),
    MEMBER(LogPiece, size, "size"),
    RECORD_MEMBER(LogPiece, secret, "secret", log_secret));

DEFINE_RECORD(LogRequest, log_request,
    MEMBER(LogRequest, number, "number"),
    MEMBER(LogRequest, token, "token"));

DEFINE_RECORD(LogPieces, log_pieces,
    MEMBER(LogPieces, session, "session"),
    MEMBER(LogPieces, pieces, "pieces"));

DEFINE_RECORD(SpoolHello, spool_hello,
    MEMBER(SpoolHello, format, "format"),
    MEMBER(SpoolHello, state, "state"),
    MEMBER(SpoolHello, boot, "boot"),
    MEMBER(SpoolHello, epoch, "epoch"),
    MEMBER(SpoolHello, seen_rev, "seen_rev"),
    MEMBER(SpoolHello, beat, "beat"),
    MEMBER(SpoolHello, is_joining, "is_joining"));

DEFINE_RECORD(SpoolSession, spool_session,
    MEMBER(SpoolSession, session, "session"),
    MEMBER(SpoolSession, life, "life"));

DEFINE_RECORD(Parent, parent,
    MEMBER(Parent, number, "number"),
    ENUM_MEMBER(Parent, kind, "kind", dependency_names),
    MEMBER(Parent, is_met, "is_met"));

DEFINE_RECORD(SentSignal, sent_signal,
    MEMBER(SentSignal, key, "key"),
    MEMBER(SentSignal, number, "number"));

DEFINE_SPARSE_RECORD(SpoolRequest, spool_request,
    MEMBER(SpoolRequest, kind, "kind"),
    MEMBER(SpoolRequest, number, "number"),
    MEMBER(SpoolRequest, token, "token"),
    MEMBER(SpoolRequest, secret, "secret"),
    MEMBER(SpoolRequest, queue, "queue"),
    MEMBER(SpoolRequest, member, "member"),
    MEMBER(SpoolRequest, hold, "hold"),
    MEMBER(SpoolRequest, why, "why"),
    MEMBER(SpoolRequest, priority, "priority"),
    MEMBER(SpoolRequest, not_before, "not_before"),
    MEMBER(SpoolRequest, retries, "retries"),
    MEMBER(SpoolRequest, beat, "beat"),
    MEMBER(SpoolRequest, affinity, "affinity"),
    MEMBER(SpoolRequest, needs_waiting, "needs_waiting"),
    RECORD_MEMBER(SpoolRequest, cancel, "cancel", cancellation),
    RECORD_MEMBER(SpoolRequest, signal, "signal", sent_signal),
    MEMBER(SpoolRequest, submitter, "submitter"),
    MEMBER(SpoolRequest, owner, "owner"),
    MEMBER(SpoolRequest, key, "key"),
    MEMBER(SpoolRequest, jobs, "jobs"),
    MEMBER(SpoolRequest, parents, "parents"),
    MEMBER(SpoolRequest, rerun_of, "rerun_of"),
    RECORD_MEMBER(SpoolRequest, firing, "firing", firing),
    MEMBER(SpoolRequest, reason, "reason"),
    MEMBER(SpoolRequest, has_failed, "has_failed"));

DEFINE_RECORD(RequestAnswer, request_answer,
    MEMBER(RequestAnswer, refusal, "refusal"),
    MEMBER(RequestAnswer, first, "first"),
    MEMBER(RequestAnswer, count, "count"),
    MEMBER(RequestAnswer, skipped_for, "skipped_for"));

DEFINE_RECORD(ClaimResult, claim_result,
    MEMBER(ClaimResult, number, "number"),
    MEMBER(ClaimResult, token, "token"),
    MEMBER(ClaimResult, claim, "claim"),
    MEMBER(ClaimResult, kind, "kind"),
    MEMBER(ClaimResult, reason, "reason"),
    MEMBER(ClaimResult, has_failed, "has_failed"),
    RECORD_MEMBER(ClaimResult, secret, "secret", run_outcome));

DEFINE_RECORD(Want, want,
    MEMBER(Want, queue, "queue"),
    MEMBER(Want, count, "count"),
    MEMBER(Want, candidates, "candidates"));

DEFINE_RECORD(Stranger, stranger,
    MEMBER(Stranger, why, "why"),
    MEMBER(Stranger, is_for_foreign, "is_for_foreign"));

DEFINE_RECORD(Notice, notice,
    MEMBER(Notice, serves, "serves"),
    MEMBER(Notice, strangers, "strangers"));

DEFINE_RECORD(Sync, sync,
    MEMBER(Sync, format, "format"),
    MEMBER(Sync, session, "session"),
    MEMBER(Sync, epoch, "epoch"),
    MEMBER(Sync, seen_rev, "seen_rev"),
    RECORD_MEMBER(Sync, notice, "notice", notice),
    MEMBER(Sync, results, "results"),
    MEMBER(Sync, requests, "requests"),
    MEMBER(Sync, wants, "wants"));

DEFINE_RECORD(Synced, synced,
    MEMBER(Synced, beat, "beat"),
    MEMBER(Synced, last_rev, "last_rev"),
    MEMBER(Synced, answers, "answers"));

DEFINE_RECORD(Reading, reading,
    MEMBER(Reading, after_rev, "after_rev"),
    MEMBER(Reading, known_rev, "known_rev"));

DEFINE_RECORD(SpoolMember, spool_member,
    MEMBER(SpoolMember, name, "name"),
    MEMBER(SpoolMember, is_silent, "is_silent"),
    MEMBER(SpoolMember, is_draining, "is_draining"),
    MEMBER(SpoolMember, hooks_after, "hooks_after"),
    INLINE_MEMBER(SpoolMember, notice, notice),
    MEMBER(SpoolMember, beat, "beat"),
    MEMBER(SpoolMember, seen_at, "seen_at"));

DEFINE_RECORD(QueueSettings, queue_settings,
    MEMBER(QueueSettings, name, "name"),
    MEMBER(QueueSettings, is_held, "is_held"),
    MEMBER(QueueSettings, restarts, "restarts"),
    LIMIT_MEMBER(QueueSettings, max_active, "max_active"));

DEFINE_RECORD(Overview, overview,
    MEMBER(Overview, halted_by, "halted_by"),
    MEMBER(Overview, lease, "lease"),
    MEMBER(Overview, silence, "silence"),
    ARRAY_MEMBER(Overview, members, "members", spool_member),
    ARRAY_MEMBER(Overview, queues, "queues", queue_settings));

DEFINE_RECORD(SubmissionRow, submission_row,
    MEMBER(SubmissionRow, token, "token"),
    MEMBER(SubmissionRow, submitted_at, "submitted_at"),
    MEMBER(SubmissionRow, rerun_of, "rerun_of"),
    MEMBER(SubmissionRow, owner, "owner"),
    MEMBER(SubmissionRow, submitter, "submitter"),
    MEMBER(SubmissionRow, origin, "origin"),
    ARRAY_MEMBER(SubmissionRow, parents, "parents", parent),
    RECORD_MEMBER(SubmissionRow, secret, "secret", submission_secret));

DEFINE_SPARSE_RECORD(SpoolRow, spool_row,
    MEMBER(SpoolRow, number, "number"),
    MEMBER(SpoolRow, token, "token"),
    MEMBER(SpoolRow, rev, "rev"),
    RECORD_MEMBER(SpoolRow, secret, "secret", job_secret),
    MEMBER(SpoolRow, written_by, "written_by"),
    MEMBER(SpoolRow, written_rev, "written_rev"),
    MEMBER(SpoolRow, queue, "queue"),
    ENUM_MEMBER(SpoolRow, state, "state", state_names),
    MEMBER(SpoolRow, priority, "priority"),
    MEMBER(SpoolRow, arrival, "arrival"),
    MEMBER(SpoolRow, not_before, "not_before"),
    MEMBER(SpoolRow, retries, "retries"),
    MEMBER(SpoolRow, is_blocked, "is_blocked"),
    MEMBER(SpoolRow, hold, "hold"),
    MEMBER(SpoolRow, affinity, "affinity"),
    MEMBER(SpoolRow, refused_by, "refused_by"),
    MEMBER(SpoolRow, member, "member"),
    MEMBER(SpoolRow, life, "life"),
    MEMBER(SpoolRow, claim, "claim"),
    MEMBER(SpoolRow, attempt, "attempt"),
    MEMBER(SpoolRow, started_at, "started_at"),
    MEMBER(SpoolRow, is_leased, "is_leased"),
    RECORD_MEMBER(SpoolRow, cancel, "cancel", cancellation),
    RECORD_MEMBER(SpoolRow, signal, "signal", sent_signal),
    MEMBER(SpoolRow, ended_at, "ended_at"),
    MEMBER(SpoolRow, reason, "reason"),
    MEMBER(SpoolRow, remark, "remark"),
    MEMBER(SpoolRow, closer, "closer"),
    MEMBER(SpoolRow, has_failed, "has_failed"),
    RECORD_MEMBER(SpoolRow, outcome, "outcome_secret", run_outcome));

DEFINE_RECORD(FeedRequest, feed_request,
    MEMBER(FeedRequest, session, "session"),
    INLINE_MEMBER(FeedRequest, reading, reading));

DEFINE_RECORD(FeedPage, feed_page,
    MEMBER(FeedPage, epoch, "epoch"),
    MEMBER(FeedPage, last_rev, "last_rev"),
    MEMBER(FeedPage, pruned_rev, "pruned_rev"),
    INLINE_MEMBER(FeedPage, overview, overview),
    ARRAY_MEMBER(FeedPage, submissions, "submissions", submission_row),
    ARRAY_MEMBER(FeedPage, jobs, "jobs", spool_row),
    MEMBER(FeedPage, is_whole, "is_whole"));
/* clang-format on */

JobRequest portable_request(const JobRequest *request) {
    return (JobRequest){ .label = request->label,
                         .has_hooks = request->has_hooks,
                         .has_stored_input = request->has_stored_input,
                         .timeout = request->timeout,
                         .memory_kb = request->memory_kb,
                         .cpus = request->cpus,
                         .switches = request->switches };
}

bool shared_queue_name_is_valid(const QualifiedName *name) {
    return name_is_valid(name->library) &&
           (text_equal(name->library, JES2_NAME) ? job_class_is_valid(name->name) : name_is_valid(name->name));
}
