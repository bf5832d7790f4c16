#include "common/base/heap.h"

static HeapNode *node_at(const Heap *heap, size_t index) {
    return heap->nodes.items[index];
}

static void put(Heap *heap, size_t index, HeapNode *node) {
    heap->nodes.items[index] = node;
    node->index = index;
}

/* Moves the hole at `index` up or down to where the node belongs. */
static void settle(Heap *heap, size_t index, HeapNode *node) {
    for (; index > 0 && node->key < node_at(heap, (index - 1) / 2)->key; index = (index - 1) / 2)
        put(heap, index, node_at(heap, (index - 1) / 2));
    for (size_t child; (child = 2 * index + 1) < heap->nodes.count; index = child) {
        child += child + 1 < heap->nodes.count && node_at(heap, child + 1)->key < node_at(heap, child)->key;
        if (node->key <= node_at(heap, child)->key)
            break;
        put(heap, index, node_at(heap, child));
    }
    put(heap, index, node);
}

void heap_add(Heap *heap, HeapNode *node) {
    vector_append(&heap->nodes, node);
    settle(heap, heap->nodes.count - 1, node);
}

void heap_remove(Heap *heap, HeapNode *node) {
    HeapNode *last = node_at(heap, --heap->nodes.count);
    if (last != node)
        settle(heap, node->index, last);
    if (heap->nodes.count == 0)
        vector_clear(&heap->nodes);
}

static size_t count_below(const Heap *heap, size_t index, int64_t key) {
    if (index >= heap->nodes.count || node_at(heap, index)->key >= key)
        return 0;
    return 1 + count_below(heap, 2 * index + 1, key) + count_below(heap, 2 * index + 2, key);
}

size_t heap_count_below(const Heap *heap, int64_t key) {
    return count_below(heap, 0, key);
}
