#include "sbsmgr/display/json.h"
#include "test.h"

START_TEST(any_bytes_give_printable_json) {
    uint64_t seed = 1;
    static const char *const pieces[] = { "a",    "\"",   "\\",   "\n",       "\x1B",     "\x7F", "\xC2",
                                          "\x9B", "\xE9", "\xFF", "\xC3\xA9", "\xE2\x80", "\xAE", "\xF0\x9F\x98\x80" };
    for (int round = 0; round < 5000; round++) {
        AUTO_BUFFER Buffer bytes = { 0 };
        for (uint32_t count = test_random(&seed, 8); count > 0; count--)
            buffer_append(&bytes, pieces[test_random(&seed, COUNT_OF(pieces))]);
        AUTO_VALUE Value *given = VALUE_LIST(value_new_text(buffer_text(&bytes))), *parsed = NULL;
        AUTO_FREE char *json = json_format(given), *printable = text_printable(json);
        ck_assert_str_eq(json, printable);
        ck_assert_int_eq(value_parse(json, strlen(json), &parsed), 0);
        ck_assert(value_equal(given, parsed) == utf8_is_valid(buffer_text(&bytes)));
    }
}
END_TEST

START_TEST(a_stray_byte_is_spelled_out) {
    AUTO_VALUE Value *given = value_new_text("caf\xE9 caf\xC3\xA9 \xC2\x9B");
    AUTO_FREE char *json = json_format(given);
    ck_assert_str_eq(json, "\"caf\\\\xe9 caf\xC3\xA9 \\u009b\"");
}
END_TEST

TESTS(any_bytes_give_printable_json, a_stray_byte_is_spelled_out)
