/* Starting a new job for a communications request that no prestart job entry takes. */
#pragma once

#include "policy/prestart/gateway.h"
#include "policy/subsystems/subsystem.h"

/* The account that an entry's new jobs run as, or NULL if it allows none. */
const char *evoke_user(const Object *entry);
/* Acts on a gate's "evoke". The reason for a refusal goes to a client that nobody has authenticated. */
int evoke(Subsystem *subsystem, const Object *entry, const Gateway *gateway, const Value *request, Report *report);
