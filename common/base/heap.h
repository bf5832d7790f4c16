/* A priority queue whose items can also leave from the middle. Items embed a HeapNode. A zeroed heap is empty. */
#pragma once

#include "common/base/vector.h"

typedef struct HeapNode {
    int64_t key; /* the lowest comes first; do not change it while in a heap */
    size_t index;
} HeapNode;

typedef struct Heap {
    Vector nodes;
} Heap;

void heap_add(Heap *heap, HeapNode *node);
void heap_remove(Heap *heap, HeapNode *node);
/* It looks at hardly more nodes than it counts. */
size_t heap_count_below(const Heap *heap, int64_t key);

static inline HeapNode *heap_first(const Heap *heap) {
    return heap->nodes.count > 0 ? heap->nodes.items[0] : NULL;
}

static inline bool heap_contains(const Heap *heap, const HeapNode *node) {
    return node->index < heap->nodes.count && heap->nodes.items[node->index] == node;
}
