/* Stable radix sort of values by 64-bit keys. */
#ifndef SD_BASE_SORT_H
#define SD_BASE_SORT_H

#include "sdmtd/base.h"

typedef struct {
    uint64_t key;
    uint32_t value;
} sd_keyed;

/* Sorts a buffer of sd_keyed. The buffer may move. */
sd_status sd_sort_keyed(sd_buffer *items);

#endif
