/* Communications devices, and the subsystems that have them. */
#pragma once

#include "policy/manager.h"

/* NULL if none has it. */
const char *communications_device_subsystem(const Manager *manager, const char *name);
/* Whether a device that is varied on is offline all the same, because its network interface is down. */
bool communications_device_is_down(const Manager *manager, const char *name);
