#include "policy/rules/offer-pace.h"

#include "common/base/memory.h"
#include "common/base/quantity.h"

#define LOOKAHEAD (30 * MILLISECOND)
/* Offers are made at this rate to begin with, so that withdrawing them never costs more than they have saved. */
#define SHORT_JOBS_PER_OFFER 2

void offer_pace_note_end(OfferPace *pace, int64_t run_time, int64_t longest, int64_t now) {
    if (run_time >= longest)
        *pace = (OfferPace){ 0 };
    else
        *pace =
            (OfferPace){ pace->n_short + 1, pace->n_short > 0 ? (7 * pace->run_time + run_time) / 8 : run_time, now };
}

int64_t offer_pace_expiry(const OfferPace *pace, int64_t longest) {
    return pace->ended_at + longest;
}

size_t offer_pace_count(const OfferPace *pace, size_t n_places, int64_t longest, int64_t now) {
    if (now >= offer_pace_expiry(pace, longest))
        return 0;
    int64_t per_place = LARGER(LOOKAHEAD / LARGER(pace->run_time, 1), 1);
    return SMALLER(SMALLER(per_place * (int64_t) n_places, pace->n_short / SHORT_JOBS_PER_OFFER), OFFERS_LIMIT);
}

int64_t offer_pace_pause(const OfferPace *pace, size_t n_places, size_t n_offers) {
    int64_t per_place = n_places > 0 ? (int64_t) (n_offers / n_places) : 0;
    return SMALLER(per_place / 2 * pace->run_time, LOOKAHEAD / 2);
}
