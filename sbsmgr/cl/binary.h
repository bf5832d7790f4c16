/* Text as the bytes that it would be on IBM i, for X'' and %BIN. Each character stands for its code in CCSID 37. */
#pragma once

#include "common/base/text.h"

/* What X'00' is in a text, which cannot hold it. It is dropped from whatever a command is given. */
#define ZERO_BYTE "\xE2\x90\x80"

/* NULL if iconv does not know EBCDIC. */
char *binary_to_text(const unsigned char *bytes, size_t length);
/* Reads 1 to 8 characters, the first being the most significant. False if one has no such code. */
bool binary_read(const char *text, bool is_signed, double *ret);
/* NULL if the whole part of the number does not fit. */
char *binary_write(double number, size_t length, bool is_signed);
char *binary_drop_zeros(char *text); /* in place */
