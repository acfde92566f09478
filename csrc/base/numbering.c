#include "base/numbering.h"

#include <string.h>

static void move_slots(const sd_numbering *from, sd_numbering *to) {
    for (size_t old = 0; from->slots != NULL && old <= from->mask; old++) {
        if (from->slots[old].number_plus_one != 0) {
            *sd_numbering_probe(to, from->slots[old].key) = from->slots[old];
        }
    }
}

sd_status sd_numbering_grow(sd_numbering *numbering, size_t keys) {
    if (keys >= UINT32_MAX) {
        return SD_TOO_LARGE;
    }
    size_t size = 64;
    while (size <= keys + keys / 2 + 1) {
        size *= size < (1 << 18) ? 4 : 2;
    }
    sd_numbering grown = {sd_memory_zeros(size, sizeof *grown.slots), size - 1, numbering->count};
    if (grown.slots == NULL) {
        return SD_NO_MEMORY;
    }
    move_slots(numbering, &grown);
    sd_memory_free(numbering->slots);
    *numbering = grown;
    return SD_OK;
}

void sd_numbering_clear(sd_numbering *numbering) {
    if (numbering->count > 0) {
        memset(numbering->slots, 0, (numbering->mask + 1) * sizeof *numbering->slots);
    }
    numbering->count = 0;
}

void sd_numbering_free(sd_numbering *numbering) {
    sd_memory_free(numbering->slots);
    *numbering = (sd_numbering){0};
}

sd_status sd_number_keys(const uint64_t *keys, size_t count, uint32_t *numbers) {
    sd_numbering numbering = {0};
    SD_TRY(sd_numbering_reserve(&numbering, count));
    for (size_t next = 0; next < count; next++) {
        sd_numbering_prefetch(&numbering, keys[next + 16 < count ? next + 16 : next]);
        numbers[next] = sd_numbering_get(&numbering, keys[next]);
    }
    sd_numbering_free(&numbering);
    return SD_OK;
}
