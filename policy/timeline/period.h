/* The time that a caller asks about, as a call's first two arguments. */
#pragma once

#include "policy/bus/call.h"

#define LONGEST_PERIOD (8 * DAY)

typedef struct Period {
    int64_t since, until;
} Period;

int call_read_period(Call *call, Period *ret);
