#include "sbsmgr/cl/binary.h"

#include <limits.h>

#include "sbsmgr/text/encoding.h"

#define BYTE_VALUES (UCHAR_MAX + 1)

char *binary_to_text(const unsigned char *bytes, size_t length) {
    AUTO_BUFFER Buffer text = { 0 };
    for (size_t i = 0, count; i < length; i += LARGER(count, 1)) {
        AUTO_BUFFER Buffer part = { 0 };
        count = strnlen((const char *) bytes + i, length - i);
        if (count > 0 && encoding_convert("IBM037", "UTF-8", (const char *) bytes + i, count, &part) < 0)
            return NULL;
        buffer_append(&text, count > 0 ? buffer_text(&part) : ZERO_BYTE);
    }
    return buffer_take(&text);
}

static double values_in(size_t length) {
    double count = 1;
    while (length-- > 0)
        count *= BYTE_VALUES;
    return count;
}

bool binary_read(const char *text, bool is_signed, double *ret) {
    size_t length = utf8_length(text);
    if (length == 0 || length > sizeof(uint64_t))
        return false;
    uint64_t bits = 0;
    for (size_t size; *text; text += size) {
        AUTO_BUFFER Buffer byte = { 0 };
        size = utf8_prefix(text, 1);
        if (!text_after(text, ZERO_BYTE) && encoding_convert("UTF-8", "IBM037", text, size, &byte) < 0)
            return false;
        bits = bits << CHAR_BIT | (unsigned char) *buffer_text(&byte);
    }
    uint64_t sign = UINT64_C(1) << (length * CHAR_BIT - 1);
    *ret = is_signed && bits & sign ? -(double) (~bits & (sign - 1)) - 1 : (double) bits;
    return true;
}

char *binary_write(double number, size_t length, bool is_signed) {
    unsigned char bytes[sizeof(uint64_t)];
    double lowest = is_signed ? -values_in(length) / 2 : 0;
    if (length == 0 || length > sizeof bytes || number < lowest || number >= lowest + values_in(length))
        return NULL;
    uint64_t bits = is_signed ? (uint64_t) (int64_t) number : (uint64_t) number;
    for (size_t i = length; i-- > 0; bits >>= CHAR_BIT)
        bytes[i] = bits & UCHAR_MAX;
    return binary_to_text(bytes, length);
}

char *binary_drop_zeros(char *text) {
    char *out = text;
    for (const char *next = text; *next;)
        if (text_after(next, ZERO_BYTE))
            next += strlen(ZERO_BYTE);
        else
            *out++ = *next++;
    *out = '\0';
    return text;
}
