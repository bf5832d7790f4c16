#include "common/base/json-write.h"

void json_write_key(Buffer *json, const char *key) {
    buffer_append(json, json->data[json->length - 1] == '{' ? "\"" : ",\"");
    buffer_append(json, key);
    buffer_append_n(json, "\":", 2);
}

void json_write_text(Buffer *json, const char *text) {
    static const char escaped[] = "\"\\\b\f\n\r\t", letters[] = "\"\\bfnrt";
    buffer_append_n(json, "\"", 1);
    for (;; text++) {
        const char *start = text;
        while ((unsigned char) *text >= ' ' && *text != '"' && *text != '\\')
            text++;
        buffer_append_n(json, start, text - start);
        if (!*text)
            break;
        const char *found = strchr(escaped, *text);
        if (found)
            buffer_append_n(json, (char[]){ '\\', letters[found - escaped] }, 2);
        else
            buffer_printf(json, "\\u%04x", *text);
    }
    buffer_append_n(json, "\"", 1);
}

void json_write_number(Buffer *json, int64_t number) {
    char digits[24], *end = digits + sizeof digits, *first = end;
    for (uint64_t rest = number < 0 ? -(uint64_t) number : (uint64_t) number; rest > 0 || first == end; rest /= 10)
        *--first = (char) ('0' + rest % 10);
    if (number < 0)
        *--first = '-';
    buffer_append_n(json, first, end - first);
}

void json_write_value(Buffer *json, const Value *value) {
    if (!value) {
        buffer_append(json, "null");
    } else if (value_is_text(value)) {
        json_write_text(json, value_text(value));
    } else if (value_is_number(value)) {
        json_write_number(json, value_number(value, 0));
    } else if (value_is_list(value)) {
        buffer_append(json, "[");
        VALUE_FOREACH (item, value) {
            if (item_index > 0)
                buffer_append(json, ",");
            json_write_value(json, item);
        }
        buffer_append(json, "]");
    } else {
        buffer_append(json, value_serialize(value));
    }
}
