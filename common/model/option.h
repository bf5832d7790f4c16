/* An option of a verb. One that the daemon takes too also has the key and the bounds that it has on the bus. */
#pragma once

#include "common/model/attribute.h"

/* How the text that is typed becomes the value that is sent. */
typedef enum OptionSyntax {
    OPTION_AS_TYPED,
    OPTION_NUMBER,
    OPTION_SIZE,     /* in KB */
    OPTION_DURATION, /* in microseconds */
    OPTION_MOMENT,   /* the same, since 1970 */
} OptionSyntax;

/* Placeholders such as JOB, QUEUE and FILE also tell completion what to offer. */
typedef struct Option {
    const char *name;
    const char *placeholder; /* NULL for a flag */
    const char *summary;
    char letter;
    bool repeats;

    OptionSyntax syntax;
    Attribute value; /* with no keyword if the option is the command's alone */
} Option;

/* Tables end with a zeroed row. */
#define OPTION_FOREACH(option, table) for (const Option *option = (table); option && option->name; option++)
