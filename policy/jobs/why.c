/* The one thing that holds a job back, and the command that would clear it. */
#include <assert.h>
#include <inttypes.h>

#include "common/model/routing.h"
#include "common/model/tables/types.h"
#include "policy/jes2/initiators.h"
#include "policy/jobs/dispatch.h"
#include "policy/jobs/lookup.h"
#include "policy/pools/pool.h"
#include "policy/subsystems/queue.h"

/* Takes over the remedy: a CL or JES2 command, a line of shell (which starts in lower case), or NULL. */
PRINTF_LIKE(3) static Value *answer(const char *reason, char *remedy, const char *format, ...) {
    AUTO_FREE char *command = remedy;
    va_list arguments;
    va_start(arguments, format);
    Value *text = value_take_text(text_formatv(format, arguments));
    va_end(arguments);
    bool is_cl = command && *command < 'a';
    return VALUE_LIST(
        value_new_text(reason), text,
        value_take_text(is_cl ? text_format("sbsmgr cl '%s'", command) : text_copy(command ? command : "")));
}

static char *verb_for(const Job *job, const char *verb) {
    return text_format("sbsmgr %s %" PRId64, verb, job->row.number);
}

static Value *explain_frozen(const Subsystem *subsystem) {
    return answer("frozen", text_format("systemctl thaw 'sbs-%s.slice'", subsystem->id.name),
                  "The slice of subsystem %s is frozen.", subsystem->id.name);
}

static Value *explain_active(const Job *job) {
    const Site *site = job->activity->site;
    const Pool *pool = site->pool;
    if (site->subsystem->is_frozen)
        return explain_frozen(site->subsystem);
    if (!job->activity->turn.is_ineligible)
        return answer("running", NULL, "Nothing holds it back: it is %s in %s.",
                      job_is_ending(job) ? "ending" : "running", job->row.subsystem);
    if (pool_lacks_room_for(job))
        return answer("no-room", site_resize_command(site, 2 * pool->share->allocated_kb, pool->level),
                      "Pool %s, of %s, has no room for it beside the jobs that are running.", pool->name.text,
                      size_text(pool->share->allocated_kb).text);
    return answer("no-slot", site_resize_command(site, 0, pool->level + 1),
                  "It waits for a turn: pool %s has an activity level of %" PRId64 ", and busy jobs fill it.",
                  pool->name.text, pool->level);
}

static Value *explain_parent(const Job *job) {
    const Job *parent = NULL;
    VALUE_FOREACH (serial, value_get(job->row.details, "after"))
        if (!parent || parent->row.state == JOB_ENDED)
            parent = job_by_serial(job->manager, value_number(serial, 0));
    return answer("parent", parent ? verb_for(parent, "why") : NULL, "It runs after %s, which has not ended.",
                  parent ? job_id(&parent->row).text : "another job");
}

static Value *explain_unserved(const Queue *queue) {
    const Object *candidate = NULL;
    CATALOG_FOREACH (entry, &queue->manager->catalog, &queue_entry_type, NULL)
        if (!candidate && text_equal(entry->key, QUALIFIED(&queue->id)))
            candidate = entry;
    char *remedy = queue_is_class(queue) ? text_copy("STRSBS " JES2_NAME)
                   : candidate           ? text_format("STRSBS %s", QUALIFIED(&candidate->id))
                                         : text_format("ADDJOBQE QBATCH %s SEQNBR(100)", QUALIFIED(&queue->id));
    return answer("no-subsystem", remedy, "No active subsystem has the job queue %s.", QUALIFIED(&queue->id));
}

static Value *explain_gate(const char *reason, const char *whose, const char *keyword, const Gate *gate,
                           char *command) {
    AUTO_FREE char *start = command;
    return answer(reason, text_format("%s %s(%" PRId64 ")", start, keyword, gate->n_active + 1),
                  "%s is at %s(%" PRId64 "), with %" PRId64 " active.", whose, keyword, gate->limit, gate->n_active);
}

