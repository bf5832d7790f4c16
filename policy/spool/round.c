#include "policy/spool/round.h"

#include "common/base/crash-point.h"
#include "policy/spool/holdings.h"
#include "policy/spool/link.h"
#include "policy/spool/members.h"
#include "policy/spool/mirror.h"
#include "policy/spool/pending.h"
#include "policy/spool/queues.h"
#include "policy/spool/users.h"
#include "policy/spool/wants.h"

/* Also for notifications that never come, as through a pooler. */
#define LONGEST_SYNC_INTERVAL SECOND
#define SHORTEST_SYNC_INTERVAL (100 * MILLISECOND)
#define UPLOAD_INTERVAL (2 * SECOND)
#define PAUSE_AFTER_VAIN_CLAIMS (100 * MILLISECOND)
/* After so long, a page's users are taken to have no account until the name service says otherwise. */
#define NAMING_PATIENCE (5 * SECOND)
#define NAMING_INTERVAL (20 * MILLISECOND)

static int64_t sync_interval(const Overview *overview) {
    int64_t interval = SMALLER(overview->lease, overview->silence) / 8;
    return SMALLER(LARGER(interval, SHORTEST_SYNC_INTERVAL), LONGEST_SYNC_INTERVAL);
}

/* NULL if there is nothing to say. */
static Value *compose_sync(Spool *spool, Value *pieces, Value *logs) {
    Round *round = &spool->round;
    int64_t now = clock_now(CLOCK_MONOTONIC);
    AUTO_VALUE Value *results = value_new_list(), *requests = value_new_list(), *wants = value_new_list();
    bool is_due = now >= round->next_sync_at, uploads = is_due && now >= round->next_upload_at;
    if (uploads)
        round->next_upload_at = now + UPLOAD_INTERVAL;
    if (!spool->overview.halted_by)
        holdings_report(spool, uploads, results, pieces);
    pending_send(spool, requests, logs);
    wants_add(spool, wants);
    round->has_wants = value_count(wants) > 0;
    if (!is_due && round->is_notice_sent && value_count(results) + value_count(requests) + value_count(wants) == 0)
        return NULL;

    if (is_due)
        round->next_sync_at = now + sync_interval(&spool->overview);
    round->synced_at = clock_now(CLOCK_BOOTTIME);
    Sync sync = { SPOOL_FORMAT,
                  spool->link.session.session,
                  spool->position.epoch,
                  spool->position.seen_rev,
                  round->is_notice_sent ? NULL : &spool->notice,
                  results,
                  requests,
                  wants };
    round->is_notice_sent = true;
    if (value_count(results) > 0)
        crash_point("before-reporting");
    return sync_encode(&sync);
}

void round_begin(Spool *spool) {
    Round *round = &spool->round;
    if (spool->link.state != ROUND_IDLE || spool->candidate)
        return;
    if (!spool->link.is_up) {
        *round = (Round){ 0 };
        holdings_report_again(spool);
    }
    AUTO_VALUE Value *pieces = value_new_list(), *logs = value_new_list(), *sync = compose_sync(spool, pieces, logs);
    if (!sync && value_count(logs) == 0 && spool->is_caught_up && !spool->link.has_news)
        return;

    AUTO_VALUE Value *upload = log_pieces_encode(&(LogPieces){ spool->link.session.session, pieces }),
                     *reading =
                         feed_request_encode(&(FeedRequest){ spool->link.session.session, spool->position.reading });
    AUTO_FREE SpoolCall *calls = NEW_ARRAY(SpoolCall, value_count(logs) + 3);
    size_t n_calls = 0;
    round->has_logs = value_count(pieces) > 0;
    round->has_sync = sync;
    if (round->has_logs)
        calls[n_calls++] = (SpoolCall){ "put_logs", upload };
    if (round->has_sync)
        calls[n_calls++] = (SpoolCall){ "sync", sync };
    VALUE_FOREACH (log, logs)
        calls[n_calls++] = (SpoolCall){ "get_log", log };
    calls[n_calls++] = (SpoolCall){ "feed", reading };
    spool_link_send(spool, calls, n_calls);
}

static void take_overview(Spool *spool, Overview *overview) {
    if (!members_take_overview(spool, overview))
        return;
    store_put_note(spool->manager->store, OVERVIEW_NOTE, spool->steady_overview);
    queues_mark(spool);
    spool->needs_review = spool->needs_agreement = true;
}

void round_end(Spool *spool) {
    SpoolLink *link = &spool->link;
    Round *round = &spool->round;
    int64_t now = clock_now(CLOCK_MONOTONIC);
    if (link->state != ROUND_ANSWERED ||
        (!mirror_knows_users(spool, &link->page) && now - link->answered_at < NAMING_PATIENCE))
        return;
    size_t n_results = value_count(link->results), first_log = round->has_logs + round->has_sync;
    CLEANUP(feed_page_clear) FeedPage page = TAKE_RECORD(link->page);
    CLEANUP(synced_clear)
    Synced synced = synced_decode(round->has_sync ? value_at(link->results, round->has_logs) : NULL);
    AUTO_VALUE Value *logs = value_slice(link->results, first_log, n_results - first_log - 1);
    pending_take_answers(spool, &synced, logs);
    spool_link_drop_results(link);
    link->state = ROUND_IDLE;
    claims_drop(spool->manager);
    take_overview(spool, &page.overview);
    if (round->has_sync) {
        spool->position.beat = synced.beat;
        spool->lease_until = round->synced_at + spool->overview.lease;
    }
    if (round->has_wants && page.n_jobs == 0)
        round->next_claim_at = now + PAUSE_AFTER_VAIN_CLAIMS;
    notice_renew(spool);

    mirror_take_page(spool, &page);
    if (spool->is_caught_up)
        holdings_renew_leases(spool);
    if (spool->is_caught_up && !spool->overview.halted_by)
        members_watch_leases(spool);
    /* The dispatcher has yet to start what has been granted, or not. */
    manager_want_transaction(spool->manager);
}

int64_t round_next_wake(const Spool *spool) {
    int64_t now = clock_now(CLOCK_MONOTONIC), claim_at = spool->round.next_claim_at;
    switch (spool->link.state) {
    case ROUND_NONE:
        return spool->link.retry_at;
    case ROUND_IDLE:
        return claim_at > now ? SMALLER(claim_at, spool->round.next_sync_at) : spool->round.next_sync_at;
    case ROUND_ANSWERED:
        return now + NAMING_INTERVAL;
    default:
        return now + LONGEST_SYNC_INTERVAL;
    }
}
