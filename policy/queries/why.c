/* The one thing that holds a job back, and the command that would clear it. */
#include <assert.h>
#include <inttypes.h>

#include "common/model/tables/types.h"
#include "policy/core/dispatch.h"
#include "policy/core/job-lookup.h"
#include "policy/core/memory-advice.h"
#include "policy/core/pool-memory.h"
#include "policy/core/pool.h"
#include "policy/core/queue.h"
#include "policy/core/sharing.h"
#include "policy/queries/line.h"

/* Takes over the remedy. */
PRINTF_LIKE(3) static Obstacle obstacle(const char *reason, char *remedy, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    char *text = text_formatv(format, arguments);
    va_end(arguments);
    return (Obstacle){ reason, text, remedy };
}

static Obstacle needing(Request needs, Obstacle found) {
    found.needs = needs;
    return found;
}

/* What it takes to change the job: control of the queue that it waits on, or else of the job. */
static Request control_of(const Job *job, const Caller *caller) {
    if (job_details(job)->run.is_held_by_operator)
        return (Request){ PERMIT_OPERATE };
    Request of_queue = { PERMIT_CONTROL_QUEUE, job_controlling_queue(job) };
    if (of_queue.object && authority_allows(&job->manager->catalog, caller, of_queue))
        return of_queue;
    return (Request){ PERMIT_REACH_JOB, .user = (uid_t) job->row.uid };
}

static Obstacle explain_frozen(const Subsystem *subsystem) {
    return needing(
        (Request){ PERMIT_ADMINISTER },
        obstacle("frozen",
                 text_format("systemctl %sthaw 'sbs-%s.slice'",
                             subsystem->manager->instance.mode == MODE_USER ? "--user " : "", subsystem->id.name),
                 "The slice of subsystem %s is frozen.", subsystem->id.name));
}

static Obstacle explain_active(const Job *job) {
    const PoolSlice *slice = job->activity->slice;
    const Pool *pool = slice->pool;
    if (slice->subsystem->is_frozen)
        return explain_frozen(slice->subsystem);
    if (!job->activity->turn.is_ineligible)
        return obstacle("running", NULL, "Nothing holds it back: it is %s in %s.",
                        job_is_ending(job) ? "ending" : "running", job->row.subsystem);
    return needing((Request){ PERMIT_ADMINISTER },
                   obstacle("no-slot", pool_slice_level_command(slice, pool->level + 1),
                            "It waits for a turn: pool %s has an activity level of %" PRId64 ", and busy jobs fill it.",
                            pool->name.text, pool->level));
}

static Obstacle explain_parent(const Job *job) {
    for (Dependency dependency = 0; dependency < DEPENDENCY_COUNT; dependency++)
        VALUE_FOREACH (serial, job_details(job)->request.after[dependency]) {
            const Job *parent = job_by_serial(job->manager, value_number(serial, 0));
            if (parent && parent->row.state != JOB_ENDED)
                return obstacle("parent", NULL,
                                "It runs after %s, which is %s. 'sbsmgr why %" PRId64 "' tells of that.",
                                job_id(&parent->row).text, job_status(parent), parent->row.number);
        }
    return obstacle("parent", NULL, "It runs after another job, which has not ended.");
}

static Obstacle explain_unserved(const Job *job, const Caller *caller) {
    const Queue *queue = job->queue;
    const Catalog *catalog = &job->manager->catalog;
    Obstacle found = obstacle("no-subsystem", NULL, "No active subsystem has the job queue %s.", QUALIFIED(&queue->id));
    found.needs = (Request){ PERMIT_OPERATE };
    if (queue_is_class(queue))
        found.remedy = text_copy("sbsmgr start " JES2_NAME);
    CATALOG_FOREACH (entry, catalog, &queue_entry_type, NULL)
        if (!found.remedy && text_equal(entry->key, QUALIFIED(&queue->id)))
            found.remedy = text_format("sbsmgr start %s", shell_word_for_name(&entry->id).text);

    QualifiedName usual_id = qualified_name("QGPL", "QBATCH");
    const Queue *usual = queue_find(job->manager, &usual_id);
    if (!found.remedy && usual && usual->subsystem && !usual->rules.is_held &&
        authority_allows(catalog, caller, (Request){ PERMIT_USE, queue_definition(usual) })) {
        found.remedy = text_format("sbsmgr change %" PRId64 " --queue QBATCH", job->row.number);
        found.needs = (Request){ PERMIT_REACH_JOB, .user = (uid_t) job->row.uid };
    }
    return found;
}

static bool is_in_line(const Job *job) {
    return job->ticket.lane || job_grant(job);
}

/* `raise` is the line of shell that sets the limit, up to its number. This takes it over. One more slot helps only
 * the job that is first, so a job that cannot be put first gets no remedy. */
