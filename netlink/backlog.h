/* How many connections wait to be accepted from a listening socket, by the kernel's socket diagnostics. */
#pragma once

#include <stdint.h>

/* For a Unix or TCP socket. A negative errno if the kernel does not say. */
int64_t backlog_length(int listener);
