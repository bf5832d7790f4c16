#include "common/base/value.h"

#include <math.h>
#include <stdio.h>

Value *value_ref(const Value *value) {
    return json_object_get((Value *) value);
}

void value_unref(Value *value) {
    json_object_put(value);
}

Value *value_new_text(const char *text) {
    return text ? allocated(json_object_new_string(text)) : NULL;
}

Value *value_take_text(char *text) {
    AUTO_FREE char *owned = text;
    return value_new_text(owned);
}

Value *value_new_number(int64_t number) {
    return allocated(json_object_new_int64(number));
}

Value *value_new_real(double number) {
    char text[64];
    number = isfinite(number) ? number : 0;
    snprintf(text, sizeof text, "%.2f", number);
    return allocated(json_object_new_double_s(number, text));
}

Value *value_new_flag(bool flag) {
    return allocated(json_object_new_boolean(flag));
}

Value *value_new_list(void) {
    return allocated(json_object_new_array_ext(4));
}

Value *value_new_record(void) {
    return allocated(json_object_new_object());
}

Value *value_new_texts(char *const *texts) {
    Value *list = value_new_list();
    for (; texts && *texts; texts++)
        value_append_text(list, *texts);
    return list;
}

Value *value_new_list_of(Value *const *items, size_t count) {
    Value *list = value_new_list();
    for (size_t i = 0; i < count; i++)
        value_append(list, items[i]);
    return list;
}

Value *value_copy(const Value *value) {
    Value *copy = NULL;
    return value ? allocated(json_object_deep_copy((Value *) value, &copy, NULL) < 0 ? NULL : copy) : NULL;
}

void value_replace(Value **slot, Value *value) {
    value_unref(*slot);
    *slot = value;
}

bool value_is_text(const Value *value) {
    return json_object_is_type(value, json_type_string);
}

bool value_is_number(const Value *value) {
    return json_object_is_type(value, json_type_int);
}

bool value_is_list(const Value *value) {
    return json_object_is_type(value, json_type_array);
}

bool value_is_record(const Value *value) {
    return json_object_is_type(value, json_type_object);
}

bool value_equal(const Value *a, const Value *b) {
    return json_object_equal((Value *) a, (Value *) b);
}

const char *value_text(const Value *value) {
    return value_is_text(value) ? json_object_get_string((Value *) value) : NULL;
}

int64_t value_number(const Value *value, int64_t fallback) {
    return value_is_number(value) ? json_object_get_int64(value) : fallback;
}

bool value_flag(const Value *value) {
    return json_object_is_type(value, json_type_boolean) && json_object_get_boolean(value);
}

double value_real(const Value *value) {
    return value_is_number(value) || json_object_is_type(value, json_type_double) ? json_object_get_double(value) : 0;
}

size_t value_count(const Value *list) {
    return value_is_list(list) ? json_object_array_length(list) : 0;
}

Value *value_at(const Value *list, size_t index) {
    return index < value_count(list) ? json_object_array_get_idx(list, index) : NULL;
}

void value_append(Value *list, Value *item) {
    allocated(json_object_array_add(list, item) < 0 ? NULL : list);
}

void value_append_text(Value *list, const char *text) {
    value_append(list, value_new_text(text));
}

Value *value_new_words(const char *words) {
    Value *list = value_new_list();
    char word[64];
    while (words_next(&words, word, sizeof word))
        value_append_text(list, word);
    return list;
}

void value_append_all(Value *list, const Value *items) {
    VALUE_FOREACH (item, items)
        value_append(list, value_ref(item));
}

Value *value_slice(const Value *list, size_t first, size_t count) {
    Value *slice = value_new_list();
    for (size_t i = first; i < value_count(list) && i - first < count; i++)
        value_append(slice, value_ref(value_at(list, i)));
    return slice;
}

bool value_contains_text(const Value *list, const char *text) {
    VALUE_FOREACH (item, list)
        if (text_equal(value_text(item), text))
            return true;
    return false;
}

char **value_borrow_texts(const Value *list) {
    char **texts = NEW_ARRAY(char *, value_count(list) + 1), **next = texts;
    VALUE_FOREACH (item, list)
        if (value_is_text(item))
            *next++ = (char *) value_text(item);
    return texts;
}

char *value_join(const Value *list, const char *separator) {
    Buffer joined = { 0 };
    VALUE_FOREACH (item, list) {
        buffer_append(&joined, item_index > 0 ? separator : "");
        buffer_append(&joined, value_is_text(item) ? value_text(item) : value_serialize(item));
    }
    return buffer_take(&joined);
}

Value *value_get(const Value *record, const char *key) {
    return json_object_object_get(record, key);
}

const char *value_get_text(const Value *record, const char *key) {
    return value_text(value_get(record, key));
}

int64_t value_get_number(const Value *record, const char *key, int64_t fallback) {
    return value_number(value_get(record, key), fallback);
}

bool value_get_flag(const Value *record, const char *key) {
    return value_flag(value_get(record, key));
}

bool value_is(const Value *record, const char *key, const char *text) {
    return text_equal(value_get_text(record, key), text);
}

void value_set(Value *record, const char *key, Value *value) {
    allocated(json_object_object_add(record, key, value) < 0 ? NULL : record);
}

void value_set_visited(const char *key, Value *value, void *record) {
    value_set(record, key, value);
}

void value_set_text(Value *record, const char *key, const char *text) {
    value_set(record, key, value_new_text(text));
}

void value_set_number(Value *record, const char *key, int64_t number) {
    value_set(record, key, value_new_number(number));
}

void value_set_real(Value *record, const char *key, double number) {
    value_set(record, key, value_new_real(number));
}

void value_set_flag(Value *record, const char *key, bool flag) {
    value_set(record, key, value_new_flag(flag));
}

void value_unset(Value *record, const char *key) {
    if (value_is_record(record))
        json_object_object_del(record, key);
}

void value_merge(Value *record, const Value *changes) {
    VALUE_FOREACH_MEMBER (member, changes)
        value_set(record, member.key, value_ref(member.value));
}

const char *value_serialize(const Value *value) {
    return allocated((char *) json_object_to_json_string_ext((Value *) value,
                                                             JSON_C_TO_STRING_PLAIN | JSON_C_TO_STRING_NOSLASHESCAPE));
}

ValueMember value_next_member(ValueMember member) {
    if (!member.next)
        return (ValueMember){ 0 };
    return (ValueMember){ lh_entry_k(member.next), lh_entry_v(member.next), member.next->next };
}

ValueMember value_first_member(const Value *record) {
    return value_next_member(
        (ValueMember){ .next = value_is_record(record) ? json_object_get_object(record)->head : NULL });
}
