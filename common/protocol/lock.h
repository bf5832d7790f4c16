/* A monitor, a gate and a station each hold a lock in the runtime folder for as long as they live, which is how a new
 * daemon tells that they do. */
#pragma once

#include "common/protocol/instance.h"

/* Returns the lock's descriptor, or -EBUSY. */
int instance_lock_take(const Instance *instance, const char *name);
/* The process that holds it, or 0. */
int instance_lock_holder(const Instance *instance, const char *name);
