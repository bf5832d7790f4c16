/* Files as they arrive: whatever wrote them, they become UTF-8 with a line feed after each line. */
#pragma once

#include "common/base/report.h"

#define CCSID_DETECT 0
#define CCSID_US_EBCDIC 37

/* Appends a file's bytes as they are, and fails as fd_read_all() does. The path "-" is standard input. */
int input_read(const char *path, size_t limit, Buffer *out);

/* Of UTF-8, if the text starts with one. */
const char *skip_byte_order_mark(const char *text);

/* Warns when the result rests on a guess. */
int encoding_decode(const char *bytes, size_t length, unsigned ccsid, char **ret, Report *report);

/* Appends the bytes, converted between two of iconv's character sets. */
int encoding_convert(const char *from, const char *to, const char *bytes, size_t length, Buffer *out);
