/* The end of a step's processes: finding out how it went, and killing what it left behind. */
#pragma once

#include "units/monitor/step.h"

/* After SIGCHLD. */
void reaper_reap(Monitor *monitor);
/* For a step that may have a process that we do not know, and so can neither be started again nor left to run. Returns
 * whether the step is still there. */
bool reaper_abandon(Step *step);
