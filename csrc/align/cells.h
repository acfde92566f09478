/* A shard's word pairs, in the order of its text. They are looked up, and counted, one source word
 * at a time, so that each row of the lexicon is read once and from end to end. */
#ifndef SD_ALIGN_CELLS_H
#define SD_ALIGN_CELLS_H

#include "align/lexicon.h"
#include "base/pair.h"

/* A value in each direction. */
typedef float sd_cell_values[2];

/* All zeros is empty. */
typedef struct {
    const sd_lexicon *lexicon;
    const sd_corpus *corpus;
    sd_buffer
        values; /* for each pair, by source and then target; row and column 0 are the null word */
    sd_buffer starts;  /* size_t a pair */
    sd_buffer rows;    /* sd_keyed: a source word and its position, and the pair; sorted by word */
    sd_buffer entries; /* uint32 a target word */
} sd_cells;

/* Sets every cell to its word pair's probabilities. */
sd_status sd_cells_fill(sd_cells *cells, const sd_lexicon *lexicon, const sd_corpus *corpus);

static inline sd_cell_values *sd_cells_of(const sd_cells *cells, size_t pair) {
    return (sd_cell_values *)cells->values.data + ((const size_t *)cells->starts.data)[pair];
}

/* Once the cells hold counts: appends their sums, as sd_align_count does. */
sd_status sd_cells_sum(sd_cells *cells, sd_buffer *indices, sd_buffer *counts);

void sd_cells_free(sd_cells *cells);

#endif
