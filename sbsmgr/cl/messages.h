/* The messages that a program has been sent, which RCVMSG takes. */
#pragma once

#include "common/base/report.h"

/* A zeroed inbox is empty. */
typedef struct Inbox {
    Report failure;     /* the last that a MONMSG took: its causes, and then the message that closes it */
    Report completions; /* the newest last */
    bool ends_with_failure;
} Inbox;

void inbox_clear(Inbox *inbox);
/* Keeps the information in the report of a command that succeeded. */
void inbox_add_completions(Inbox *inbox, const Report *report);
/* Takes the report over. */
void inbox_set_failure(Inbox *inbox, Report *report);
