/* Jobs that the daemon has offered ahead of time. When a run ends, the next of them takes its place at once. */
#pragma once

#include "units/monitor/run.h"

/* Takes over their orders. */
void offers_receive(Monitor *monitor, OfferList *offers);
void offers_drop(Monitor *monitor);

/* The number of the offer that would follow the run, or 0. The daemon must be told of it before it is taken. */
int64_t offers_choose(const Run *ended);
/* NULL if the daemon has got to it first. Otherwise it must be started, which frees it. */
JobOrder *offers_take(Monitor *monitor, int64_t number);
void offers_start(Monitor *monitor, JobOrder *order);
