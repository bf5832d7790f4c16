#include "policy/rules/initiator-state.h"

#include "common/base/enum.h"

static const char *const state_names[] = {
    "DRAINED", "STARTING", "INACTIVE", "ACTIVE", "DRAINING", "HALTING", "HALTED", "RESTARTING",
};

InitiatorState initiator_next(InitiatorState state, InitiatorEvent event) {
    /* clang-format off */
    /* In the order of InitiatorState, without the prefix. */
    enum { DRAINED, STARTING, INACTIVE, ACTIVE, DRAINING, HALTING, HALTED, RESTARTING };
    static const unsigned char next[INITIATOR_STATE_COUNT][INITIATOR_EVENT_COUNT] = {
        /*               $S          $P        $Z       select      idle      fail */
        [DRAINED]    = { STARTING,   DRAINED,  DRAINED,  DRAINED,    DRAINED,  DRAINED },
        [STARTING]   = { STARTING,   DRAINING, HALTING,  STARTING,   INACTIVE, STARTING },
        [INACTIVE]   = { INACTIVE,   DRAINING, HALTED,   ACTIVE,     INACTIVE, RESTARTING },
        [ACTIVE]     = { ACTIVE,     DRAINING, HALTING,  ACTIVE,     INACTIVE, RESTARTING },
        [DRAINING]   = { ACTIVE,     DRAINING, DRAINING, DRAINING,   DRAINED,  DRAINED },
        [HALTING]    = { ACTIVE,     DRAINING, HALTING,  HALTING,    HALTED,   HALTED },
        [HALTED]     = { INACTIVE,   DRAINING, HALTED,   HALTED,     HALTED,   HALTED },
        [RESTARTING] = { RESTARTING, DRAINING, HALTING,  RESTARTING, INACTIVE, RESTARTING },
    };
    /* clang-format on */
    return next[state][event];
}

static bool is_stopped(InitiatorState state) {
    return state == INITIATOR_DRAINED || state == INITIATOR_DRAINING || state == INITIATOR_HALTED ||
           state == INITIATOR_HALTING;
}

void initiator_command(InitiatorStatus *status, InitiatorEvent command, bool is_bare) {
    if (command == INITIATOR_START && is_bare && !status->awaits_bare_start)
        return;
    /* A bare stop does not adopt an initiator that was stopped by number, or never started. */
    status->awaits_bare_start =
        command != INITIATOR_START && is_bare && (status->awaits_bare_start || !is_stopped(status->state));
    status->state = initiator_next(status->state, command);
}

const char *initiator_state_to_text(InitiatorState state) {
    return state_names[state];
}

InitiatorState initiator_state_from_text(const char *text) {
    return ENUM_FROM_TEXT(state_names, text, INITIATOR_DRAINED);
}
