#include "common/protocol/bus-types.h"

#include <errno.h>

#define ERROR_PREFIX "org.sbsmgr.Error."

static const struct {
    const char *name;
    int number;
} errors[] = {
    { ERROR_PREFIX "Failed", -EIO },           { ERROR_PREFIX "Invalid", -EINVAL },
    { ERROR_PREFIX "NotFound", -ENOENT },      { ERROR_PREFIX "Exists", -EEXIST },
    { ERROR_PREFIX "NotAuthorized", -EACCES }, { ERROR_PREFIX "WrongState", -EBUSY },
    { ERROR_PREFIX "LimitExceeded", -E2BIG },  { ERROR_PREFIX "Ambiguous", -ENOTUNIQ },
    { ERROR_PREFIX "NotStored", -ENOSPC },     { ERROR_PREFIX "TryAgain", -EAGAIN },
};

const char *bus_error_name(int error) {
    for (size_t i = 0; i < COUNT_OF(errors); i++)
        if (errors[i].number == error)
            return errors[i].name;
    return errors[0].name;
}

int bus_error_number(const char *name) {
    for (size_t i = 0; i < COUNT_OF(errors); i++)
        if (text_equal(errors[i].name, name))
            return errors[i].number;
    return 0;
}

bool bus_type_next(const char **cursor, char ret[BUS_TYPE_SIZE]) {
    const char *signature = *cursor;
    size_t length = strspn(signature, "a");
    int depth = 0;
    do {
        if (!signature[length] || length + 1 >= BUS_TYPE_SIZE)
            return false;
        depth += (strchr("({", signature[length]) != NULL) - (strchr(")}", signature[length]) != NULL);
        length++;
    } while (depth > 0);
    text_set_n(ret, length + 1, signature);
    *cursor += length;
    return true;
}

const char *bus_type_of(const Value *value) {
    switch (json_object_get_type(value)) {
    case json_type_boolean:
        return "b";
    case json_type_double:
        return "d";
    case json_type_int:
        return "x";
    case json_type_object:
        return "a{sv}";
    case json_type_array:
        return "av";
    default:
        return !value || utf8_is_valid(value_text(value)) ? "s" : "ay";
    }
}

char *bus_string_of(const Value *value) {
    const char *text = value_is_text(value) ? value_text(value) : "";
    return utf8_is_valid(text) ? text_copy(text) : text_printable(text);
}

Value *bus_number_to_value(char type, BusNumber number) {
    if (type == 'b' || type == 'd')
        return type == 'b' ? value_new_flag(number.u32) : value_new_real(number.real);
    if (type == 'x' || type == 't')
        return value_new_number(type == 't' && number.i64 < 0 ? INT64_MAX : number.i64);
    return value_new_number(type == 'y'   ? number.u8
                            : type == 'n' ? number.i16
                            : type == 'q' ? number.u16
                            : type == 'i' ? (int64_t) number.i32
                                          : (int64_t) number.u32);
}
