#include "policy/core/offers.h"

#include "common/base/crash-point.h"
#include "common/model/system-value.h"
#include "common/protocol/offer-counter.h"
#include "policy/core/dispatch.h"
#include "policy/core/module.h"
#include "policy/core/pool-memory.h"
#include "policy/core/pool.h"
#include "policy/core/queue.h"
#include "policy/core/successors.h"
#include "policy/rules/offer-pace.h"

typedef struct StoredOffers {
    int64_t first; /* the number of the first, or of the next to be made */
    const Value *serials;
    int64_t limit_kb; /* of each one's memory */
} StoredOffers;
DECLARE_RECORD(StoredOffers, stored_offers)

/* clang-format off */
DEFINE_RECORD(StoredOffers, stored_offers,
    MEMBER(StoredOffers, first, "first"),
    MEMBER(StoredOffers, serials, "jobs"),
    MEMBER(StoredOffers, limit_kb, "limit_kb"));
/* clang-format on */

typedef struct Offering {
    Subsystem *subsystem;
    OfferCounter counter;
    QualifiedName queue;
    OfferPace pace;

    int64_t serials[OFFERS_LIMIT];
    size_t count, n_sent;
    int64_t first, limit_kb;
    bool is_unsaved;
    bool is_begun;     /* the monitor has had some since they were last withdrawn */
    bool is_contested; /* the monitor may yet try for the first, whose place it has lost */
    bool is_paused;    /* the monitor is not heard until the timer */
    sd_event_source *timer;
} Offering;

static Label note_key(const Subsystem *subsystem) {
    return label_format("offers/%s", subsystem->id.name);
}

static int64_t longest_run(const Manager *manager) {
    return system_value_number(&manager->catalog, "QSHORTJOB", 0) * MILLISECOND;
}

static Offering *offering_of(Subsystem *subsystem) {
    if (!subsystem->offering) {
        subsystem->offering = NEW(Offering);
        subsystem->offering->subsystem = subsystem;
    }
    return subsystem->offering;
}

void offers_free(Subsystem *subsystem) {
    AUTO_FREE Offering *offering = TAKE(subsystem->offering);
    if (!offering)
        return;
    offer_counter_unmap(&offering->counter);
    source_drop(&offering->timer);
}

/* Taking and withdrawing */

static Job *remove_first(Offering *offering) {
    Job *job = job_by_serial(offering->subsystem->manager, offering->serials[0]);
    memmove(offering->serials, offering->serials + 1, --offering->count * sizeof *offering->serials);
    offering->n_sent -= offering->n_sent > 0;
    offering->first++;
    offering->is_unsaved = true;
    return job;
}

static void activate_first(Offering *offering, int64_t age) {
    Job *job = remove_first(offering);
    if (!job || job->row.state != JOB_WAITING)
        return;
    dispatch_start(job, offering->subsystem);
    manager_want_transaction(job->manager);
    if (!job->activity)
        return;
    JobRun *run = &job_edit_details(job)->run;
    run->started_at = LARGER(run->started_at - age, job->row.submitted_at);
    job->activity->is_started = job->activity->passes_on = true;
    job->activity->needs_push = false;
    pool_adopt_turn(job, false, true);
    job_adopt_limit(job, offering->limit_kb);
}

/* The daemon competes for an offer as the monitor does. Nobody else can take one while the counter is closed. */
static bool take_first(Offering *offering) {
    if (offer_counter_is_open(&offering->counter) ? !offer_counter_take(&offering->counter, offering->first)
                                                  : offer_counter_next(&offering->counter) > offering->first)
        return false;
    remove_first(offering);
    return true;
}

