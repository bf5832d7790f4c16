#include <errno.h>

#include "common/protocol/prestart-address.h"
#include "common/protocol/prestart-wire.h"
#include "common/protocol/prestart.h"
#include "test.h"

static size_t random_bytes(uint64_t *seed, char *bytes, size_t size) {
    static const char *const pieces[] = { " ",       "\t", "'",    "''", "/", "a", "PGM", "next",
                                          "request", "\r", "\xe9", "$",  ":", "[", "]",   "1" };
    size_t length = 0;
    for (uint32_t count = test_random(seed, 50) ? test_random(seed, 10) : 1500; count > 0 && length + 8 < size; count--)
        if (test_random(seed, 20) == 0)
            bytes[length++] = (char) test_random(seed, 256);
        else
            length = stpcpy(bytes + length, pieces[test_random(seed, COUNT_OF(pieces))]) - bytes;
    bytes[length] = '\0';
    return length;
}

START_TEST(a_request_line_is_split_as_cl_would) {
    const char *line = " lib/pgm  'it''s so' '' $x\r";
    CLEANUP(request_line_clear) RequestLine request = { 0 };
    ck_assert_ptr_null(request_line_parse(line, strlen(line), &request));
    AUTO_FREE char *parameters = value_join(request.parameters, "|");
    ck_assert_str_eq(request.program, "LIB/PGM");
    ck_assert_str_eq(parameters, "it's so||$x");
    ck_assert_str_eq(request.text, "'it''s so' '' $x");
}
END_TEST

START_TEST(any_line_gives_a_name_or_a_reason) {
    uint64_t seed = 1;
    size_t n_accepted = 0;
    for (int i = 0; i < 20000; i++) {
        char bytes[3000];
        size_t length = random_bytes(&seed, bytes, sizeof bytes);
        CLEANUP(request_line_clear) RequestLine request = { 0 };
        const char *fault = request_line_parse(bytes, length, &request), *program = request.program;
        ck_assert(!program != !fault);
        ck_assert(!program || (length < REQUEST_LINE_LIMIT && *program && *program != '/' &&
                               strchr(program, '/') == strrchr(program, '/') && !strpbrk(program, " '\t\r")));
        n_accepted += program != NULL;
    }
    ck_assert_uint_gt(n_accepted, 1000);
}
END_TEST

START_TEST(only_a_whole_word_makes_a_packet) {
    uint64_t seed = 2;
    for (int i = 0; i < 20000; i++) {
        char bytes[3000];
        Packet packet;
        size_t length = random_bytes(&seed, bytes, sizeof bytes);
        packet_parse(bytes, length, &packet);
        bool is_sound = length < PACKET_LIMIT && strlen(bytes) == length;
        ck_assert_int_eq(packet.kind == PACKET_NEXT,
                         is_sound && (text_equal(bytes, "next") || text_after(bytes, "next ")));
        if (is_sound && text_after(bytes, "request "))
            ck_assert_str_eq(packet.text, text_after(bytes, "request "));
    }
}
END_TEST

START_TEST(an_address_is_safe_in_a_unit_file) {
    static const char *const good[] = { "127.0.0.1:80", "[::1]:65535", "/run/a-b_c.sock" };
    static const char *const bad[] = { "",          ":80",           "[:80",       "[]:80",         "host:80",
                                       "1.2.3.4:0", "1.2.3.4:65536", "1.2.3.4:+1", "a/b",           "/",
                                       "/a/",       "/a b",          "/a%n",       "/a\nUser=root", "/a/../b" };
    for (size_t i = 0; i < COUNT_OF(good); i++)
        ck_assert_msg(address_accept((char **) &good[i]), "%s", good[i]);
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        ck_assert_msg(!address_accept((char **) &bad[i]), "%s", bad[i]);
}
END_TEST

START_TEST(a_program_is_found_by_its_closest_name) {
    AUTO_VALUE Value *programs =
        value_new_texts((char *[]){ "/opt/prices.py", "A/PGM", "B/PGM", "PRICES", "/opt/x.sh", NULL });
    ck_assert_int_eq(prestart_program_choose(programs, "Prices.PY"), 0);
    ck_assert_int_eq(prestart_program_choose(programs, "b/pgm"), 2);
    ck_assert_int_eq(prestart_program_choose(programs, "prices"), 3);
    ck_assert_int_eq(prestart_program_choose(programs, "X"), 4);
    ck_assert_int_eq(prestart_program_choose(programs, "PGM"), -ENOTUNIQ);
    ck_assert_int_eq(prestart_program_choose(programs, "C/PGM"), -ENOENT);
}
END_TEST

TESTS(a_request_line_is_split_as_cl_would, any_line_gives_a_name_or_a_reason, only_a_whole_word_makes_a_packet,
      an_address_is_safe_in_a_unit_file, a_program_is_found_by_its_closest_name)
