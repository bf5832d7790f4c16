#include <errno.h>
#include <stdlib.h>

#include "test.h"

int main(void) {
    TCase *tests = tcase_create("unit");
    tcase_set_timeout(tests, 120);
    for (const TTest *const *test = test_list(); *test; test++)
        tcase_add_test(tests, *test);
    Suite *suite = suite_create(program_invocation_short_name);
    suite_add_tcase(suite, tests);

    SRunner *runner = srunner_create(suite);
    srunner_run_all(runner, CK_NORMAL);
    int n_failed = srunner_ntests_failed(runner);
    srunner_free(runner);
    return n_failed == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