void offers_pass_on(Subsystem *subsystem, int64_t number, int64_t age) {
    Offering *offering = subsystem->offering;
    if (!offering || offering->count == 0 || number != offering->first)
        return;
    /* The monitor may be just about to take it, so the place cannot go to any other. */
    Job *job = job_by_serial(subsystem->manager, offering->serials[0]);
    if (offer_counter_is_open(&offering->counter) && take_first(offering))
        dispatch_start(job, subsystem);
    else if (offer_counter_next(&offering->counter) > number)
        activate_first(offering, age);
    else
        offering->is_contested = true;
}

/* The monitor reports a result before it takes an offer, so hearing it accounts for all that it has taken. Only those
 * that it reported to an earlier daemon are left over. */
static void suspend(Offering *offering) {
    if (!offering || offering->count == 0)
        return;
    stop_point("before-closing-offers");
    offer_counter_close(&offering->counter);
    channel_receive_now(offering->subsystem->monitor.channel);
    /* With the counter gone, as after a boot, any may have begun. */
    int64_t next = offer_counter_next(&offering->counter);
    while (offering->count > 0 && (next == 0 || offering->first < next))
        activate_first(offering, 0);
}

void offers_suspend(Manager *manager) {
    VECTOR_FOREACH (Subsystem, subsystem, &manager->subsystems)
        suspend(subsystem->offering);
}

void offers_withdraw(Subsystem *subsystem) {
    Offering *offering = subsystem->offering;
    if (!offering)
        return;
    suspend(offering);
    offer_counter_close(&offering->counter);
    if (offering->count > 0 || offering->is_unsaved) {
        offering->pace = (OfferPace){ 0 };
        store_put_note(subsystem->manager->store, note_key(subsystem).text, NULL);
    }
    offering->first += (int64_t) offering->count;
    offering->count = offering->n_sent = 0;
    offering->is_unsaved = offering->is_begun = offering->is_contested = false;
    VECTOR_FOREACH (Job, job, &subsystem->jobs)
        job->activity->passes_on = false;
}

bool offers_release(Subsystem *subsystem, const Job *job) {
    Offering *offering = subsystem->offering;
    size_t place = 0;
    while (offering && place < offering->count && offering->serials[place] != job->row.serial)
        place++;
    if (!offering || place == offering->count || (place == 0 && take_first(offering)))
        return true;
    if (place == 0)
        suspend(offering);
    else
        offers_withdraw(subsystem);
    return false;
}

/* Which jobs */

static Successors find_successors(const Offering *offering, size_t most) {
    return successors_find(&(SuccessorSearch){
        offering->subsystem, &offering->queue, { offering->is_begun, offering->limit_kb }, offering->count, most });
}

static bool still_stand(const Offering *offering) {
    Manager *manager = offering->subsystem->manager;
    if (offering->is_contested ||
        clock_now(CLOCK_MONOTONIC) >= offer_pace_expiry(&offering->pace, longest_run(manager)))
        return false;
    CLEANUP(successors_clear) Successors successors = find_successors(offering, offering->count);
    VECTOR_FOREACH (const Job, job, &offering->subsystem->jobs)
        if (job->activity->passes_on && !vector_contains(&successors.places, job))
            return false;
    for (size_t i = 0; i < successors.jobs.count; i++) {
        const Job *job = successors.jobs.items[i];
        if (job->row.serial != offering->serials[i] || job->is_listed)
            return false;
    }
    return successors.jobs.count == offering->count;
}

void offers_note_end(Subsystem *subsystem, const Job *job, int64_t run_time) {
    Offering *offering = offering_of(subsystem);
    bool is_same_queue = qualified_name_compare(&offering->queue, &job->row.queue) == 0;
    if (job->row.type != JOB_BATCH || (!is_same_queue && offering->is_begun))
        return;
    if (!is_same_queue)
        offering->pace = (OfferPace){ 0 };
    offering->queue = job->row.queue;
    offer_pace_note_end(&offering->pace, run_time, longest_run(subsystem->manager), clock_now(CLOCK_MONOTONIC));
}

/* The module */

static void hear(const Offering *offering) {
    if (offering && offering->count > 0)
        channel_receive_now(offering->subsystem->monitor.channel);
}

