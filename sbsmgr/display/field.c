#include "sbsmgr/display/field.h"

#include "common/base/quantity.h"
#include "common/model/shell-line.h"
#include "sbsmgr/display/json.h"

/* A request is one text, shown as it is. */
static char *command_text(const Value *words) {
    return value_count(words) == 1 ? value_join(words, "") : shell_line_from_argv(words);
}

static char *raw_text(const Field *field, const Value *value) {
    int64_t moment;
    switch (field->type) {
    case FIELD_TEXTS:
        return text_equal(field->name, "command") ? command_text(value) : value_join(value, ",");
    case FIELD_FLAG:
        return text_copy(json_object_get_boolean(value) ? "yes" : "no");
    case FIELD_KB:
        return text_copy(size_text(value_number(value, 0)).text);
    case FIELD_MS:
        return text_copy(duration_text(value_number(value, 0) * MILLISECOND).text);
    case FIELD_REAL:
        return text_format("%.1f", value_real(value));
    case FIELD_MOMENT:
        if (moment_from_iso_text(value_text(value), &moment) >= 0)
            return text_copy(moment_text(moment).text);
        break;
    case FIELD_TEXT:
    case FIELD_NUMBER:
        break;
    }
    return value_is_text(value) ? text_copy(value_text(value)) : json_format(value);
}

char *field_text(const Field *field, const Value *record) {
    const Value *value = value_get(record, field->name);
    AUTO_FREE char *text = value ? raw_text(field, value) : NULL;
    if (text_is_empty(text))
        return NULL;
    return text[text_printable_length(text)] ? text_printable(text) : TAKE(text);
}

bool field_is_quantity(const Field *field) {
    return field->type == FIELD_NUMBER || field->type == FIELD_REAL || field->type == FIELD_KB ||
           field->type == FIELD_MS;
}
