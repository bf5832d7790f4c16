/* A growing array of pointers that does not own what they point to. A zeroed one is empty. */
#pragma once

#include "common/base/memory.h"

typedef struct Vector {
    void **items;
    size_t count;
    size_t capacity;
} Vector;

void vector_clear(Vector *vector);
#define AUTO_VECTOR CLEANUP(vector_clear)

void vector_append(Vector *vector, const void *item);
void vector_insert(Vector *vector, size_t index, const void *item);
void vector_remove_at(Vector *vector, size_t index);
bool vector_remove(Vector *vector, const void *item);
bool vector_contains(const Vector *vector, const void *item);
Vector vector_copy(const Vector *vector);

/* The comparison gets the items themselves. */
typedef int (*Comparison)(const void *a, const void *b);
void vector_sort(Vector *vector, Comparison compare);
/* In a sorted vector, the index of the first item that is not before the key. Called as compare(item, key). */
size_t vector_lower_bound(const Vector *vector, const void *key, Comparison compare);
/* The index of the first item that is after it. */
size_t vector_upper_bound(const Vector *vector, const void *key, Comparison compare);

/* The body may not add or remove items: walk a copy for that. No item may be NULL. */
#define VECTOR_FOREACH(type, item, vector) \
    for (type **item##_slot = (type **) (vector)->items, *item; \
         item##_slot && item##_slot < (type **) (vector)->items + (vector)->count && (item = *item##_slot); \
         item##_slot++)