static Value *explain_admission(const Job *job) {
    const Queue *queue = job->queue;
    const Subsystem *subsystem = queue->subsystem;
    const Gate *route = job->ticket.lane->route;
    QualifiedText description = qualified_name_text(&subsystem->id), queue_name = qualified_name_text(&queue->id);
    AUTO_FREE char *entry = queue_is_class(queue)
                                ? text_format("Job class %s", queue->id.name)
                                : text_format("The entry of %s for job queue %s", subsystem->id.name, queue_name.text);
    int64_t sequence = route ? CONTAINER_OF(route, Route, gate)->sequence : 0;

    switch (admission(&subsystem->gate, &queue->rules, job->ticket.priority, route)) {
    case ADMISSION_SUBSYSTEM_FULL:
        return explain_gate("subsystem-full", label_format("Subsystem %s", subsystem->id.name).text, "MAXJOBS",
                            &subsystem->gate, text_format("CHGSBSD %s", description.text));
    case ADMISSION_ENTRY_FULL:
        return explain_gate("entry-full", entry, "MAXACT", &queue->rules.entry,
                            queue_is_class(queue) ? text_format("CHGJOBCLS %s", queue->id.name)
                                                  : text_format("CHGJOBQE %s %s", description.text, queue_name.text));
    case ADMISSION_PRIORITY_FULL:
        return explain_gate("priority-full", entry, label_format("MAXPTY%d", job->ticket.priority).text,
                            &queue->rules.priorities[job->ticket.priority],
                            text_format("CHGJOBQE %s %s", description.text, queue_name.text));
    case ADMISSION_ROUTE_FULL:
        assert(route);
        return explain_gate("route-full",
                            label_format("Routing entry %" PRId64 " of %s", sequence, subsystem->id.name).text,
                            "MAXACT", route, text_format("CHGRTGE %s %" PRId64, description.text, sequence));
    default:
        break;
    }
    if (!queue_is_class(queue))
        return answer("starting", NULL, "Nothing holds it back: it is about to start.");
    char *remedy;
    AUTO_FREE char *cause = initiators_explain(job->manager, queue->id.name, &remedy);
    return answer("no-initiator", remedy, "%s", cause);
}

static Value *explain_waiting(const Job *job) {
    const Queue *queue = job->queue;
    const Subsystem *subsystem = queue->subsystem;
    if (job->n_parents > 0)
        return explain_parent(job);
    if (!job->ticket.lane)
        return answer("scheduled",
                      text_format("CHGJOB %06" PRId64 " SCDDATE(*CURRENT) SCDTIME(*CURRENT)", job->row.number),
                      "It is %s %s.", value_get(job->row.details, "attempt") ? "to be tried again at" : "scheduled for",
                      moment_text(job->row.scheduled_at).text);
    if (admission(NULL, &queue->rules, job->ticket.priority, NULL) == ADMISSION_QUEUE_HELD)
        return answer("queue-held",
                      queue->is_class_held ? text_format("CHGJOBCLS %s QHELD(*NO)", queue->id.name)
                                           : text_format("RLSJOBQ %s", QUALIFIED(&queue->id)),
                      "The job queue %s is held.", QUALIFIED(&queue->id));
    if (!subsystem)
        return explain_unserved(queue);
    if (subsystem->is_frozen)
        return explain_frozen(subsystem);
    if (subsystem->status == SUBSYSTEM_ENDING)
        return answer("subsystem-ending", text_format("STRSBS %s", QUALIFIED(&subsystem->id)),
                      "Subsystem %s is ending. It can be started again once it has.", subsystem->id.name);
    if (!dispatch_is_open(subsystem))
        return answer("no-monitor", NULL, "Subsystem %s is waiting for its monitor.", subsystem->id.name);
    return explain_admission(job);
}

/* It answers after the turn, when all that can start has. The progress is the job's serial. */
static int resume(Call *call) {
    const Job *job = job_lookup_serial(call->manager, value_number(call->progress, 0));
    bool may_see = job && authority_allows(&call->manager->catalog, &call->caller,
                                           (Request){ PERMIT_REACH_JOB, .user = (uid_t) job->row.uid });
    const char *detail = may_see ? value_get_text(job->row.details, "detail") : NULL;
    if (!job || job->row.state == JOB_ENDED)
        return call_reply(call, answer("ended", NULL, "It has ended: %s.%s%s",
                                       job ? end_reason_to_text(job->row.end_reason) : "purged", detail ? " " : "",
                                       detail ? detail : ""));
    if (job->row.is_held)
        return call_reply(
            call, answer("held", verb_for(job, "release"), "It is held.%s%s", detail ? " " : "", detail ? detail : ""));
    return call_reply(call, job->activity ? explain_active(job) : explain_waiting(job));
}

static int explain_job(Call *call) {
    Job *job;
    int r = call_find_job(call, value_text(call_argument(call, 0)), PERMIT_LOOK, &job);
    if (r < 0)
        return r;
    value_replace(&call->progress, value_new_number(job->row.serial));
    return call_defer(call, resume);
}

const Module why_module = {
    .methods =
        (const Method[]){ { "ExplainJob", "s", "sss", "job reason text remedy", PERMIT_LOOK, false, explain_job },
                          { 0 } },
};
