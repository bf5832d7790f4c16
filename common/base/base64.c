#include "common/base/base64.h"

#include <errno.h>

static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

char *base64_encode(const void *bytes, size_t length) {
    const unsigned char *in = bytes;
    char *text = NEW_ARRAY(char, (length + 2) / 3 * 4 + 1), *out = text;
    for (size_t at = 0; at < length; at += 3) {
        size_t count = SMALLER(length - at, 3);
        uint32_t group = 0;
        for (size_t i = 0; i < 3; i++)
            group = group << 8 | (i < count ? in[at + i] : 0);
        for (size_t i = 0; i < 4; i++)
            *out++ = (char) (i <= count ? digits[group >> (18 - 6 * i) & 63] : '=');
    }
    return text;
}

int base64_decode(const char *text, Buffer *out) {
    size_t length = strspn(text, digits), padding = strspn(text + length, "=");
    if (text[length + padding] || padding > 2 || (length + padding) % 4 != 0)
        return -EINVAL;
    uint32_t bits = 0;
    for (size_t i = 0, n_bits = 0; i < length; i++) {
        bits = bits << 6 | (uint32_t) (strchr(digits, text[i]) - digits);
        n_bits += 6;
        if (n_bits < 8)
            continue;
        n_bits -= 8;
        buffer_append_n(out, &(unsigned char){ (unsigned char) (bits >> n_bits) }, 1);
    }
    return 0;
}
