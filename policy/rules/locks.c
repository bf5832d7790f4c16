#include "policy/rules/locks.h"

const char *const lock_state_names[LOCK_STATE_COUNT] = {
    [LOCK_SHARED_READ] = "*SHRRD",     [LOCK_SHARED_NO_UPDATE] = "*SHRNUP", [LOCK_SHARED_UPDATE] = "*SHRUPD",
    [LOCK_EXCLUSIVE_READ] = "*EXCLRD", [LOCK_EXCLUSIVE] = "*EXCL",
};

bool locks_conflict(LockState a, LockState b) {
    if (a == LOCK_EXCLUSIVE || b == LOCK_EXCLUSIVE)
        return true;
    if (a == LOCK_SHARED_READ || b == LOCK_SHARED_READ)
        return false;
    return a != b || a == LOCK_EXCLUSIVE_READ;
}

bool lock_needs_change_authority(LockState state) {
    return state != LOCK_SHARED_READ && state != LOCK_SHARED_NO_UPDATE;
}
