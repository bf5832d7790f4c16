/* What the daemon does with an entry's strays (see common/protocol/prestart.h). */
#pragma once

#include "policy/prestart/entry.h"

/* Between two looks at one that waits. */
#define ADOPTION_INTERVAL (2 * SECOND)

void adoption_hear(Entry *entry, const GateReport *report);
/* Returns whether any is left waiting. */
bool adoption_reconcile(Entry *entry, bool may_start, int64_t now);
void adoption_forget_strays(Entry *entry);
