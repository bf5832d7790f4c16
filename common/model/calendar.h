/* Dates and times of day, in the local time zone. Nothing here reads the clock: the present is an argument.
 *
 * A time that a daylight-saving change skips comes as much later as the change is long. One that comes twice means
 * the first of the two. */
#pragma once

#include "common/base/value.h"

/* Other orders of day and month differ between countries, so they are refused, not guessed. */
#define CALENDAR_DATE_FORM "a date with the year first, as '2031-03-04' or 20310304"
#define CALENDAR_TIME_FORM "a time, as '23:30', '23:30:00', 2330 or 233000"

/* These rewrite the text as YYYY-MM-DD and HH:MM:SS. */
bool calendar_accept_date(char **text);
bool calendar_accept_time(char **text);

/* The moment that checked SCDDATE and SCDTIME values mean. A weekday, *MONTHSTR and *MONTHEND mean the next. */
int64_t calendar_moment(const char *date, const char *time, int64_t now);

/* What `--at` takes: "now", "+90m", "23:30" (the next), "2031-03-04", "2031-03-04 23:30", "tomorrow 02:00", "@SECONDS",
 * or ISO 8601 with a T and perhaps a zone. */
int calendar_parse(const char *text, int64_t now, int64_t *ret);
/* What `--since` takes: "2h", "2h ago", "08:00" (the last), "yesterday", or a date as above. */
int calendar_parse_past(const char *text, int64_t now, int64_t *ret);

/* Replaces *CURRENT in a schedule entry's SCDDATE and SCDTIME. */
void calendar_fix_schedule(Value *attributes, int64_t now);
/* When such an entry next runs, strictly after the given moment; 0 for never. */
int64_t calendar_next_run(const Value *attributes, int64_t after);
