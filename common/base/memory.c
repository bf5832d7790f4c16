#include "common/base/memory.h"

#include <stdio.h>

void *allocated(void *pointer) {
    if (!pointer) {
        fputs("Out of memory.\n", stderr);
        abort();
    }
    return pointer;
}

void *array_reserve(void *items, size_t *capacity, size_t needed, size_t item_size) {
    if (items && needed <= *capacity)
        return items;
    *capacity = LARGER(LARGER(needed, *capacity * 2), 4);
    return allocated(reallocarray(items, *capacity, item_size));
}
