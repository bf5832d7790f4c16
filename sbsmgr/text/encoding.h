/* Files as they arrive: whatever wrote them, they become UTF-8 with a line feed after each line. */
#pragma once

#include "common/base/report.h"

#define CCSID_DETECT 0
#define CCSID_US_EBCDIC 37

/* Warns when the result rests on a guess. */
int encoding_decode(const char *bytes, size_t length, unsigned ccsid, char **ret, Report *report);

/* Appends the bytes, converted between two of iconv's character sets. */
int encoding_convert(const char *from, const char *to, const char *bytes, size_t length, Buffer *out);
