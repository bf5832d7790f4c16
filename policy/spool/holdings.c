#include "policy/spool/holdings.h"

#include <inttypes.h>

#include "common/base/crash-point.h"
#include "policy/core/subsystem.h"
#include "policy/spool/logs.h"
#include "policy/spool/mirror.h"
#include "policy/spool/pending.h"

#define LOG_BYTES_PER_ROUND (2 << 20)
/* So that a job which can be claimed and never started does not keep the database busy. */
#define PAUSE_AFTER_GIVING_BACK (250 * MILLISECOND)

typedef struct Holding {
    Job *job;
    int64_t n_log_bytes_sent;
    bool is_reported;
    bool is_claim_unknown;  /* to a database that has lost commits */
    bool is_hold_operators; /* as the spool last had it */
} Holding;

static bool is_held_by_operator(const Job *job) {
    return job->row.is_held && job_details(job)->run.is_held_by_operator;
}

static void report_again(Holding *holding) {
    holding->n_log_bytes_sent = 0;
    holding->is_reported = false;
}

static Holding *find(const Spool *spool, const Job *job) {
    VECTOR_FOREACH (Holding, holding, &spool->holdings)
        if (holding->job == job)
            return holding;
    return NULL;
}

void holdings_add(Spool *spool, Job *job) {
    Holding *holding = NEW(Holding);
    holding->job = job;
    holding->is_hold_operators = job->row.state == JOB_ACTIVE && is_held_by_operator(job);
    vector_append(&spool->holdings, holding);
    job_shared(job)->is_ours = true;
}

void holdings_remove(Spool *spool, Job *job) {
    SharedJob *shared = job_shared(job);
    if (!shared->is_ours)
        return;
    AUTO_FREE Holding *holding = find(spool, job);
    vector_remove(&spool->holdings, holding);
    run_outcome_free(TAKE(shared->outcome));
    record_set_value(&shared->news, NULL);
    record_set_text(&shared->signal, NULL);
    shared->lease_until = (Optional){ 0 };
    shared->is_ours = false;
}

void holdings_clear(Spool *spool) {
    VECTOR_FOREACH (Holding, holding, &spool->holdings)
        free(holding);
    vector_clear(&spool->holdings);
}

static void give_back(Spool *spool, Job *job) {
    job_keep_outcome(job, &(RunOutcome){ OUTCOME_UNSTARTED });
    spool->round.next_claim_at = clock_now(CLOCK_MONOTONIC) + PAUSE_AFTER_GIVING_BACK;
}

static bool can_keep_lease(const Spool *spool, const Job *job) {
    return job->queue->subsystem && job->queue->subsystem->monitor.keeps_leases &&
           spool->lease_until - clock_now(CLOCK_BOOTTIME) > spool->overview.lease / 4;
}

void holdings_take(Spool *spool, Job *job, const SpoolRow *row, bool is_new_claim, bool may_run) {
    holdings_add(spool, job);
    if (!is_new_claim || row->life != spool->link.session.life) {
        JobResult lost = { .reason = END_LOST,
                           .detail = "Its member was rebooted or restored, and cannot tell whether it had run." };
        job_keep_outcome(job, &(RunOutcome){ OUTCOME_RAN, true, lost, clock_now(CLOCK_REALTIME) });
    } else if (!may_run || row->cancel || row->hold || (row->is_leased && !can_keep_lease(spool, job))) {
        give_back(spool, job);
    } else {
        job_shared(job)->lease_until = (Optional){ row->is_leased, spool->lease_until };
        job_set_standing(job, STANDING_GRANTED);
        crash_point("before-storing-claim");
    }
}

/* Only a change of the hold counts, since the job may have been held here meanwhile. */
static void obey(Holding *holding, const SpoolRow *row) {
    Job *job = holding->job;
    SharedJob *shared = job_shared(job);
    bool is_operators = text_equal(row->hold, "operator");
    if ((shared->is_held != (row->hold != NULL) || holding->is_hold_operators != is_operators) &&
        !job_ends_freely(job)) {
        job_hold(job, row->hold, NULL);
        job_edit_details(job)->run.is_held_by_operator = is_operators;
    }
    shared->is_held = row->hold;
    holding->is_hold_operators = is_operators;
    if (row->cancel)
        job_cancel_as_asked(
            job, &(Cancellation){ LARGER(row->cancel->grace, 0), row->cancel->is_by_operator, row->cancel->why });
    if (!row->signal || text_equal(row->signal->key, shared->signal))
        return;
    record_set_text(&shared->signal, row->signal->key);
    if (row->signal->number > 0 && row->signal->number <= HIGHEST_SIGNAL && job_is_steerable(job))
        job_signal(job, (int) row->signal->number);
}

