#include "common/model/data-area.h"

#include <errno.h>

#define DIGITS "0123456789"
#define DEFAULT_CHARACTERS 32
#define DEFAULT_DIGITS 15
#define DEFAULT_DECIMALS 5
#define DIGITS_LIMIT 24

static size_t size_at(const Object *area, size_t place) {
    return value_number(value_at(object_value(area, "LEN"), place), 0);
}

static char *padded(const char *text, size_t length) {
    return text_format("%.*s%*s", (int) utf8_prefix(text, length), text,
                       (int) (length - SMALLER(utf8_length(text), length)), "");
}

static char *unpadded(const char *text) {
    size_t length = strlen(text);
    while (length > 0 && text[length - 1] == ' ')
        length--;
    return text_copy_n(text, length);
}

/* Where the part lies in the padded text, in bytes. */
static int locate(const Object *area, const char *whole, const Value *part, size_t *ret_start, size_t *ret_end,
                  Report *report) {
    size_t first = value_number(value_at(part, 0), 1), count = value_number(value_at(part, 1), size_at(area, 0));
    if (!object_is(area, "TYPE", "*CHAR"))
        return report_error(report, -EDOM, "CPF1087", "Only a data area of TYPE(*CHAR) has parts.");
    if (first + count - 1 > size_at(area, 0))
        return report_error(report, -ERANGE, first > size_at(area, 0) ? "CPF1088" : "CPF1089",
                            "The part ends at position %zu, but data area %s has %zu characters.", first + count - 1,
                            area->id.name, size_at(area, 0));
    *ret_start = utf8_prefix(whole, first - 1);
    *ret_end = utf8_prefix(whole, first - 1 + count);
    return 0;
}

int data_area_read(const Object *area, const Value *part, char **ret, Report *report) {
    const char *value = object_text(area, "VALUE");
    AUTO_FREE char *whole = object_is(area, "TYPE", "*CHAR") ? padded(value, size_at(area, 0)) : text_copy(value);
    size_t start = 0, end = strlen(whole);
    int r = value_is_list(part) ? locate(area, whole, part, &start, &end, report) : 0;
    if (r >= 0)
        *ret = text_copy_n(whole + start, end - start);
    return r;
}

int data_area_merge(Object *area, const Value *changes, Report *report) {
    const Value *part = value_get(changes, "PART");
    if (!value_get(changes, "VALUE"))
        return report_error(report, -EINVAL, "CPD0072", "CHGDTAARA needs VALUE.");
    AUTO_FREE char *text = unpadded(value_get_text(changes, "VALUE"));
    if (!value_is_list(part)) {
        value_set_text(area->attributes, "VALUE", text);
        return 0;
    }
    AUTO_FREE char *whole = padded(object_text(area, "VALUE"), size_at(area, 0));
    size_t start, end, count = value_number(value_at(part, 1), 0);
    int r = locate(area, whole, part, &start, &end, report);
    if (r < 0)
        return r;
    if (utf8_length(text) > count)
        return report_error(report, -ERANGE, "CPF1155", "VALUE has %zu characters, but the part has %zu.",
                            utf8_length(text), count);
    AUTO_FREE char *filled = padded(text, count);
    value_set(area->attributes, "VALUE",
              value_take_text(text_format("%.*s%s%s", (int) start, whole, filled, whole + end)));
    return 0;
}

/* With exactly the declared decimals, or NULL if the text is no number that fits. */
static char *decimal_text(const char *text, size_t n_digits, size_t n_decimals) {
    text += strspn(text, " ");
    const char *whole = text + (*text == '-' || *text == '+'), *point = whole + strspn(whole, DIGITS);
    const char *fraction = point + (*point == '.');
    if (fraction[strspn(fraction, DIGITS)] || !strpbrk(whole, DIGITS))
        return NULL;
    whole += strspn(whole, "0");
    if ((size_t) (point - whole) > n_digits - n_decimals)
        return NULL;
    AUTO_FREE char *filled = text_format("%s000000000", fraction);
    AUTO_FREE char *digits = text_format("%s%.*s%s%.*s", whole == point ? "0" : "", (int) (point - whole), whole,
                                         n_decimals > 0 ? "." : "", (int) n_decimals, filled);
    return text_format("%s%s", *text == '-' && strpbrk(digits, "123456789") ? "-" : "", digits);
}

static int settle_size(Object *area, const char *value, Report *report) {
    bool is_number = object_is(area, "TYPE", "*DEC"), is_flag = object_is(area, "TYPE", "*LGL");
    if (!object_value(area, "LEN")) {
        size_t length = is_flag ? 1 : text_is_empty(value) ? DEFAULT_CHARACTERS : utf8_length(value);
        value_set(area->attributes, "LEN",
                  VALUE_LIST(value_new_number(is_number ? DEFAULT_DIGITS : (int64_t) length),
                             value_new_number(is_number ? DEFAULT_DECIMALS : 0)));
    }
    size_t length = size_at(area, 0), n_decimals = size_at(area, 1);
    if (is_number ? length <= DIGITS_LIMIT && n_decimals <= length : n_decimals == 0 && (!is_flag || length == 1))
        return 0;
    return report_blame(report, "LEN",
                        report_error(report, -EINVAL, "CPF1047",
                                     "A *DEC data area has up to %d digits, its decimals included. No other has "
                                     "decimals, and a *LGL one has LEN(1).",
                                     DIGITS_LIMIT));
}

int data_area_check(const Catalog *catalog, Object *area, Report *report) {
    const char *given = object_text(area, "VALUE");
    int r = settle_size(area, given, report);
    if (r < 0)
        return r;
    AUTO_FREE char *text = unpadded(given ? given : object_is(area, "TYPE", "*CHAR") ? "" : "0");
    AUTO_FREE char *shown = text_excerpt(text);
    if (object_is(area, "TYPE", "*DEC")) {
        AUTO_FREE char *number = decimal_text(text, size_at(area, 0), size_at(area, 1));
        if (!number)
            r = report_error(report, -ERANGE, "CPF1025", "'%s' is not a number that fits LEN(%zu %zu).", shown,
                             size_at(area, 0), size_at(area, 1));
        text_replace(&text, number);
    } else if (object_is(area, "TYPE", "*LGL") && !words_contain("0 1", text)) {
        r = report_error(report, -ERANGE, "CPF1026", "A *LGL data area holds '0' or '1', not '%s'.", shown);
    } else if (utf8_length(text) > size_at(area, 0)) {
        r = report_error(report, -ERANGE, "CPF1025", "VALUE has %zu characters, but the data area has %zu.",
                         utf8_length(text), size_at(area, 0));
    }
    if (r < 0)
        return report_blame(report, "VALUE", r);
    /* As a parameter, either word would mean that no value is given. A blank after it keeps it a value. */
    bool needs_blank = strcasecmp(text, "*N") == 0 || strcasecmp(text, "*SAME") == 0;
    value_set(area->attributes, "VALUE", value_take_text(text_format("%s%s", text, needs_blank ? " " : "")));
    return 0;
}

bool data_area_only_written(const CatalogChange *change) {
    const Object *before = change->before, *after = change->after;
    return before && after && after->type == &data_area_type && before->owner == after->owner &&
           value_equal(before->grants, after->grants) && object_is(before, "AUT", object_text(after, "AUT"));
}
