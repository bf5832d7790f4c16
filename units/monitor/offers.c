#include "units/monitor/offers.h"

#include "common/base/crash-point.h"

static void drop_before(Monitor *monitor, int64_t number) {
    for (; monitor->offers.count > 0 && monitor->first_offer < number; monitor->first_offer++) {
        job_order_free(monitor->offers.items[0]);
        vector_remove_at(&monitor->offers, 0);
    }
}

void offers_drop(Monitor *monitor) {
    drop_before(monitor, NO_LIMIT);
    vector_clear(&monitor->offers);
    VECTOR_FOREACH (Run, run, &monitor->runs)
        run->passes_on = false;
}

void offers_receive(Monitor *monitor, OfferList *offers) {
    if (offers->replaces)
        offers_drop(monitor);
    if (!monitor->state_folder || offers->first <= 0 || offers->first > NO_LIMIT / 4 ||
        offer_counter_map(&monitor->offer_counter, &monitor->instance, monitor->subsystem) < 0)
        return;
    if (offers->first != monitor->first_offer + (int64_t) monitor->offers.count) {
        drop_before(monitor, NO_LIMIT);
        monitor->first_offer = offers->first;
    }

    for (size_t i = 0; i < offers->n_after; i++) {
        Run *run = run_find(monitor, offers->after[i]);
        if (run)
            run->passes_on = true;
    }
    const JobOrder *previous = NULL;
    for (size_t i = 0; i < offers->n_offers; i++) {
        Offer *offer = (Offer *) &offers->offers[i];
        JobOrder *order = NEW(JobOrder);
        *order = TAKE_RECORD(offer->order);
        if (previous && offer->is_sibling)
            order_make_like(order, previous);
        previous = order;
        vector_append(&monitor->offers, order);
    }
}

int64_t offers_choose(const Run *ended) {
    Monitor *monitor = ended->monitor;
    if (!ended->passes_on || monitor->is_stopping || !offer_counter_is_open(&monitor->offer_counter))
        return 0;
    int64_t next = offer_counter_next(&monitor->offer_counter);
    drop_before(monitor, next);
    return monitor->offers.count > 0 && monitor->first_offer == next ? next : 0;
}

JobOrder *offers_take(Monitor *monitor, int64_t number) {
    stop_point("before-taking-offer");
    /* A daemon that finds an offer taken counts on finding the result before it in its socket. */
    if (number == 0 || channel_is_blocked(monitor->daemon) || !offer_counter_take(&monitor->offer_counter, number))
        return NULL;
    JobOrder *order = monitor->offers.items[0];
    vector_remove_at(&monitor->offers, 0);
    monitor->first_offer++;
    return order;
}

void offers_start(Monitor *monitor, JobOrder *order) {
    RunId id = order->id;
    if (order->slice)
        run_start(monitor, order);
    job_order_free(order);
    Run *run = run_find(monitor, id);
    if (run)
        run->passes_on = true;
}
