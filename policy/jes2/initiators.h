/* JES2 is a subsystem whose queues are job classes. Its jobs are selected by initiators, one at a time each. */
#pragma once

#include "policy/manager.h"

/* Why no initiator takes a job of the class, with the command that would help. */
char *initiators_explain(const Manager *manager, const char *class, char **ret_remedy);
