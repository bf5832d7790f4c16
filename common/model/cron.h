/* When something runs, as cron has it. Nothing here reads the clock, and the time zone is the process's.
 *
 * A day matches if both of its fields do, or either one if neither starts with an asterisk. Where the minute or the
 * hour starts with an asterisk, the runs follow the clock through a daylight-saving change: skipped times do not run,
 * and repeated ones run twice. A fixed time runs once: at the change if it is skipped, and the first time if repeated.
 */
#pragma once

#include "common/base/report.h"

#define CRON_FORM "five cron fields, @daily or its like, @reboot, or 'every 10s'"

typedef enum CronKind {
    CRON_FIELDS,
    CRON_INTERVAL,
    CRON_REBOOT,
} CronKind;

typedef struct Cron {
    CronKind kind;
    uint64_t minutes, hours, days, months, weekdays; /* a bit for each number; Sunday is 0 */
    bool needs_both_days, follows_clock;
    int64_t interval;
} Cron;

int cron_parse(const char *text, Cron *ret, Report *report);
/* Its first run strictly after a moment; 0 for never, and for @reboot. Intervals count from `origin`. */
int64_t cron_next(const Cron *cron, int64_t origin, int64_t after);
