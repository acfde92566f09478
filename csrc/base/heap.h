/* A binary heap in a buffer, highest score first. */
#ifndef SD_BASE_HEAP_H
#define SD_BASE_HEAP_H

#include "base/buffer.h"

typedef struct {
    double score;
    uint32_t value;
} sd_scored;

static inline sd_status sd_heap_push(sd_buffer *heap, sd_scored item) {
    size_t place = SD_COUNT(heap, sd_scored);
    if (SD_EXTEND(heap, sd_scored, 1) == NULL) {
        return SD_NO_MEMORY;
    }
    sd_scored *items = heap->data;
    for (; place > 0 && items[(place - 1) / 2].score < item.score; place = (place - 1) / 2) {
        items[place] = items[(place - 1) / 2];
    }
    items[place] = item;
    return SD_OK;
}

/* The heap must not be empty. */
static inline sd_scored sd_heap_pop(sd_buffer *heap) {
    sd_scored *items = heap->data;
    sd_scored top = items[0];
    heap->size -= sizeof top;
    size_t count = SD_COUNT(heap, sd_scored);
    sd_scored moved = items[count];
    size_t place = 0;
    for (size_t child = 1; child < count; child = 2 * place + 1) {
        child += items[child + 1].score > items[child].score; /* past the end is `moved` itself */
        if (items[child].score <= moved.score) {
            break;
        }
        items[place] = items[child];
        place = child;
    }
    items[place] = moved;
    return top;
}

#endif
