/* What our long-running programs say about themselves. By default it goes to stderr, with a level if that is the
 * journal. */
#pragma once

#include <syslog.h>

#include "common/base/memory.h"

/* Names the least urgent level that is logged, as syslog does. By default that is info. */
#define ENV_LOG_LEVEL "SBSMGR_LOG_LEVEL"

/* For a program whose standard error leads nowhere. */
void log_to_syslog(void);
void log_at(int level, const char *format, ...) PRINTF_LIKE(2);
#define log_debug(...) log_at(LOG_DEBUG, __VA_ARGS__)
#define log_warning(...) log_at(LOG_WARNING, __VA_ARGS__)
/* Evaluates to `error`. */
#define log_error(error, ...) (log_at(LOG_ERR, __VA_ARGS__), (error))
