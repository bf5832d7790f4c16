/* The live screen: its state, its keys and its loop. */
#pragma once

#include "sbsmgr/client/client.h"

/* Returns when the user quits. The interval between updates is in microseconds. */
int top_run(Client *client, int64_t interval, Report *report);
