#include <errno.h>

#include "common/model/signon.h"
#include "common/protocol/station.h"
#include "test.h"

static void assert_record(const char *file, const char *expected) {
    AUTO_FREE char *record = NULL;
    ck_assert_int_eq(signon_parse(file, strlen(file), "FILE", &record, NULL), expected ? 0 : -EINVAL);
    ck_assert_pstr_eq(record, expected);
}

START_TEST(only_the_signon_record_is_shown) {
    assert_record("notes\n[SIGNON]\none\n\n[a note]\n[OTHER]\ntwo\n", "one\n\n[a note]\n");
    assert_record("[SIGNON]", "");
    assert_record("[SIGNONS]\ntext\n", NULL);
    assert_record("", NULL);
}
END_TEST

START_TEST(a_file_reads_the_same_however_it_was_saved) {
    assert_record("\xef\xbb\xbf[signon] \r\none\ttwo\r\nthree", "one two\nthree\n");
    char *record;
    ck_assert_int_eq(signon_parse("[\0S\0", 4, "FILE", &record, NULL), -EINVAL);
}
END_TEST

START_TEST(a_file_cannot_drive_the_terminal) {
    assert_record("[SIGNON]\n\033]0;title\a\n", "\\x1b]0;title\\x07\n");
}
END_TEST

START_TEST(only_known_fields_are_replaced) {
    AUTO_VALUE Value *fields = value_new_record();
    value_set_text(fields, "HOST", "&HOST");
    value_set_text(fields, "DEVICE", "DSP01");
    AUTO_FREE char *display = signon_render("R&D &DEVICE. &HOST &DEVICES &", fields);
    ck_assert_str_eq(display, "R&D DSP01. &HOST &DEVICES &");
}
END_TEST

START_TEST(frames_survive_any_split) {
    uint64_t seed = 7;
    AUTO_BUFFER Buffer sent = { 0 }, line = { 0 }, arrived = { 0 }, received = { 0 };
    while (sent.length < 3 * FRAME_LIMIT + 1)
        buffer_append_n(&sent, &(unsigned char){ test_random(&seed, 256) }, 1);
    frame_append(&line, FRAME_DATA, sent.data, sent.length);
    Frame frame;
    for (size_t done = 0, part; done < line.length; done += part) {
        part = test_random(&seed, 5);
        part = SMALLER(part, line.length - done);
        buffer_append_n(&arrived, line.data + done, part);
        while (frame_take(&arrived, &frame) > 0)
            buffer_append_n(&received, frame.bytes, frame.length);
    }
    ck_assert_uint_eq(received.length, sent.length);
    ck_assert_mem_eq(received.data, sent.data, sent.length);
    buffer_append(&arrived, "d\xff\xff");
    ck_assert_int_eq(frame_take(&arrived, &frame), -EBADMSG);
}
END_TEST

TESTS(only_the_signon_record_is_shown, a_file_reads_the_same_however_it_was_saved, a_file_cannot_drive_the_terminal,
      only_known_fields_are_replaced, frames_survive_any_split)
