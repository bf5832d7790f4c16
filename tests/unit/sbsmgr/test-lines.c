#include <errno.h>

#include "sbsmgr/verbs/lines.h"
#include "test.h"

static int split(const char *bytes, size_t length, char **ret, Report *report) {
    AUTO_BUFFER Buffer content = { 0 };
    AUTO_VALUE Value *lines = NULL;
    buffer_append_n(&content, bytes, length);
    int r = lines_split(&content, "file", LINES_OF_COMMANDS, &lines, report);
    *ret = value_join(lines, "|");
    return r;
}

#define assert_lines(literal, expected) \
    do { \
        AUTO_FREE char *joined = NULL; \
        ck_assert_int_eq(split(literal, sizeof(literal) - 1, &joined, NULL), 0); \
        ck_assert_str_eq(joined, expected); \
    } while (0)

START_TEST(saved_forms_read_alike) {
    assert_lines("x\ny z\n", "x|y z");
    assert_lines("x\r\ny z", "x|y z");
    assert_lines("x\r\r\ny z\r\r\n", "x|y z");
    assert_lines("x\ry z\r", "x|y z");
    assert_lines("\xEF\xBB\xBFx\r\n\r\n \t\r\n\xEF\xBB\xBFy z\r\n\x1A", "x|y z");
    assert_lines("#!/bin/sh\nx\n  # note\ny z\n", "x|y z");
    assert_lines("\xFF\xFEx\0\r\0\n\0y\0 \0z\0", "x|y z");
    assert_lines("\xFE\xFF\0x\0\n\0y\0 \0z", "x|y z");
    assert_lines("", "");
    assert_lines("\xFF\xFE", "");
}
END_TEST

START_TEST(a_command_keeps_its_bytes) {
    assert_lines(" rm caf\xE9 # old\ntr -d '\r'\necho \\ \n", " rm caf\xE9 # old|tr -d '\r'|echo \\ ");
}
END_TEST

START_TEST(a_backslash_joins_two_lines) {
    assert_lines("echo a \\\r\n  b\\\nc\nx\n", "echo a   bc|x");
    assert_lines("echo a\\\\\nx\n", "echo a\\\\|x");
    assert_lines("# note \\\nx \\\n\ny\n", "x |y");

    AUTO_REPORT Report report = { 0 };
    AUTO_FREE char *cut = NULL;
    ck_assert_int_eq(split("x\ny \\\n", 6, &cut, &report), -EINVAL);
    assert_contains(report.messages[0].text, "file:2 ends in a backslash");
}
END_TEST

START_TEST(what_no_shell_could_run_is_refused_by_line) {
    AUTO_REPORT Report report = { 0 };
    AUTO_FREE char *binary = NULL, *broken = NULL, *longest = NULL, *longer = NULL;
    ck_assert_int_eq(split("x\n\ny\0z", 6, &binary, &report), -EINVAL);
    assert_contains(report.messages[0].text, "file:3");
    ck_assert_int_eq(split("\xFF\xFEx", 3, &broken, &report), -EINVAL);

    AUTO_FREE char *line = memset(NEW_ARRAY(char, LINE_LIMIT + 1), 'x', LINE_LIMIT + 1);
    ck_assert_int_eq(split(line, LINE_LIMIT, &longest, NULL), 0);
    ck_assert_int_eq(split(line, LINE_LIMIT + 1, &longer, NULL), -E2BIG);
}
END_TEST

TESTS(saved_forms_read_alike, a_command_keeps_its_bytes, a_backslash_joins_two_lines,
      what_no_shell_could_run_is_refused_by_line)
