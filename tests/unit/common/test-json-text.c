/* Our reader and writer of JSON, held against json-c's. */
#include <errno.h>
#include <json-c/json_tokener.h>

#include "common/base/json-write.h"
#include "test.h"

static char *random_text(uint64_t *seed) {
    Buffer text = { 0 };
    for (uint32_t count = test_random(seed, 6); count > 0; count--)
        buffer_append_n(&text, &(unsigned char){ 1 + test_random(seed, test_random(seed, 2) ? 127 : 255) }, 1);
    return buffer_take(&text);
}

static Value *random_value(uint64_t *seed, int depth) {
    static const int64_t numbers[] = { 0, 7, -1, 10, 1798183873614273, INT64_MAX, INT64_MIN };
    uint32_t kind = test_random(seed, depth > 0 ? 7 : 5);
    Value *const plain[] = { NULL, value_new_flag(test_random(seed, 2)), value_take_text(random_text(seed)),
                             value_new_number(numbers[test_random(seed, COUNT_OF(numbers))]),
                             value_new_real(test_random(seed, 1000) / 8.0 - 50) };
    AUTO_VALUE Value *choices = value_new_list_of(plain, COUNT_OF(plain));
    if (kind < COUNT_OF(plain))
        return value_ref(value_at(choices, kind));
    Value *container = kind == COUNT_OF(plain) ? value_new_list() : value_new_record();
    for (uint32_t count = test_random(seed, 4); count > 0; count--) {
        AUTO_FREE char *key = random_text(seed);
        if (value_is_list(container))
            value_append(container, random_value(seed, depth - 1));
        else
            value_set(container, key, random_value(seed, depth - 1));
    }
    return container;
}

/* From a copy with nothing after it, so that a sanitizer sees a read past the end. */
static int parse_exactly(const char *text, size_t length, Value **ret) {
    AUTO_FREE char *copy = memcpy(NEW_ARRAY(char, LARGER(length, 1)), text, length);
    return value_parse(copy, length, ret);
}

START_TEST(what_is_written_is_read_whole_and_never_in_part) {
    uint64_t seed = 1;
    for (int round = 0; round < 2000; round++) {
        AUTO_VALUE Value *given = VALUE_LIST(random_value(&seed, 3)), *parsed = NULL, *spaced = NULL;
        AUTO_BUFFER Buffer json = { 0 };
        json_write_value(&json, given);
        ck_assert_str_eq(json.data, value_serialize(given));
        ck_assert_int_eq(parse_exactly(json.data, json.length, &parsed), 0);
        ck_assert_str_eq(value_serialize(parsed), json.data);
        ck_assert_int_eq(parse_exactly(json.data, test_random(&seed, json.length), &spaced), -EBADMSG);

        const char *pretty = json_object_to_json_string_ext(given, JSON_C_TO_STRING_PRETTY | JSON_C_TO_STRING_SPACED);
        ck_assert_int_eq(parse_exactly(pretty, strlen(pretty), &spaced), 0);
        ck_assert_str_eq(value_serialize(spaced), json.data);
    }
}
END_TEST

START_TEST(other_spellings_mean_what_they_do_to_json_c) {
    static const char *const texts[] = {
        "[\"\\u0041\\u00e9\\u20AC\\ud83d\\ude00\\/\"]",
        "[\"\\ud83d\", \"\\ude00x\", \"\\ud83d\\u0041\"]",
        " [1e3, -2.5E-2, 1E+2, -0, -99999999999999999999]\r\n\t",
        "{\"a\":1,\"b\":2,\"a\":3}",
    };
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        AUTO_VALUE Value *theirs = json_tokener_parse(texts[i]), *ours = NULL;
        ck_assert_int_eq(parse_exactly(texts[i], strlen(texts[i]), &ours), 0);
        ck_assert_msg(value_equal(ours, theirs), "%s was read as %s", texts[i], value_serialize(ours));
    }
    static const char large[] = "[9223372036854775808,18446744073709551616,99999999999999999999999]";
    AUTO_VALUE Value *numbers = NULL;
    ck_assert_int_eq(value_parse(large, strlen(large), &numbers), 0);
    VALUE_FOREACH (number, numbers)
        ck_assert_int_eq(value_number(number, 0), INT64_MAX);
}
END_TEST

START_TEST(nonsense_is_refused) {
    static const char *const texts[] = { "",        "null",     "[1]x",      "[1 2]",         "[1,]",     "[,]",
                                         "{\"a\"}", "{\"a\":}", "{a:1}",     "{\"a\":1,}",    "[-]",      "[1.]",
                                         "[1e]",    "[tru]",    "[\"\\x\"]", "[\"\\u12g4\"]", "[\"\\u12", "[\"\\",
                                         "[1}",     "{\"a\":1]" };
    Value *value = NULL;
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        ck_assert_msg(parse_exactly(texts[i], strlen(texts[i]), &value) == -EBADMSG, "%s was read", texts[i]);
    ck_assert_int_eq(parse_exactly("[\"a\0b\"]", 7, &value), -EBADMSG);
    ck_assert_int_eq(parse_exactly("[]\0", 3, &value), -EBADMSG);
    ck_assert_ptr_null(value);
}
END_TEST

START_TEST(nesting_ends_where_it_does_in_json_c) {
    for (size_t depth = 1; depth < 40; depth++) {
        char text[80] = "";
        memset(text, '[', depth);
        memset(text + depth, ']', depth);
        AUTO_VALUE Value *theirs = json_tokener_parse(text), *ours = NULL;
        ck_assert_int_eq(value_parse(text, strlen(text), &ours), theirs ? 0 : -EBADMSG);
    }
}
END_TEST

TESTS(what_is_written_is_read_whole_and_never_in_part, other_spellings_mean_what_they_do_to_json_c, nonsense_is_refused,
      nesting_ends_where_it_does_in_json_c)
