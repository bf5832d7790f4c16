/* Starting a new job for a communications request that no prestart job entry takes. */
#pragma once

#include "policy/core/subsystem.h"
#include "policy/prestart/gate-link.h"

/* The account that an entry's new jobs run as, or NULL if it allows none. */
const char *evoke_user(const Object *entry);
/* The reason for a refusal goes to a client that nobody has authenticated. */
int evoke_start(Subsystem *subsystem, const Object *entry, const GateLink *link, const Evoke *request, Report *report);
