#include "policy/spool/members.h"

#include <inttypes.h>

#include "policy/core/history.h"
#include "policy/spool/link.h"
#include "policy/spool/pending.h"

const SpoolMember *members_find(const Spool *spool, const char *name) {
    MEMBERS_FOREACH (member, spool)
        if (strcasecmp(member->name, name) == 0)
            return member;
    return NULL;
}

int members_require(const Spool *spool, const char *name, const SpoolMember **ret, Report *report) {
    if ((*ret = members_find(spool, name)))
        return 0;
    AUTO_FREE char *shown = text_excerpt(name);
    return report_error(report, -ENOENT, "SBS8030", "There is no member %s. 'sbsmgr members' lists them.", shown);
}

bool shared_is_draining(const Manager *manager) {
    const Spool *spool = spool_of(manager);
    const SpoolMember *self = spool->membership ? members_find(spool, spool->membership->member) : NULL;
    return self && self->is_draining;
}

static Value *encode_steady_part(const Overview *overview) {
    Value *encoded = overview_encode(overview);
    VALUE_FOREACH (member, value_get(encoded, "members")) {
        value_unset(member, "beat");
        value_unset(member, "seen_at");
    }
    return encoded;
}

static void log_changes(const Spool *spool, const Overview *now) {
    if (now->halted_by && !spool->overview.halted_by)
        history_add(spool->manager, LOG_ERR, "SBS8031", NULL,
                    "The spool is halted: member %s has found that its database has lost commits.", now->halted_by);
    for (const SpoolMember *member = now->members; member < now->members + now->n_members; member++) {
        const SpoolMember *before = members_find(spool, member->name);
        if (before && before->is_silent != member->is_silent && !spool_is_self(spool, member->name))
            history_add(spool->manager, member->is_silent ? LOG_WARNING : LOG_NOTICE, "SBS8032", NULL,
                        "Member %s of the spool is %s.", member->name, member->is_silent ? "silent" : "back");
    }
}

bool members_take_overview(Spool *spool, Overview *overview) {
    for (SpoolMember *member = overview->members; member < overview->members + overview->n_members; member++)
        if (!member_name_is_valid(member->name))
            record_set_text(&member->name, "?");
    overview->lease = delay_bounded(overview->lease);
    AUTO_VALUE Value *steady = encode_steady_part(overview);
    bool has_changed = !value_equal(steady, spool->steady_overview);
    if (has_changed && spool->steady_overview)
        log_changes(spool, overview);
    value_replace(&spool->steady_overview, TAKE(steady));
    overview_clear(&spool->overview);
    spool->overview = TAKE_RECORD(*overview);
    return has_changed;
}

/* A beat that has stood for longer than a lease, by our own clock, shows that the member's monitors have killed those
 * jobs. It has then stood as long by the database's, unless one of the two is wrong. */
void members_watch_leases(Spool *spool) {
    int64_t now = clock_now(CLOCK_MONOTONIC), margin = spool->overview.lease / 4;
    MEMBERS_FOREACH (member, spool) {
        const Value *last = value_get(spool->last_beats, member->name);
        int64_t due = value_number(value_at(last, 1), 0);
        if (value_number(value_at(last, 0), -1) != member->beat) {
            due = now + spool->overview.lease + margin;
        } else if (now >= due && value_get_number(spool->n_active, member->name, 0) > 0) {
            pending_post(spool, NULL,
                         spool_request_encode(
                             &(SpoolRequest){ "expire", .member = member->name, .beat = optional_of(member->beat) }));
            due = now + margin;
        } else {
            continue;
        }
        value_set(spool->last_beats, member->name, VALUE_LIST(value_new_number(member->beat), value_new_number(due)));
    }
}

const char *shared_trouble(const Manager *manager) {
    const Spool *spool = spool_of(manager);
    const char *trouble = spool->membership ? spool_link_trouble(spool) : NULL;
    if (!trouble && spool->overview.halted_by)
        return "The database has lost commits, so the spool is halted until 'sbsmgr spool resume'.";
    return trouble;
}

