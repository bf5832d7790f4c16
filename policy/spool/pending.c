#include "policy/spool/pending.h"

#include <inttypes.h>

#include "common/base/random.h"
#include "policy/core/history.h"
#include "policy/spool/link.h"

/* With what sealing and escaping add, a round and a page must each fit in a line of the channel. */
#define CALL_MB_LIMIT 16
#define USER_MB_LIMIT 32
#define BYTES_PER_ROUND (4 << 20)
#define LOGS_PER_ROUND 8
/* A log that is asked for counts as what it brings. */
#define LOG_BYTES ((size_t) 2 * SHARED_LOG_BYTES)
#define PATIENCE (45 * SECOND)

static Pending *pending_new(Spool *spool, uid_t user) {
    static int64_t last_ticket;
    Pending *pending = NEW(Pending);
    *pending = (Pending){ ++last_ticket, clock_now(CLOCK_MONOTONIC), .requests = value_new_list(), .user = user };
    vector_append(&spool->pending, pending);
    return pending;
}

static void pending_free(Spool *spool, Pending *pending) {
    vector_remove(&spool->pending, pending);
    value_unref(pending->requests);
    value_unref(pending->log);
    value_unref(pending->answers);
    report_clear(&pending->report);
    free(pending->note);
    free(pending);
}

void pending_clear(Spool *spool) {
    while (spool->pending.count > 0)
        pending_free(spool, spool->pending.items[spool->pending.count - 1]);
    vector_clear(&spool->pending);
}

static Pending *find(const Call *call) {
    VECTOR_FOREACH (Pending, pending, &spool_of(call->manager)->pending)
        if (pending->ticket == value_number(call->progress, 0))
            return pending;
    return NULL;
}

Pending *pending_of(Call *call) {
    Pending *pending = find(call);
    if (!pending) {
        pending = pending_new(spool_of(call->manager), call->caller.uid);
        value_replace(&call->progress, value_new_number(pending->ticket));
    }
    return pending;
}

void pending_withdraw(Call *call) {
    Pending *pending = find(call);
    if (pending)
        pending_free(spool_of(call->manager), pending);
}

static int refuse_doubtful(Report *report) {
    return report_error(report, -ENOLINK, "SBS8012",
                        "The spool went away before it answered. The request takes effect whole or not at all: look "
                        "before you repeat it.");
}

int pending_resume(Call *call) {
    const Pending *pending = find(call);
    if (!pending)
        return refuse_doubtful(&call->report);
    if (pending->state != PENDING_DONE)
        return CALL_DEFERRED;
    int r = pending->error;
    if (r < 0)
        report_add(&call->report, MESSAGE_ERROR, pending->report.messages->id, "%s", pending->report.messages->text);
    else if (pending->complete)
        r = pending->complete(call, pending);
    pending_withdraw(call);
    return r;
}

/* Its quota would not do, since a caller may leave while the request stays. */
static int admit(Call *call, size_t n_bytes, bool works_while_halted) {
    const Spool *spool = spool_of(call->manager);
    int r = spool_link_check(spool, &call->report);
    if (r < 0)
        return r;
    if (spool->overview.halted_by && !works_while_halted)
        return report_error(&call->report, -ENOLINK, "SBS8013",
                            "The spool is halted, since its database has lost commits. 'sbsmgr members' says more.");
    size_t n_of_user = n_bytes, n_of_call = n_bytes + (find(call) ? find(call)->n_bytes : 0);
    VECTOR_FOREACH (const Pending, pending, &spool->pending)
        n_of_user += pending->user == call->caller.uid ? pending->n_bytes : 0;
    if (n_of_call > (size_t) CALL_MB_LIMIT << 20 || (call->quota && n_of_user > (size_t) USER_MB_LIMIT << 20))
        return report_error(&call->report, -E2BIG, "SBS4010",
                            "One request to the spool may have %d MB, and one user's that are under way %d MB.",
                            CALL_MB_LIMIT, USER_MB_LIMIT);
    pending_of(call)->n_bytes += n_bytes;
    return call_defer(call, pending_resume);
}

/* So that the spool knows it if it comes again. */
static Value *with_id(Value *request) {
    value_set_text(request, "id", random_id().text);
    return request;
}

int pending_ask(Call *call, Value *taken) {
    AUTO_VALUE Value *request = with_id(taken);
    int r = admit(call, strlen(value_serialize(request)), value_is(request, "kind", "resume"));
    if (r >= 0)
        value_append(pending_of(call)->requests, TAKE(request));
    return r;
}

int pending_ask_for_log(Call *call, Value *taken) {
    AUTO_VALUE Value *job = taken;
    int r = admit(call, LOG_BYTES, true);
    if (r >= 0)
        pending_of(call)->log = TAKE(job);
    return r;
}

static Pending *find_posted(const Spool *spool, const char *note) {
    Pending *last = NULL;
    VECTOR_FOREACH (Pending, pending, &spool->pending)
        if (text_equal(pending->note, note))
            last = pending;
    return last;
}

static void add_posted(Spool *spool, const char *note, const Value *request) {
    Pending *pending = pending_new(spool, UNKNOWN_UID);
    pending->note = text_copy(note);
    pending->n_bytes = strlen(value_serialize(request));
    value_append(pending->requests, value_ref(request));
}

