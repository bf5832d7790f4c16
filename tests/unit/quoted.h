/* Values for tests, written as JSON with apostrophes for quotation marks. */
#pragma once

#include "common/base/value.h"
#include "test.h"

static inline Value *value_from_quoted(const char *text) {
    AUTO_FREE char *json = text_copy(text);
    for (char *apostrophe = json; (apostrophe = strchr(apostrophe, '\''));)
        *apostrophe = '"';
    Value *value = NULL;
    ck_assert_int_eq(value_parse(json, strlen(json), &value), 0);
    return value;
}