static void before_call(Manager *manager, bool changes) {
    if (changes)
        offers_suspend(manager);
    else
        VECTOR_FOREACH (const Subsystem, subsystem, &manager->subsystems)
            hear(subsystem->offering);
}

static void reconcile(Manager *manager) {
    VECTOR_FOREACH (Subsystem, subsystem, &manager->subsystems) {
        const Offering *offering = subsystem->offering;
        /* Another pass may yet fill a place, or change the queue. */
        if (offering && (offering->count > 0 || offering->is_begun) && !manager->wants_transaction &&
            !still_stand(offering)) {
            offers_withdraw(subsystem);
            manager_want_transaction(manager);
        }
    }
}

static bool prepare_counter(Offering *offering) {
    const Subsystem *subsystem = offering->subsystem;
    if (offering->is_begun)
        return true;
    if (offer_counter_map(&offering->counter, &subsystem->manager->instance, subsystem->id.name) < 0)
        return false;
    if (offer_counter_next(&offering->counter) == 0)
        offer_counter_set(&offering->counter, 1, false);
    offering->first = LARGER(offering->first, offer_counter_next(&offering->counter));
    return true;
}

static void add_offers(Offering *offering) {
    Subsystem *subsystem = offering->subsystem;
    int64_t longest = longest_run(subsystem->manager), now = clock_now(CLOCK_MONOTONIC);
    size_t most = offer_pace_count(&offering->pace, subsystem->jobs.count, longest, now);
    if (most <= offering->count)
        return;
    CLEANUP(successors_clear) Successors successors = find_successors(offering, most);
    most = SMALLER(offer_pace_count(&offering->pace, successors.places.count, longest, now), successors.jobs.count);
    if (most <= offering->count || !prepare_counter(offering))
        return;
    for (; offering->count < most; offering->count++)
        offering->serials[offering->count] = ((const Job *) successors.jobs.items[offering->count])->row.serial;
    offering->limit_kb = successors.limit_kb;
    offering->is_unsaved = true;
}

static void save_offers(Offering *offering) {
    AUTO_VALUE Value *serials = value_new_list();
    for (size_t i = 0; i < offering->count; i++)
        value_append(serials, value_new_number(offering->serials[i]));
    AUTO_VALUE Value *note = stored_offers_encode(&(StoredOffers){ offering->first, serials, offering->limit_kb });
    store_put_note(offering->subsystem->manager->store, note_key(offering->subsystem).text,
                   offering->count > 0 ? note : NULL);
    offering->is_unsaved = false;
}

static void save(Manager *manager) {
    VECTOR_FOREACH (Subsystem, subsystem, &manager->subsystems) {
        Offering *offering = subsystem->offering;
        if (offering && offering->pace.n_short > 0)
            add_offers(offering);
        if (offering && offering->is_unsaved)
            save_offers(offering);
    }
}

static Offer make_offer(const Offering *offering, const Job *job, const Job *like) {
    CLEANUP(job_context_clear) JobContext context = { 0 };
    bool has_context = store_get_context(job->manager->store, job->row.submission, true, &context);
    Offer offer = { dispatch_order(job, like, has_context ? &context : NULL) };
    offer.order.grant = (MemoryGrant){ { offering->limit_kb > 0, offering->limit_kb } };
    return offer;
}

/* Nearly all of an order is the same for the jobs of one submission. */
static void write_offers(const Offering *offering, const Job *like, Offer *offers) {
    int64_t submission = 0;
    for (size_t i = offering->n_sent; i < offering->count; i++, offers++) {
        const Job *job = job_by_serial(like->manager, offering->serials[i]);
        *offers = submission > 0 && job->row.submission == submission ? (Offer){ dispatch_sibling_order(job), true }
                                                                      : make_offer(offering, job, like);
        /* One whose context is lost has no command, and nor must its siblings. */
        submission = offers->order.launch->argv || offers->order.launch->request ? job->row.submission : 0;
    }
}

