/* A hash table that numbers distinct 64-bit keys 0, 1, 2, ... in order of first sight. Callers
 * keep their values in arrays under those numbers. All zeros is an empty table. */
#ifndef SD_BASE_NUMBERING_H
#define SD_BASE_NUMBERING_H

#include "base/buffer.h"
#include "base/numbers.h"

typedef struct {
    uint64_t key;
    uint32_t number_plus_one; /* 0 marks a free slot */
} sd_numbering_slot;

typedef struct {
    sd_numbering_slot *slots;
    size_t mask;
    uint32_t count;
} sd_numbering;

sd_status sd_numbering_grow(sd_numbering *numbering, size_t keys);

/* Makes room for that many more keys. */
static inline sd_status sd_numbering_reserve(sd_numbering *numbering, size_t room) {
    size_t keys = numbering->count + room;
    return keys + keys / 2 < numbering->mask ? SD_OK : sd_numbering_grow(numbering, keys);
}

void sd_numbering_clear(sd_numbering *numbering);
void sd_numbering_free(sd_numbering *numbering);

static inline size_t sd_numbering_home(const sd_numbering *numbering, uint64_t key) {
    return sd_hash(key >> 32, key) & numbering->mask;
}

static inline void sd_numbering_prefetch(const sd_numbering *numbering, uint64_t key) {
    __builtin_prefetch(&numbering->slots[sd_numbering_home(numbering, key)]);
}

/* The key's slot, or the free one where it would go. Room must have been reserved. */
static inline sd_numbering_slot *sd_numbering_probe(const sd_numbering *numbering, uint64_t key) {
    size_t place = sd_numbering_home(numbering, key);
    while (numbering->slots[place].number_plus_one != 0 && numbering->slots[place].key != key) {
        place = (place + 1) & numbering->mask;
    }
    return &numbering->slots[place];
}

static inline bool sd_numbering_has(const sd_numbering *numbering, uint64_t key) {
    return sd_numbering_probe(numbering, key)->number_plus_one != 0;
}

/* The key's number; a new key gets the count so far. */
static inline uint32_t sd_numbering_get(sd_numbering *numbering, uint64_t key) {
    sd_numbering_slot *slot = sd_numbering_probe(numbering, key);
    if (slot->number_plus_one == 0) {
        *slot = (sd_numbering_slot){key, ++numbering->count};
    }
    return slot->number_plus_one - 1;
}

#endif
