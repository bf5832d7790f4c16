/* Values are json-c trees: text, numbers, flags, lists and records. NULL is "none" and is safe in every reader, as
 * is a value of the wrong type, so input from outside can be read first and judged after. Text may hold any byte
 * but NUL. Functions that store a Value take over the caller's reference. */
#pragma once

#include <json-c/json_object.h>
#include <json-c/linkhash.h>

#include "common/base/text.h"

typedef struct json_object Value;

Value *value_ref(const Value *value);
void value_unref(Value *value);
DEFINE_CLEANUP(Value, value_unref)
#define AUTO_VALUE CLEANUP(value_unrefp)

Value *value_new_text(const char *text); /* NULL gives NULL */
Value *value_take_text(char *text);      /* frees the text */
Value *value_new_number(int64_t number);
Value *value_new_real(double number); /* kept to two decimals */
Value *value_new_flag(bool flag);
Value *value_new_list(void);
Value *value_new_record(void);
Value *value_new_texts(char *const *texts); /* from an array that ends with NULL */
Value *value_new_words(const char *words);  /* from a word list */
/* A list of the values given, as in VALUE_LIST(value_new_text("a"), value_ref(b)). */
Value *value_new_list_of(Value *const *items, size_t count);
#define VALUE_LIST(...) \
    value_new_list_of((Value *[]){ __VA_ARGS__ }, sizeof((Value *[]){ __VA_ARGS__ }) / sizeof(Value *))
Value *value_copy(const Value *value);
void value_replace(Value **slot, Value *value);

bool value_is_text(const Value *value);
bool value_is_number(const Value *value);
bool value_is_list(const Value *value);
bool value_is_record(const Value *value);
bool value_equal(const Value *a, const Value *b);

const char *value_text(const Value *value);
int64_t value_number(const Value *value, int64_t fallback);
bool value_flag(const Value *value);
double value_real(const Value *value); /* 0 unless it is a number of either kind */

/* Lists */
size_t value_count(const Value *list);
Value *value_at(const Value *list, size_t index);
void value_append(Value *list, Value *item);
void value_append_text(Value *list, const char *text);
/* Appends every item of another list, sharing them. */
void value_append_all(Value *list, const Value *items);
/* A list of up to `count` of its items, from `first` on. */
Value *value_slice(const Value *list, size_t first, size_t count);
bool value_contains_text(const Value *list, const char *text);
/* The list's texts, borrowed, in an array that ends with NULL. Free only the array. */
char **value_borrow_texts(const Value *list);
char *value_join(const Value *list, const char *separator);

/* Records */
Value *value_get(const Value *record, const char *key);
const char *value_get_text(const Value *record, const char *key);
int64_t value_get_number(const Value *record, const char *key, int64_t fallback);
bool value_get_flag(const Value *record, const char *key);
bool value_is(const Value *record, const char *key, const char *text);
void value_set(Value *record, const char *key, Value *value);
void value_set_text(Value *record, const char *key, const char *text);
void value_set_number(Value *record, const char *key, int64_t number);
void value_set_real(Value *record, const char *key, double number);
void value_set_flag(Value *record, const char *key, bool flag);
void value_unset(Value *record, const char *key);
/* Sets in the record every member of `changes`, sharing their values. */
void value_merge(Value *record, const Value *changes);

/* JSON, except that bytes above 127 pass unchecked. The text belongs to the value. */
const char *value_serialize(const Value *value);
int value_parse(const char *text, size_t length, Value **ret);
/* A record is "packed" if it is given as its JSON, in a text. This gives the record, whether it was packed or not. */
Value *value_unpack(const Value *record);
/* Takes over the value. */
typedef void (*MemberVisitor)(const char *key, Value *value, void *userdata);
void value_set_visited(const char *key, Value *value, void *record); /* one that fills a record */
/* Hands on each member of a record as it is read, even if what follows makes no sense. */
int value_parse_members(const char *text, size_t length, MemberVisitor visit, void *userdata);

/* The item's index is item_index. */
#define VALUE_FOREACH(item, list) \
    for (size_t item##_index = 0, item##_more = 1; item##_more; item##_more = 0) \
        for (Value * item; item##_index < value_count(list) && (item = value_at(list, item##_index), true); \
             item##_index++)

/* Members come in the order in which they were set. */
typedef struct ValueMember {
    const char *key;
    Value *value;
    struct lh_entry *next;
} ValueMember;
ValueMember value_first_member(const Value *record);
ValueMember value_next_member(ValueMember member);
#define VALUE_FOREACH_MEMBER(member, record) \
    for (ValueMember member = value_first_member(record); member.key; member = value_next_member(member))
