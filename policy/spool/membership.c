#include "policy/spool/membership.h"

#include "common/base/random.h"
#include "policy/core/history.h"
#include "policy/spool/holdings.h"
#include "policy/spool/link.h"
#include "policy/spool/pending.h"

static int resume_join(Call *call) {
    const Spool *spool = spool_of(call->manager);
    if (spool->candidate || (spool->membership && !spool->join_failure && !spool->link.is_up && !spool->link.problem))
        return CALL_DEFERRED;
    if (spool->join_failure || !spool->membership)
        return report_error(&call->report, -EIO, "SBS8040", "This host could not join. %s",
                            spool->join_failure ? spool->join_failure : "The daemon was interrupted.");
    report_info(&call->report, "SBS8041", "This host is member %s of the spool.", spool->membership->member);
    return 0;
}

/* It is stored only once the database has accepted it, so one that does not work loses nothing. */
int membership_join(Call *call) {
    Spool *spool = spool_of(call->manager);
    CLEANUP(membership_clear) Membership invitation = membership_decode(call_argument(call, 0));
    const Membership *present = spool->membership;
    if (!membership_is_whole(&invitation))
        return report_error(&call->report, -EINVAL, "SBS8006", "That is no invitation from 'sbsmgr spool invite'.");
    if (spool->candidate)
        return report_error(&call->report, -EBUSY, "SBS8042", "This host is trying to join already.");
    if (present && (!text_equal(present->spool, invitation.spool) || !text_equal(present->member, invitation.member)))
        return report_error(&call->report, -EEXIST, "SBS8042",
                            "This host is member %s of a spool. 'sbsmgr spool leave' must come first.",
                            present->member);
    spool->candidate = membership_clone(&invitation);
    free(TAKE(spool->join_failure));
    /* A member keeps its own, or the jobs that are on their way to it would count as lost in a reboot. */
    if (!present)
        record_set_text(&spool->position.boot, random_id().text);
    spool->is_position_unsaved = true;
    spool_link_restart(spool);
    return call_defer(call, resume_join);
}

static int resume_leave(Call *call) {
    if (spool_of(call->manager)->membership)
        return pending_resume(call);
    report_info(&call->report, "SBS8043", "This host has left the spool.");
    return 0;
}

int membership_leave(Call *call) {
    Spool *spool = spool_of(call->manager);
    bool is_forced = value_flag(call_argument(call, 0)) || spool->link.is_dismissed;
    if (!spool->membership)
        return spool_link_check(spool, &call->report);
    if (holdings_count_running(spool) > 0 || (spool->holdings.count > 0 && !is_forced))
        return report_error(&call->report, -EBUSY, "SBS8044",
                            "This member still has shared jobs. 'sbsmgr spool drain' lets them finish.");
    int r =
        is_forced
            ? 0
            : pending_ask(call, spool_request_encode(&(SpoolRequest){ "remove", .member = spool->membership->member }));
    if (r < 0)
        return r;
    history_add(call->manager, LOG_NOTICE, "SBS8043", NULL, "%s has this host leave the spool.", call->caller.name);
    if (is_forced)
        spool_forget(spool);
    else
        pending_of(call)->is_leaving = true;
    return call_defer(call, resume_leave);
}

int membership_get_key(Call *call) {
    const Membership *membership = spool_of(call->manager)->membership;
    return call_reply(call, VALUE_LIST(value_new_text(membership ? membership->spool : ""),
                                       value_new_text(membership ? membership->key : "")));
}

int membership_resume(Call *call) {
    const Spool *spool = spool_of(call->manager);
    int r = spool_link_check(spool, &call->report);
    if (r >= 0 && !spool->overview.halted_by)
        return report_error(&call->report, -EBUSY, "SBS8045", "The spool is not halted.");
    if (r < 0 || (r = pending_ask(call, spool_request_encode(&(SpoolRequest){ "resume" }))) < 0)
        return r;
    history_add(call->manager, LOG_NOTICE, "SBS8045", NULL, "%s asked to resume the spool.", call->caller.name);
    report_info(&call->report, "SBS8045",
                "The spool goes on, with every shared queue held. When all members are back and you have looked at "
                "the jobs, 'sbsmgr resume QUEUE' lets each go.");
    return r;
}

static void review_candidate(Spool *spool) {
    if (spool->link.n_failures > 0) {
        spool->join_failure = text_copy(spool->link.problem);
        membership_free(TAKE(spool->candidate));
        spool_link_restart(spool);
    } else if (spool->link.state == ROUND_IDLE) {
        membership_free(spool->membership);
        spool->membership = TAKE(spool->candidate);
        AUTO_VALUE Value *note = membership_encode(spool->membership);
        store_put_note(spool->manager->store, MEMBERSHIP_NOTE, note);
        history_add(spool->manager, LOG_NOTICE, "SBS8041", NULL, "This host is member %s of the spool.",
                    spool->membership->member);
        spool->needs_review = spool->is_notice_stale = true;
    }
}

void membership_review(Spool *spool) {
    if (spool->candidate)
        review_candidate(spool);
    if (!spool->link.is_dismissed)
        return;
    /* Its jobs are given up, and may be running elsewhere. */
    holdings_abandon(spool, "This host is no member of the spool any more.");
    bool is_leaving = false;
    VECTOR_FOREACH (const Pending, pending, &spool->pending)
        is_leaving |= pending->is_leaving && pending->may_have_arrived;
    if (is_leaving && holdings_count_running(spool) == 0)
        spool_forget(spool);
}
