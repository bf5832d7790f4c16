/* Dates in the layouts of CL. A layout is named as CVTDAT names it, without the asterisk: YMD, JUL, ISO and so on. */
#pragma once

#include <time.h>

#include "common/base/quantity.h"

/* What a job or QDATFMT may have. */
#define JOB_DATE_LAYOUTS "YMD MDY DMY JUL"
#define DATE_LAYOUT_CHOICES "*MDY *DMY *YMD *JUL *MDYY *DMYY *YYMD *CYMD *CMDY *CDMY *ISO *USA *EUR *JIS *LONGJUL"

/* Takes any separator, or none. A year of two digits is from 1940 to 2039. Gives -EBADMSG for text that has another
 * shape, and -EDOM for a day that does not exist. */
int date_read(const char *text, const char *layout, struct tm *ret);
/* The same, but the year may also have four digits, as in a command's parameter. */
int date_read_parameter(const char *text, const char *layout, struct tm *ret);
/* ISO and its like have their own separator, unless none is wanted. -ERANGE if the layout cannot say the year. */
int date_write(const struct tm *date, const char *layout_name, const char *separator, Label *ret);
