/* A long option may be cut short, and what was unambiguous in the released version keeps the meaning that it had there,
 * whichever options a verb has gained since. */
#pragma once

#include "common/base/vector.h"
#include "common/model/option.h"

/* Each letter of a verb's released options gives one at most. */
#define ABBREVIATIONS_LIMIT 128

typedef struct Abbreviation {
    char text[16];
    const Option *option;
} Abbreviation;

/* Lists those of a verb that has these options now, and gives how many there are. `common` ends with an empty one. */
size_t abbreviations_list(const char *verb, const Vector *options, const Option *common,
                          Abbreviation ret[ABBREVIATIONS_LIMIT]);