static void send_offers(Offering *offering, const Vector *places) {
    RunId *after = NEW_ARRAY(RunId, places->count);
    Offer *offers = NEW_ARRAY(Offer, offering->count - offering->n_sent);
    CLEANUP(to_monitor_clear)
    ToMonitor message = { TO_MONITOR_OFFERS, .offers = { .replaces = !offering->is_begun,
                                                         .first = offering->first + (int64_t) offering->n_sent,
                                                         .after = after,
                                                         .offers = offers,
                                                         .n_offers = offering->count - offering->n_sent } };
    VECTOR_FOREACH (Job, job, places)
        if (!job->activity->passes_on) {
            after[message.offers.n_after++] = (RunId){ job->row.serial, job_details(job)->run.number };
            job->activity->passes_on = true;
        }
    write_offers(offering, places->items[0], offers);
    if (message.offers.n_after + message.offers.n_offers > 0)
        channel_send(offering->subsystem->monitor.channel, to_monitor_encode(&message));
    offering->n_sent = offering->count;
    offering->is_begun = true;
}

static int on_timer(sd_event_source *source, uint64_t now, void *offering) {
    hear(offering);
    return 0;
}

/* Returns for how long they will last the monitor. */
static int64_t publish_offers(Offering *offering) {
    CLEANUP(successors_clear) Successors successors = find_successors(offering, 0);
    if (successors.places.count == 0)
        return 0;
    crash_point("before-offer");
    send_offers(offering, &successors.places);
    if (!offer_counter_is_open(&offering->counter))
        offer_counter_set(&offering->counter, offering->first, true);
    crash_point("after-offer");
    return offer_pace_pause(&offering->pace, successors.places.count, offering->count);
}

/* While offers last, results are left unread for a moment, so that one commit stores many. */
static void pace_hearing(Offering *offering) {
    const Subsystem *subsystem = offering->subsystem;
    int64_t pause = offering->count > 0 ? publish_offers(offering) : 0;
    if (pause > 0 && offering->is_paused && timer_is_armed(offering->timer))
        return;
    offering->is_paused = pause > 0;
    channel_set_paused(subsystem->monitor.channel, offering->is_paused);

    int64_t due = NO_LIMIT;
    if (pause > 0)
        due = clock_now(CLOCK_MONOTONIC) + pause;
    else if (offering->count > 0)
        due = offer_pace_expiry(&offering->pace, longest_run(subsystem->manager));
    timer_set(subsystem->manager->event, &offering->timer, CLOCK_MONOTONIC, due, on_timer, offering);
}

static void publish(Manager *manager) {
    VECTOR_FOREACH (Subsystem, subsystem, &manager->subsystems)
        if (subsystem->offering)
            pace_hearing(subsystem->offering);
}

/* With no pace, the first pass withdraws them. */
static int load(Manager *manager) {
    VECTOR_FOREACH (Subsystem, subsystem, &manager->subsystems) {
        AUTO_VALUE Value *note = store_get_note(manager->store, note_key(subsystem).text);
        CLEANUP(stored_offers_clear) StoredOffers stored = stored_offers_decode(note);
        if (value_count(stored.serials) == 0)
            continue;
        Offering *offering = offering_of(subsystem);
        offering->first = stored.first;
        offering->limit_kb = stored.limit_kb;
        for (; offering->count < SMALLER(value_count(stored.serials), OFFERS_LIMIT); offering->count++)
            offering->serials[offering->count] = value_number(value_at(stored.serials, offering->count), 0);
        if (!manager->is_new_boot && offer_counter_map(&offering->counter, &manager->instance, subsystem->id.name) >= 0)
            offer_counter_close(&offering->counter);
    }
    return 0;
}

const Module offers_module = {
    .load = load, .before_call = before_call, .reconcile = reconcile, .save = save, .publish = publish
};
