/* The states of a JES2 initiator. */
#pragma once

#include <stdbool.h>

typedef enum InitiatorState {
    INITIATOR_DRAINED,
    INITIATOR_STARTING,
    INITIATOR_INACTIVE,
    INITIATOR_ACTIVE,
    INITIATOR_DRAINING,
    INITIATOR_HALTING,
    INITIATOR_HALTED,
    INITIATOR_RESTARTING,
    INITIATOR_STATE_COUNT,
} InitiatorState;

typedef enum InitiatorEvent {
    INITIATOR_START, /* $S I */
    INITIATOR_DRAIN, /* $P I */
    INITIATOR_HALT,  /* $Z I */
    INITIATOR_SELECT,
    INITIATOR_IDLE, /* it has no job, and its monitor is there */
    INITIATOR_FAIL, /* its monitor died */
    INITIATOR_EVENT_COUNT,
} InitiatorEvent;

InitiatorState initiator_next(InitiatorState state, InitiatorEvent event);

typedef struct InitiatorStatus {
    InitiatorState state;
    bool awaits_bare_start; /* a command without a subscript stopped it */
} InitiatorStatus;

/* An operator's command. A bare $S I undoes a bare $P I or $Z I, and nothing else. */
void initiator_command(InitiatorStatus *status, InitiatorEvent command, bool is_bare);

const char *initiator_state_to_text(InitiatorState state);
InitiatorState initiator_state_from_text(const char *text);
