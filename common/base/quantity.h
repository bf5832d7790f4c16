/* Times and sizes, as numbers and as people write them. Times are microseconds. */
#pragma once

#include <time.h>

#include "common/base/text.h"

#define MILLISECOND INT64_C(1000)
#define SECOND (1000 * MILLISECOND)
#define MINUTE (60 * SECOND)
#define HOUR (60 * MINUTE)
#define DAY (24 * HOUR)

/* A limit that is not one: *NOMAX. */
#define NO_LIMIT INT64_MAX

int64_t clock_now(clockid_t clock);

/* Short text that can be used in place, as in printf("%s", size_text(kb).text). */
typedef struct Label {
    char text[64];
} Label;

Label label_format(const char *format, ...) PRINTF_LIKE(1);
Label size_text(int64_t kb);           /* 1.5G */
Label duration_text(int64_t duration); /* 2h05m */
Label moment_text(int64_t moment);     /* 2031-03-04 05:06:07, in local time */
Label moment_iso_text(int64_t moment); /* 2031-03-04T04:06:07.250Z */
int moment_from_iso_text(const char *text, int64_t *ret);

/* 512K, 64M, 1.5G, 2GiB. A bare number is refused, because its unit would be a guess. */
int size_from_text(const char *text, int64_t *ret_kb);
/* 90, 90s, 250ms, 5m, 5min, 1h30m, 2d. A bare number is seconds. */
int duration_from_text(const char *text, int64_t *ret);
