/* One schedule entry at work. Its job is submitted by its owner, with the authority that they have at the time. */
#pragma once

#include "common/model/schedule-entry.h"
#include "policy/core/module.h"

/* What an entry keeps in its object's state. */
typedef struct EntryState {
    /* The moment up to which it has been dealt with. Its next run is worked out from that each time, so a clock that
     * is set back repeats nothing, and a new time zone is followed. */
    int64_t after;
    int64_t origin; /* when it got its times. schedule_entry_next_run() reads this */
    bool is_done, is_held;
    int64_t last_at;
    const char *last_job, *problem;
    const Value *unfinished; /* the serials of its jobs that may be */
    int64_t n_skipped;
    bool is_skipping;
    int64_t size; /* of its attributes, towards its owner's limit */
} EntryState;
DECLARE_RECORD(EntryState, entry_state)
#define AUTO_ENTRY_STATE CLEANUP(entry_state_clear)

/* Puts a copy of the entry with this state in the catalog, and saves that. */
void entry_save(Manager *manager, const Object *entry, const EntryState *state);

/* Whether its owner could submit its job now. */
int entry_check(Manager *manager, const Object *entry, Report *report);
/* Submits its job, and notes that in the state; -EALREADY if the run is to be skipped. A failure changes nothing. */
int entry_submit(Manager *manager, const Object *entry, bool is_held, EntryState *state, Report *report);
/* The same for someone who asks, and who gets the job's id and any warning. */
int entry_run_now(Call *call, const Object *entry);
/* The module's after_firing(). */
void entry_note_shared_job(const Job *job, const char *title);
