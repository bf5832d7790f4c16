/* Reading an enumeration back from its table of names. */
#pragma once

#include "common/base/text.h"

static inline int enum_from_text(const char *const *names, size_t count, const char *text, int fallback) {
    for (size_t i = 0; text && i < count; i++)
        if (text_equal(names[i], text))
            return (int) i;
    return fallback;
}

#define ENUM_FROM_TEXT(names, text, fallback) enum_from_text(names, COUNT_OF(names), text, fallback)
