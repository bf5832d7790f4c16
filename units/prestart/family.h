/* The processes of a prestart job: all that descend from its runner, which adopts the orphans among them. */
#pragma once

#include <stdbool.h>

/* Returns whether there were any. */
bool family_signal(int signal);
/* Whether none of them wants a CPU or a block, which is how a program that has finished starting looks. */
bool family_is_asleep(void);
bool family_is_stopped(void);
/* Whether one has a connection from the listener, or may have. Ask only while they are stopped. */
bool family_is_serving(int listener);
