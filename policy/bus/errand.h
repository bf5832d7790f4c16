/* Work that may block, done in a thread of its own so that the event loop need not wait. It may touch nothing but what
 * it is given, which is its own until it is done. */
#pragma once

#include <stdbool.h>
#include <systemd/sd-event.h>

typedef struct Errand Errand;

/* Has the end of each errand wake this loop. */
int errands_attach(sd_event *event);

Errand *errand_start(void (*run)(void *userdata), void *userdata);
/* Waits until a moment of CLOCK_MONOTONIC, which may have passed. If the errand is done, frees it and returns true. */
bool errand_finish(Errand **errand, int64_t deadline);