static Obstacle explain_capacity(const Job *job, const Caller *caller, const char *reason, const char *whose,
                                 const Capacity *capacity, Request needs, char *raise) {
    AUTO_FREE char *start = raise;
    CLEANUP(line_clear) Line line = line_before(job);
    const Catalog *catalog = &job->manager->catalog;
    Buffer text = { 0 }, remedy = { 0 };
    line_describe(job, &line, &text);
    buffer_printf(&text, " %s allows %" PRId64 " at once, and %" PRId64 " %s active.", whose, capacity->limit,
                  capacity->n_active, capacity->n_active == 1 ? "is" : "are");

    bool may_go_first =
        line.n_ahead > 0 && line.best_priority > 1 && authority_allows(catalog, caller, control_of(job, caller));
    if (may_go_first)
        buffer_printf(&remedy, "sbsmgr change %" PRId64 " --priority %d", job->row.number, line.best_priority - 1);
    if ((line.n_ahead == 0 || may_go_first) && authority_allows(catalog, caller, needs)) {
        buffer_join(&remedy, " && ", start);
        buffer_printf(&remedy, "%" PRId64, capacity->n_active + 1);
        return (Obstacle){ reason, buffer_take(&text), buffer_take(&remedy) };
    }
    if (may_go_first)
        buffer_printf(&text, " '%s' would make it the next.", buffer_text(&remedy));
    buffer_clear(&remedy);
    return (Obstacle){ reason, buffer_take(&text) };
}

static Obstacle explain_admission(const Job *job, const Caller *caller) {
    const Queue *queue = job->queue;
    const Subsystem *subsystem = queue->subsystem;
    const Capacity *route = queue_route(queue, job->row.routing_data);
    int priority = job->ticket.priority;
    Request manage = { PERMIT_MANAGE, subsystem_description(subsystem) };
    AUTO_FREE char *change = text_format("sbsmgr change --subsystem %s", shell_word_for_name(&subsystem->id).text);
    Label queue_name = shell_word_for_name(&queue->id);
    int64_t sequence = route ? CONTAINER_OF(route, Route, capacity)->sequence : 0;

    switch (admission(&subsystem->capacity, &queue->rules, &job->ticket, route)) {
    case ADMISSION_SUBSYSTEM_FULL:
        return explain_capacity(job, caller, "subsystem-full", label_format("Subsystem %s", subsystem->id.name).text,
                                &subsystem->capacity, manage, text_format("%s --total-jobs ", change));
    case ADMISSION_ENTRY_FULL:
        return explain_capacity(job, caller, "entry-full", "The queue", &queue->rules.entry,
                                queue_is_class(queue) ? (Request){ PERMIT_OPERATE } : manage,
                                text_format("%s --queue %s --jobs ", change, queue_name.text));
    case ADMISSION_PRIORITY_FULL:
        return explain_capacity(job, caller, "priority-full", label_format("For priority %d the queue", priority).text,
                                &queue->rules.priorities[priority], manage,
                                text_format("%s --queue %s --priority %d --jobs ", change, queue_name.text, priority));
    case ADMISSION_ROUTE_FULL:
        assert(route);
        return explain_capacity(job, caller, "route-full",
                                label_format("Routing entry %" PRId64 " of %s", sequence, subsystem->id.name).text,
                                route, (Request){ PERMIT_ADMINISTER },
                                text_format("%s --route %" PRId64 " --jobs ", change, sequence));
    case ADMISSION_USER_FULL:
        return needing((Request){ PERMIT_MANAGE, queue_definition(queue) },
                       obstacle("user-full",
                                text_format("%s --queue %s --user-jobs %" PRId64, change, queue_name.text,
                                            admission_count_user(&queue->rules, job->row.uid) + 1),
                                "Job queue %s lets one user have %" PRId64 " active at once, and %s has %" PRId64 ".",
                                queue->id.name, queue->rules.user_limit, job->row.user,
                                admission_count_user(&queue->rules, job->row.uid)));
    default:
        break;
    }
    if (!admission_has_places(&queue->rules, &job->ticket))
        return obstacle("no-cpus", NULL,
                        "It waits for the places of %" PRId64 " jobs. Job queue %s has %" PRId64 ", of which %" PRId64
                        " are taken.",
                        job_details(job)->request.cpus.value, queue->id.name, queue->rules.entry.limit,
                        queue->rules.entry.n_active + queue->rules.entry.n_extra);
    Obstacle found = { 0 };
    MODULES_FOREACH (module, job->manager)
        if (module->explain_wait && module->explain_wait(job, &found))
            return found;
    return obstacle("starting", NULL, "Nothing holds it back: it is about to start.");
}