bool holdings_keep(Spool *spool, Job *job, const SpoolRow *row) {
    SharedJob *shared = job_shared(job);
    Holding *holding = find(spool, job);
    if (row->state != JOB_ENDED && row->claim < shared->claim) {
        report_again(holding);
        holding->is_claim_unknown = true;
        return true;
    }
    if (row->state == JOB_ACTIVE && row->claim == shared->claim && spool_is_self(spool, row->member)) {
        if (job->activity)
            obey(holding, row);
        return true;
    }
    if (!job->activity)
        return false;
    record_set_value(&shared->news, spool_row_encode(row));
    job_cancel(job, 0, "The spool has given up on this member's run of it.");
    return true;
}

static void tell_of_new_hold(Spool *spool, Holding *holding) {
    Job *job = holding->job;
    SharedJob *shared = job_shared(job);
    if (shared->is_held == job->row.is_held && holding->is_hold_operators == is_held_by_operator(job))
        return;
    shared->is_held = job->row.is_held;
    holding->is_hold_operators = is_held_by_operator(job);
    const char *hold = !shared->is_held ? NULL : holding->is_hold_operators ? "operator" : "user";
    pending_post(spool, label_format("hold/%" PRId64, job->row.number).text,
                 spool_request_encode(&(SpoolRequest){ "hold", job->row.number, shared->token, .hold = hold }));
    job_changed(job);
}

void holdings_review(Spool *spool) {
    for (size_t i = spool->holdings.count; i-- > 0;) {
        Holding *holding = spool->holdings.items[i];
        Job *job = holding->job;
        const SharedJob *shared = job_shared(job);
        if (job->row.state == JOB_WAITING)
            give_back(spool, job);
        job_set_standing(job, STANDING_OWN);
        if (job->activity && !shared->news) {
            tell_of_new_hold(spool, holding);
        } else if (!job->activity && shared->news) {
            CLEANUP(spool_row_clear) SpoolRow row = spool_row_decode(shared->news);
            mirror_follow(spool, job, &row);
        }
    }
}

void holdings_renew_leases(Spool *spool) {
    VECTOR_FOREACH (const Holding, holding, &spool->holdings) {
        Optional *until = &job_shared(holding->job)->lease_until;
        if (holding->job->activity && until->is_set && spool->lease_until - until->value > spool->overview.lease / 16) {
            until->value = spool->lease_until;
            job_push(holding->job);
        }
    }
}

size_t holdings_count_running(const Spool *spool) {
    size_t count = 0;
    VECTOR_FOREACH (const Holding, holding, &spool->holdings)
        count += holding->job->activity != NULL;
    return count;
}

void holdings_abandon(Spool *spool, const char *why) {
    VECTOR_FOREACH (const Holding, holding, &spool->holdings)
        if (holding->job->activity)
            job_cancel(holding->job, 0, why);
}

void holdings_report_again(Spool *spool) {
    VECTOR_FOREACH (Holding, holding, &spool->holdings)
        report_again(holding);
}

static Value *encode_result(const Job *job) {
    const SharedJob *shared = job_shared(job);
    const RunOutcome *outcome = shared->outcome;
    ClaimResult result = { job->row.number, shared->token, shared->claim };
    if (outcome) {
        result.kind = outcome_kind_to_text(outcome->kind);
        result.reason = end_reason_to_text(outcome->result.reason);
        result.has_failed = outcome->has_failed;
        result.secret = outcome;
    }
    return claim_result_encode(&result);
}

void holdings_report(Spool *spool, bool all_logs, Value *results, Value *pieces) {
    int64_t n_bytes = 0;
    VECTOR_FOREACH (Holding, holding, &spool->holdings) {
        const Job *job = holding->job;
        const RunOutcome *outcome = job_shared(job)->outcome;
        bool has_log = outcome ? outcome->result.log_bytes > holding->n_log_bytes_sent : all_logs;
        if (holding->is_reported || (has_log && n_bytes > LOG_BYTES_PER_ROUND))
            continue;
        if (has_log)
            n_bytes += log_add_piece(job, &holding->n_log_bytes_sent, pieces);
        if (outcome || holding->is_claim_unknown)
            value_append(results, encode_result(job));
        holding->is_reported = outcome;
        holding->is_claim_unknown = false;
    }
}
