/* States that can be read: a table says which may follow which, and every change goes through one check. */
#pragma once

#include "common/base/memory.h"

#define STATE_BIT(state) (1U << (state))

typedef struct StateRow {
    const char *name;
    unsigned next; /* a STATE_BIT() for each state that may follow */
} StateRow;

/* For a setter. Logs the change at the debug level. One that the table does not allow is a bug, and aborts. */
void state_check_change(const StateRow *table, const char *noun, const char *name, int from, int to);
