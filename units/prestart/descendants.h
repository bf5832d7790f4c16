/* The processes of a prestart job: all that descend from its runner, which adopts the orphans among them. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Whether none of them wants a CPU or a block, which is how a program that has finished starting looks. */
bool descendants_are_asleep(void);
bool descendants_are_stopped(void);
/* Whether one has a connection that was accepted at the address, or may have. Ask only while they are stopped. */
bool descendants_are_serving(const char *listen);
/* Looks for a thread that is blocked in reading or writing a descriptor that is wanted, and gives a copy of that.
 * Returns a number that stays the same until the thread wakes, or 0 if there is none. */
int64_t descendants_find_blocked(bool (*is_wanted)(int fd, const void *userdata), const void *userdata, int *ret_fd);
