/* A process's soft resource limits, as a text such as "core=0 nofile=4096 stack=unlimited". The names are those of
 * prlimit(1), and the values are in the kernel's units. */
#pragma once

#include <stdbool.h>

char *soft_limits_of_self(void);
bool soft_limits_are_valid(const char *text);
/* Those of them that this process does not have already. */
char *soft_limits_changes(const char *text);
/* Each as far as the hard limit allows. */
void soft_limits_apply(const char *text);
