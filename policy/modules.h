/* Every module of the daemon, in the order in which they act. */
#pragma once

#include "policy/core/module.h"

/* Ends with NULL. */
extern const Module *const daemon_modules[];