void pending_post(Spool *spool, const char *key, Value *taken) {
    AUTO_VALUE Value *request = with_id(taken);
    AUTO_FREE char *note = key ? text_format(OUTBOX_NOTES "%s", key) : NULL;
    Pending *last = note ? find_posted(spool, note) : NULL;
    if (last && last->state == PENDING_UNSENT)
        pending_free(spool, last);
    if (note)
        store_put_note(spool->manager->store, note, request);
    add_posted(spool, note, request);
}

const Value *pending_posted(const Spool *spool, const char *key) {
    AUTO_FREE char *note = text_format(OUTBOX_NOTES "%s", key);
    const Pending *pending = find_posted(spool, note);
    return pending ? value_at(pending->requests, 0) : NULL;
}

static bool load_posted(const char *note, const Value *request, void *spool) {
    add_posted(spool, note, request);
    return true;
}

void pending_load(Spool *spool) {
    store_find_notes(spool->manager->store, OUTBOX_NOTES, load_posted, spool);
}

void pending_send(Spool *spool, Value *requests, Value *logs) {
    size_t n_bytes = 0;
    VECTOR_FOREACH (Pending, pending, &spool->pending) {
        if (pending->state != PENDING_UNSENT || (pending->user == UNKNOWN_UID && spool->overview.halted_by))
            continue;
        if (pending->log && value_count(logs) < LOGS_PER_ROUND) {
            value_append(logs, value_ref(pending->log));
        } else if (!pending->log && (n_bytes == 0 || n_bytes + pending->n_bytes <= BYTES_PER_ROUND)) {
            value_append_all(requests, pending->requests);
            n_bytes += pending->n_bytes;
        } else {
            continue;
        }
        pending->state = PENDING_SENT;
        pending->may_have_arrived = !pending->log;
    }
}

void pending_take_answers(Spool *spool, const Synced *synced, const Value *logs) {
    size_t n_answers = 0, n_logs = 0;
    VECTOR_FOREACH (Pending, pending, &spool->pending) {
        if (pending->state != PENDING_SENT)
            continue;
        pending->state = pending->log ? PENDING_DONE : PENDING_ANSWERED;
        pending->answers = pending->log ? value_ref(value_at(logs, n_logs++))
                                        : value_slice(synced->answers, n_answers, value_count(pending->requests));
        pending->answered_rev = synced->last_rev;
        n_answers += value_count(pending->requests);
    }
}

/* Among many jobs that one call controls, one that has ended meanwhile is no failure. */
static void conclude(Pending *pending) {
    pending->state = PENDING_DONE;
    pending->since = clock_now(CLOCK_MONOTONIC);
    CLEANUP(request_answer_clear) RequestAnswer answer = request_answer_decode(value_at(pending->answers, 0));
    if (answer.refusal && (value_count(pending->answers) == 1 || pending->reply))
        pending->error = report_error(&pending->report, -EBUSY, "SBS8014", "The spool refuses: %s", answer.refusal);
    else if (answer.skipped_for > 0)
        pending->error =
            report_error(&pending->report, -EBUSY, "SBS4050",
                         "A schedule entry skips a run, since its job %" PRId64 " has not ended.", answer.skipped_for);
}

static void finish_posted(Spool *spool, Pending *pending) {
    const Message *message = pending->report.messages;
    if (message && !value_is(value_at(pending->requests, 0), "kind", "hold"))
        history_add(spool->manager, LOG_NOTICE, message->id, NULL, "%s", message->text);
    if (pending->note && find_posted(spool, pending->note) == pending)
        store_put_note(spool->manager->store, pending->note, NULL);
    /* One that is refused would only be posted again. */
    spool->needs_agreement |= !message && value_is(value_at(pending->requests, 0), "kind", "queue");
    pending_free(spool, pending);
}

static void give_up_if_due(const Spool *spool, Pending *pending, bool is_overdue) {
    if (pending->may_have_arrived && is_overdue)
        pending->error = refuse_doubtful(&pending->report);
    else if (!pending->may_have_arrived)
        pending->error = spool_link_check(spool, &pending->report);
    if (pending->error < 0) {
        pending->state = PENDING_DONE;
        pending->since = clock_now(CLOCK_MONOTONIC);
    }
}

void pending_review(Spool *spool) {
    const SpoolLink *link = &spool->link;
    AUTO_VECTOR Vector all = vector_copy(&spool->pending);
    VECTOR_FOREACH (Pending, pending, &all) {
        if (pending->state == PENDING_SENT && link->state != ROUND_SENT && link->state != ROUND_ANSWERED)
            pending->state = PENDING_UNSENT;
        if (pending->state == PENDING_ANSWERED && !spool->position.is_reloading &&
            (spool->is_caught_up || spool->position.reading.after_rev >= pending->answered_rev))
            conclude(pending);

        bool is_overdue = clock_now(CLOCK_MONOTONIC) - pending->since > PATIENCE;
        if (pending->user == UNKNOWN_UID && pending->state == PENDING_DONE)
            finish_posted(spool, pending);
        else if (pending->state == PENDING_DONE && is_overdue)
            pending_free(spool, pending); /* its caller has left */
        else if (pending->user != UNKNOWN_UID && pending->state != PENDING_SENT && pending->state != PENDING_DONE &&
                 (!link->is_up || !pending->may_have_arrived))
            give_up_if_due(spool, pending, is_overdue);
    }
}
