/* Which locks on one object may be held at once by different holders. */
#pragma once

#include <stdbool.h>

typedef enum LockState {
    LOCK_SHARED_READ,
    LOCK_SHARED_NO_UPDATE,
    LOCK_SHARED_UPDATE,
    LOCK_EXCLUSIVE_READ,
    LOCK_EXCLUSIVE,
    LOCK_STATE_COUNT,
} LockState;

/* As ALCOBJ spells them. */
extern const char *const lock_state_names[LOCK_STATE_COUNT];

bool locks_conflict(LockState a, LockState b);
/* Whether it can keep out someone who only reads, or is taken in order to write. */
bool lock_needs_change_authority(LockState state);
