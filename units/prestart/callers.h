/* Tells `sbsmgr call` how its request ended, since the connection of a program that crashes closes like any other.
 *
 * Before it connects, a caller sends "watch TAG" to the gate's calls socket, and waits for "watch". It gets "done" or
 * "done REASON" when the job that took the connection with that tag is through with it. The last of those stands. */
#pragma once

#include "units/prestart/worker-set.h"

int callers_open(WorkerSet *set);
/* The job has just taken a request. One without a tag is taken for a caller's as long as it is the only such. */
void callers_match(const Worker *worker, Optional tag);
void callers_tell(const Worker *worker, const char *failure);
