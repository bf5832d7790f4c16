/* What our long-running programs say about themselves. It goes to stderr, with a level if that is the journal. */
#pragma once

#include <syslog.h>

#include "common/base/memory.h"

void log_at(int level, const char *format, ...) PRINTF_LIKE(2);
#define log_warning(...) log_at(LOG_WARNING, __VA_ARGS__)
/* Evaluates to `error`. */
#define log_error(error, ...) (log_at(LOG_ERR, __VA_ARGS__), (error))
