/* How many jobs of a queue to offer a monitor ahead of time, from how short its last ones were. Each offer is a job
 * that a power cut would leave in doubt, so there are only as many as will begin within moments. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#define OFFERS_LIMIT 64

/* A zeroed one offers nothing. */
typedef struct OfferPace {
    int64_t n_short;  /* jobs in a row */
    int64_t run_time; /* of those, on average */
    int64_t ended_at; /* the last */
} OfferPace;

/* `longest` is the most that a short job takes. */
void offer_pace_note_end(OfferPace *pace, int64_t run_time, int64_t longest, int64_t now);
/* When the jobs that are running will no longer count as short. */
int64_t offer_pace_expiry(const OfferPace *pace, int64_t longest);
size_t offer_pace_count(const OfferPace *pace, size_t n_places, int64_t longest, int64_t now);
/* For how long the monitor can go unheard, and will not run out of offers. */
int64_t offer_pace_pause(const OfferPace *pace, size_t n_places, size_t n_offers);
