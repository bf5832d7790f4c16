/* Ownership helpers. Allocation does not fail: our programs abort instead, and are built to survive a crash. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define SMALLER(a, b) ((a) < (b) ? (a) : (b))
#define LARGER(a, b) ((a) > (b) ? (a) : (b))
#define COMPARE(a, b) (((a) > (b)) - ((a) < (b)))
#define CONTAINER_OF(pointer, type, member) ((type *) (void *) ((char *) (pointer) -offsetof(type, member)))
#define PRINTF_LIKE(format_index) __attribute__((format(printf, format_index, (format_index) + 1)))

/* Some variables are there only to be cleaned up, which clang does not count as a use. */
#define CLEANUP(function) __attribute__((cleanup(function), unused))

/* Defines functionp(), the form of a destructor that CLEANUP() needs. */
#define DEFINE_CLEANUP(type, function) \
    static inline void function##p(type **pointer) { \
        if (*pointer) \
            function(*pointer); \
    }

/* Hands a pointer over, so that the variable's cleanup no longer frees it. */
#define TAKE(pointer) \
    __extension__({ \
        __typeof__(pointer) handed_over = (pointer); \
        (pointer) = NULL; \
        handed_over; \
    })

static inline void freep(void *pointer) {
    free(*(void **) pointer);
}
#define AUTO_FREE CLEANUP(freep)

/* Returns what an allocating call gave, or aborts if that is NULL. */
void *allocated(void *pointer) __attribute__((returns_nonnull));

#define NEW_ARRAY(type, count) ((type *) allocated(calloc(LARGER((size_t) (count), 1), sizeof(type))))
#define NEW(type) NEW_ARRAY(type, 1)

/* Makes room for `needed` items in an array that doubles as it grows. */
void *array_reserve(void *items, size_t *capacity, size_t needed, size_t item_size) __attribute__((returns_nonnull));
