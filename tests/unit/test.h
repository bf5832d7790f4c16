/* What the unit tests share. A file writes its tests with START_TEST, and lists them once in TESTS(). */
#pragma once

#include <check.h>
#include <stdint.h>
#include <string.h>

extern const TTest *const *test_list(void);

#define TESTS(...) \
    const TTest *const *test_list(void) { \
        static const TTest *list[256]; \
        const TTest *given[] = { __VA_ARGS__ }; \
        _Static_assert(sizeof given < sizeof list, "too many tests in one file"); \
        memcpy(list, given, sizeof given); \
        return list; \
    }

#define assert_contains(text, part) ck_assert_msg(strstr(text, part), "'%s' lacks '%s'", text, part)

/* Property tests draw from this, so that a seed means the same on every machine. */
static inline uint32_t test_random(uint64_t *seed, uint32_t bound) {
    *seed = *seed * 6364136223846793005U + 1442695040888963407U;
    return (uint32_t) (*seed >> 33) % bound;
}
