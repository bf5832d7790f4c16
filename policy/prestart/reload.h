/* Replacing an entry's jobs with new ones, if those start. */
#pragma once

#include "policy/prestart/entry.h"

void reload_clear(Reload *reload);
Value *reload_note(const Reload *reload);
Reload reload_from_note(const Value *note);

/* Whether one could begin. `room` is what the subsystem's MAXJOBS leaves, and is lessened by what this one takes. */
int reload_check(const Entry *entry, int64_t *room, Report *report);
int reload_begin(Entry *entry, Report *report);
static inline bool reload_is_trying(const Entry *entry, int64_t serial) {
    return entry->reload.trial_from > 0 && serial >= entry->reload.trial_from;
}
/* Ends the trial, if there is one, in favour of the old jobs. The culprit is a job's serial, or 0. */
void reload_fail(Entry *entry, const char *why, int64_t culprit);
/* Returns how long it can be left alone. */
int64_t reload_reconcile(Entry *entry, int64_t now);

static inline bool reload_is_running(const Entry *entry, int64_t trial) {
    return entry->reload.trial_from == trial || entry->reload.draining == trial;
}
/* For a trial that is over. A failure comes with the end of what the program said. */
int reload_report(const Entry *entry, int64_t trial, Report *report);
