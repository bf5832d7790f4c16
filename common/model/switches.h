/* A job's eight switches: flags that its submitter sets, and that its CL tests. They are a text of 0s and 1s. */
#pragma once

#include "common/base/report.h"
#include "common/base/value.h"

#define SWITCHES_OFF "00000000"
#define SWITCHES_FORM "eight of 0 for off, 1 for on and X for as it is"

typedef struct Switches {
    char text[sizeof SWITCHES_OFF];
} Switches;

/* In a mask, X stands for a switch that does not matter. */
bool switches_mask_is_valid(const char *mask);
/* Refuses a value of SWS that is neither left out, *JOBD nor a mask. */
int switches_check(const Value *given, Report *report);
/* NULL switches are all off, and what is no mask changes none. */
Switches switches_changed(const char *switches, const char *mask);
