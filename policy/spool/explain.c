#include "policy/spool/explain.h"

#include <inttypes.h>

#include "policy/spool/link.h"
#include "policy/spool/members.h"
#include "policy/spool/users.h"

static Obstacle explain_active(const Spool *spool, const Job *job) {
    const SharedJob *shared = job_shared(job);
    const SpoolMember *member = members_find(spool, shared->member);
    const char *trouble = spool_link_trouble(spool);
    if (shared->is_ours)
        return (Obstacle){ "unreported", text_format("Its run here is over, and the spool has yet to hear of that.%s%s",
                                                     trouble ? " " : "", trouble ? trouble : "") };
    if (trouble)
        return (Obstacle){ "no-spool", text_format("It was active on member %s when this host last heard. %s",
                                                   shared->member, trouble) };
    if (!member || !member->is_silent)
        return (Obstacle){ "running", text_format("It is active on member %s.", shared->member) };
    if (job->queue->in_spool.restarts)
        return (Obstacle){ "member-silent",
                           text_format("It was active on member %s, which is silent. It runs again once its lease of "
                                       "%s has run out.",
                                       member->name, duration_text(spool->overview.lease).text) };
    return (Obstacle){ "member-silent",
                       text_format("It is active on member %s, which is silent and may still be running it. If that "
                                   "host is down for good, its jobs can be given up.",
                                   member->name),
                       text_format("sbsmgr spool reset %s", member->name),
                       { PERMIT_OPERATE } };
}

static const char *member_bars(const Spool *spool, const SpoolMember *member, const Job *job) {
    bool is_self = spool_is_self(spool, member->name);
    const char *bar = notice_bars(is_self ? &spool->notice : &member->notice, member->name, job);
    if (bar)
        return bar;
    if (member->is_draining || (member->is_silent && !is_self))
        return member->is_draining ? "is draining" : "is silent";
    return is_self && job->standing == STANDING_BARRED ? "has too small a pool for it" : NULL;
}

/* Returns false if this member would take it, and only its own limits are in the way. */
static bool explain_members(const Spool *spool, const Job *job, Obstacle *ret) {
    AUTO_BUFFER Buffer takers = { 0 }, bars = { 0 };
    MEMBERS_FOREACH (member, spool) {
        const char *bar = member_bars(spool, member, job);
        if (!bar && spool_is_self(spool, member->name))
            return false;
        if (bar)
            buffer_printf(&bars, " Member %s %s.", member->name, bar);
        else
            buffer_join(&takers, " or ", member->name);
    }
    if (takers.length > 0) {
        *ret = (Obstacle){ "other-member", text_format("It waits for a place on member %s.%s", buffer_text(&takers),
                                                       buffer_text(&bars)) };
        return true;
    }
    *ret = (Obstacle){ "no-member", text_format("No member takes it.%s", buffer_text(&bars)) };
    if (job_shared(job)->affinity) {
        ret->remedy = text_format("sbsmgr change %" PRId64 " --on any", job->row.number);
        ret->needs = (Request){ PERMIT_REACH_JOB, .user = (uid_t) job->row.uid };
    }
    return true;
}

bool shared_explain(const Job *job, Obstacle *ret) {
    const Spool *spool = spool_of(job->manager);
    const Queue *queue = job->queue;
    const char *trouble = spool_link_trouble(spool);
    int64_t n_active = queue->rules.entry.n_active + queue->n_elsewhere;
    if (job->row.state == JOB_ACTIVE)
        *ret = explain_active(spool, job);
    else if (trouble)
        *ret = (Obstacle){ "no-spool",
                           text_format("This host takes no shared job while it cannot use the spool. %s", trouble) };
    else if (spool->overview.halted_by)
        *ret = (Obstacle){ "halted",
                           text_copy("The spool is halted, since its database has lost commits."),
                           text_copy("sbsmgr spool resume"),
                           { PERMIT_ADMINISTER } };
    else if (job_shared(job)->is_unreadable)
        *ret = (Obstacle){ "unreadable",
                           text_copy("What it is to run is not as a member sealed it, so none will run it.") };
    else if (job->n_parents > 0 || text_equal(job_status(job), "scheduled") ||
             (queue->is_shared && queue->rules.is_held && queue_definition(queue)))
        return false;
    else if (queue->in_spool.is_held)
        *ret = (Obstacle){ "queue-held",
                           text_format("The job queue %s is held. A member that has defined it can resume it.",
                                       QUALIFIED(&queue->id)) };
    else if (queue->is_shared && n_active >= queue->total_limit)
        *ret = (Obstacle){ "spool-full", text_format("Job queue %s allows %" PRId64
                                                     " at once on all members together, and has %" PRId64 " active.",
                                                     queue->id.name, queue->total_limit, n_active) };
    else
        return explain_members(spool, job, ret);
    return true;
}
