#include "common/base/vector.h"

#include <string.h>

void vector_clear(Vector *vector) {
    free(vector->items);
    *vector = (Vector){ 0 };
}

void vector_insert(Vector *vector, size_t index, const void *item) {
    vector->items = array_reserve(vector->items, &vector->capacity, vector->count + 1, sizeof(void *));
    memmove(vector->items + index + 1, vector->items + index, (vector->count - index) * sizeof(void *));
    vector->items[index] = (void *) item;
    vector->count++;
}

void vector_append(Vector *vector, const void *item) {
    vector_insert(vector, vector->count, item);
}

void vector_remove_at(Vector *vector, size_t index) {
    vector->count--;
    memmove(vector->items + index, vector->items + index + 1, (vector->count - index) * sizeof(void *));
}

static size_t vector_index(const Vector *vector, const void *item) {
    size_t index = 0;
    while (index < vector->count && vector->items[index] != item)
        index++;
    return index;
}

bool vector_remove(Vector *vector, const void *item) {
    size_t index = vector_index(vector, item);
    if (index == vector->count)
        return false;
    vector_remove_at(vector, index);
    return true;
}

bool vector_contains(const Vector *vector, const void *item) {
    return vector_index(vector, item) < vector->count;
}

Vector vector_copy(const Vector *vector) {
    Vector copy = { .items = NEW_ARRAY(void *, vector->count), .count = vector->count, .capacity = vector->count };
    if (vector->count > 0)
        memcpy(copy.items, vector->items, vector->count * sizeof(void *));
    return copy;
}

static int compare_slots(const void *a, const void *b, void *compare) {
    return (*(Comparison *) compare)(*(void *const *) a, *(void *const *) b);
}

void vector_sort(Vector *vector, Comparison compare) {
    if (vector->count > 1)
        qsort_r(vector->items, vector->count, sizeof(void *), compare_slots, &compare);
}

/* The first item whose comparison with the key gives at least `least`. */
static size_t bisect(const Vector *vector, const void *key, Comparison compare, int least) {
    size_t low = 0, high = vector->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (compare(vector->items[middle], key) < least)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

size_t vector_lower_bound(const Vector *vector, const void *key, Comparison compare) {
    return bisect(vector, key, compare, 0);
}

size_t vector_upper_bound(const Vector *vector, const void *key, Comparison compare) {
    return bisect(vector, key, compare, 1);
}
