/* What DSPACTPJ shows. An entry's gate keeps these in a mapped file, so counting a request costs the daemon nothing.
 * A gate outlives daemons: add members only at the end. The present is an argument, on the monotonic clock. */
#pragma once

#include <stdint.h>

/* A count that goes up and down. */
typedef struct Gauge {
    int64_t current, peak;
    int64_t changed_at;
    double area; /* the count times the time, up to then */
} Gauge;

typedef struct Figures {
    int64_t since;
    Gauge jobs, in_use, waiting;
    int64_t available;
    int64_t accepted, waited, rejected;
    int64_t wait_time; /* of all that waited */
    int64_t failed, timed_out;
} Figures;

void gauge_set(Gauge *gauge, int64_t count, int64_t now);
double gauge_average(const Gauge *gauge, int64_t since, int64_t now);
/* Forgets all but the present counts. */
void figures_reset(Figures *figures, int64_t now);
