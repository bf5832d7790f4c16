/* Bytes of any kind as text, for what must pass through values, which cannot hold a NUL. */
#pragma once

#include "common/base/text.h"

char *base64_encode(const void *bytes, size_t length);
/* Appends the bytes; -EINVAL unless the text is base64 with its padding and no blanks. */
int base64_decode(const char *text, Buffer *out);
