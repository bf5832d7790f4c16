#include <errno.h>

#include "policy/rules/versions.h"
#include "test.h"

START_TEST(versions_are_read_as_distributions_write_them) {
    static const char *const older[] = { "248", "247.3-7+deb11u4", "v239-78.el8", "systemd 219", "248~rc2", "25.999" };
    static const char *const others[] = { "249",           "249.11-0ubuntu3.12",
                                          "v250-12.el9_1", "257.9-1~deb13u1",
                                          "258~devel",     "1000",
                                          "249.",          "99999999999999999999999" };
    for (size_t i = 0; i < COUNT_OF(older); i++)
        ck_assert_msg(version_is_older(older[i], "249"), "%s", older[i]);
    for (size_t i = 0; i < COUNT_OF(others); i++)
        ck_assert_msg(!version_is_older(others[i], "249"), "%s", others[i]);
}
END_TEST

START_TEST(parts_are_compared_as_numbers) {
    ck_assert(version_is_older("3.4.2", "3.34"));
    ck_assert(version_is_older("3.33.99", "3.34"));
    ck_assert(version_is_older("3", "3.34"));
    ck_assert(version_is_older("3-40", "3.34"));
    ck_assert(!version_is_older("3.34.0", "3.34"));
    ck_assert(!version_is_older("3.100.0", "3.34"));
    ck_assert(!version_is_older("4", "3.34"));
}
END_TEST

START_TEST(a_refusal_names_what_is_there_and_what_is_needed) {
    AUTO_REPORT Report report = { 0 };
    ck_assert_int_eq(versions_check("245.4-4ubuntu3", "3.31.1", &report), -ENOSYS);
    ck_assert_uint_eq(report.count, 2);
    assert_contains(report.messages[0].text, "systemd 245.4-4ubuntu3, and sbsmgr needs 249");
    assert_contains(report.messages[1].text, "3.31.1, and sbsmgr needs 3.34");
    ck_assert_int_eq(versions_check("252", "3.31.1", NULL), -ENOSYS);
    ck_assert_int_eq(versions_check("248", "3.40.1", NULL), -ENOSYS);
}
END_TEST

START_TEST(the_oldest_and_the_unknown_are_accepted) {
    AUTO_REPORT Report report = { 0 };
    ck_assert_int_eq(versions_check(OLDEST_SYSTEMD, OLDEST_SQLITE, &report), 0);
    ck_assert_int_eq(versions_check(NULL, "3.46.1", &report), 0);
    ck_assert_int_eq(versions_check("devel", "", &report), 0);
    ck_assert_uint_eq(report.count, 0);
}
END_TEST

TESTS(versions_are_read_as_distributions_write_them, parts_are_compared_as_numbers,
      a_refusal_names_what_is_there_and_what_is_needed, the_oldest_and_the_unknown_are_accepted)
