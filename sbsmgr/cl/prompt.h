/* `sbsmgr cl` with no argument. */
#pragma once

#include "sbsmgr/cl/executor.h"

/* Reads commands until the end of input. Without a terminal, that input is a script. */
int prompt_run(Executor *executor);