static Obstacle explain_held_queue(const Queue *queue) {
    Obstacle found = obstacle("queue-held", NULL, "The job queue %s is held.", QUALIFIED(&queue->id));
    found.remedy = text_format("sbsmgr resume %s", shell_word_for_name(&queue->id).text);
    return needing(queue->is_class_held ? (Request){ PERMIT_OPERATE }
                                        : (Request){ PERMIT_CONTROL_QUEUE, queue_definition(queue) },
                   found);
}

static Obstacle explain_waiting(const Job *job, const Caller *caller) {
    const Queue *queue = job->queue;
    const Subsystem *subsystem = queue->subsystem;
    if (job->n_parents > 0)
        return explain_parent(job);
    if (!is_in_line(job) && (!job_shared(job) || text_equal(job_status(job), "scheduled")))
        return needing(control_of(job, caller),
                       obstacle("scheduled", text_format("sbsmgr change %" PRId64 " --at now", job->row.number),
                                "It is %s %s.",
                                job_details(job)->run.attempt.is_set ? "to be tried again at" : "scheduled for",
                                moment_text(job->row.scheduled_at).text));
    if (admission(NULL, &queue->rules, &job->ticket, NULL) == ADMISSION_QUEUE_HELD)
        return explain_held_queue(queue);
    if (!subsystem)
        return explain_unserved(job, caller);
    if (subsystem->is_frozen)
        return explain_frozen(subsystem);
    if (subsystem->status == SUBSYSTEM_ENDING)
        return obstacle("subsystem-ending", NULL,
                        "Subsystem %s is ending. Once it has, 'sbsmgr start %s' starts it again.", subsystem->id.name,
                        subsystem->id.name);
    if (!dispatch_is_open(subsystem))
        return obstacle("no-monitor", NULL, "Subsystem %s is waiting for its monitor.", subsystem->id.name);
    return explain_admission(job, caller);
}

static Obstacle explain_ended(const Job *job, const char *detail) {
    const JobDetails *details = job_details(job);
    Buffer text = { 0 };
    buffer_printf(&text, "It has ended: %s", end_reason_to_text(job->row.end_reason));
    if (details->figures.exit_code.is_set)
        buffer_printf(&text, ", with exit code %" PRId64, details->figures.exit_code.value);
    else if (details->figures.signal.is_set)
        buffer_printf(&text, ", by signal %" PRId64, details->figures.signal.value);
    buffer_printf(&text, ".%s%s", detail ? " " : "", detail ? detail : "");
    if (details->rerun_id)
        buffer_printf(&text, " It was submitted again as %s.", details->rerun_id);
    return (Obstacle){ "ended", buffer_take(&text) };
}

static Obstacle explain(const Job *job, const Caller *caller) {
    bool may_see =
        authority_allows(&job->manager->catalog, caller, (Request){ PERMIT_REACH_JOB, .user = (uid_t) job->row.uid });
    const char *detail = may_see ? job_details(job)->explanation : NULL;
    if (job->row.state == JOB_ENDED)
        return explain_ended(job, detail);
    if (job->activity && job->activity->fault)
        return obstacle("fault", NULL, "%s This is tried again each second.", job->activity->fault);
    if (job->row.is_held)
        return needing(control_of(job, caller),
                       obstacle("held", text_format("sbsmgr release %" PRId64, job->row.number), "It is held.%s%s",
                                detail ? " " : "", detail ? detail : ""));
    Obstacle found = { 0 };
    if (job_is_remote(job) && job->manager->sharing->explain(job, &found))
        return found;
    const PoolSlice *slice;
    int64_t size_kb;
    AUTO_FREE char *lack =
        job_grant(job) && !job_grant(job)->is_held ? job_explain_memory_wait(job, &slice, &size_kb) : NULL;
    if (lack)
        return slice ? needing((Request){ PERMIT_ADMINISTER },
                               obstacle("no-room", pool_slice_resize_command(slice, size_kb), "%s", lack))
                     : obstacle("no-room", NULL, "%s", lack);
    return job->activity ? explain_active(job) : explain_waiting(job, caller);
}

/* It answers after the transaction, when all that can start has. The progress is the job's serial. */
static int resume(Call *call) {
    const Job *job = job_lookup_serial(call->manager, value_number(call->progress, 0));
    Obstacle found = job ? explain(job, &call->caller) : obstacle("ended", NULL, "It has ended: purged.");
    AUTO_FREE char *text = found.text, *remedy = found.remedy;
    bool is_for_others = remedy && !authority_allows(&call->manager->catalog, &call->caller, found.needs);
    return call_reply(
        call, VALUE_LIST(value_new_text(found.reason),
                         value_take_text(
                             text_format("%s%s", text, is_for_others ? " You lack the authority to change that." : "")),
                         value_new_text(remedy && !is_for_others ? remedy : "")));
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
