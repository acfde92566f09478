/* Sorting and selecting. */
#ifndef SD_BASE_SORT_H
#define SD_BASE_SORT_H

#include "sdmtd/base.h"

typedef struct {
    uint64_t key;
    uint32_t value;
} sd_keyed;

/* Sorts a buffer of sd_keyed, stably, by radix. The buffer may move. */
sd_status sd_sort_keyed(sd_buffer *items);

/* The value that would be at `rank` if the values were in falling order. They are overwritten. */
float sd_select_rank(float *values, size_t count, size_t rank);

#endif
