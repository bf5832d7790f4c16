/* Decides who has each of the jobs that the daemon offers a monitor ahead of time, without either waiting for the
 * other. It is one word, in a file of the runtime folder that both map, and so outlasts them but not the boot.
 *
 * Offers are numbered from 1. The counter has the number of the next that may be taken, and is open or closed. */
#pragma once

#include "common/protocol/instance.h"

typedef struct OfferCounter {
    _Atomic int64_t *word; /* NULL until it is mapped */
} OfferCounter;

/* One that is made here is closed, at 0. */
int offer_counter_map(OfferCounter *counter, const Instance *instance, const char *subsystem);
void offer_counter_unmap(OfferCounter *counter);

int64_t offer_counter_next(const OfferCounter *counter);
bool offer_counter_is_open(const OfferCounter *counter);
/* Returns whether the offer was the next, and is the caller's now. */
bool offer_counter_take(OfferCounter *counter, int64_t number);

/* For the daemon. It may set only one that is closed. */
void offer_counter_close(OfferCounter *counter);
void offer_counter_set(OfferCounter *counter, int64_t next, bool is_open);