static Value *describe(const Spool *spool, const SpoolMember *member) {
    bool is_self = spool_is_self(spool, member->name);
    const char *trouble = is_self ? spool_link_trouble(spool) : NULL;
    Value *record = value_new_record(), *queues = value_new_list();
    VALUE_FOREACH_MEMBER (queue, member->notice.serves)
        value_append_text(queues, text_after(queue.key, "QGPL/") ? text_after(queue.key, "QGPL/") : queue.key);
    value_set_text(record, "name", member->name);
    value_set_text(record, "status",
                   trouble || (member->is_silent && !is_self) ? "silent"
                   : member->is_draining                      ? "draining"
                                                              : "active");
    value_set_flag(record, "is_self", is_self);
    value_set_number(record, "active", value_get_number(spool->n_active, member->name, 0));
    value_set(record, "queues", queues);
    if (member->seen_at > 0)
        value_set_text(record, "seen_at", moment_iso_text(member->seen_at).text);
    value_set_text(record, "problem", is_self ? shared_trouble(spool->manager) : NULL);
    return record;
}

int members_list(Listing *listing) {
    const Spool *spool = spool_of(listing->manager);
    MEMBERS_FOREACH (member, spool)
        value_append(listing->records, describe(spool, member));
    if (spool->membership && !members_find(spool, spool->membership->member))
        value_append(listing->records, describe(spool, &(SpoolMember){ spool->membership->member }));
    return 0;
}

static int tell_of_lost_jobs(Call *call, const Pending *pending) {
    CLEANUP(request_answer_clear) RequestAnswer answer = request_answer_decode(value_at(pending->answers, 0));
    if (answer.count > 0)
        report_info(&call->report, "SBS8034", "Its active jobs, %" PRId64 " in all, count as lost.", answer.count);
    return 0;
}

int members_control(Call *call) {
    static const struct {
        const char *action, *done;
        Permission needs;
    } actions[] = { { "drain", "takes no more jobs", PERMIT_OPERATE },
                    { "undrain", "takes jobs again", PERMIT_OPERATE },
                    { "reset", "was reset", PERMIT_OPERATE },
                    { "remove", "was removed", PERMIT_ADMINISTER } };
    const Spool *spool = spool_of(call->manager);
    const char *action = value_text(call_argument(call, 0)), *name = value_text(call_argument(call, 1));
    size_t chosen = 0;
    while (chosen < COUNT_OF(actions) && !text_equal(actions[chosen].action, action))
        chosen++;
    if (chosen == COUNT_OF(actions))
        return report_error(&call->report, -EINVAL, "CPD0084", "The action must be drain, undrain, reset or remove.");
    const SpoolMember *member;
    int r = call_require(call, (Request){ actions[chosen].needs });
    if (r < 0 || (r = spool_link_check(spool, &call->report)) < 0 ||
        (r = members_require(spool, *name ? name : spool->membership->member, &member, &call->report)) < 0)
        return r;
    if (words_contain("reset remove", action) && (!member->is_silent || spool_is_self(spool, member->name)))
        return report_error(&call->report, -EBUSY, "SBS8033", "That is for a silent member, and %s is not one.",
                            member->name);

    AUTO_FREE char *why = text_format("Member %s was silent, and %s gave up on it.", member->name, call->caller.name);
    if ((r = pending_ask(call, spool_request_encode(&(SpoolRequest){ action, .member = member->name, .why = why }))) <
        0)
        return r;
    pending_of(call)->complete = tell_of_lost_jobs;
    history_add(call->manager, LOG_NOTICE, "SBS8035", NULL, "%s asked to %s member %s.", call->caller.name, action,
                member->name);
    report_info(&call->report, "SBS8035", "Member %s %s.", member->name, actions[chosen].done);
    return r;
}
