/* Looking word pairs up in an sd_lexicon. */
#ifndef SD_ALIGN_LEXICON_H
#define SD_ALIGN_LEXICON_H

#include "base/numbers.h"
#include "sdmtd/align.h"

#define SD_NO_ENTRY UINT32_MAX
#define SD_LEXICON_FLOOR 1e-7f

enum {
    SD_FORWARD = 0,
    SD_REVERSE = 1
};

static inline uint32_t sd_lexicon_find(const sd_lexicon *lexicon, sd_symbol source,
                                       sd_symbol target) {
    if (source >= lexicon->row_count) {
        return SD_NO_ENTRY;
    }
    const sd_symbol *row = lexicon->targets + lexicon->row_starts[source];
    uint32_t length = lexicon->row_starts[source + 1] - lexicon->row_starts[source];
    const sd_symbol *found = sd_lower_bound(row, length, target);
    if (found == row + length || *found != target) {
        return SD_NO_ENTRY;
    }
    return (uint32_t)(found - lexicon->targets);
}

static inline float sd_lexicon_probability(const sd_lexicon *lexicon, uint32_t entry,
                                           int direction) {
    if (entry == SD_NO_ENTRY) {
        return SD_LEXICON_FLOOR;
    }
    return sd_larger_float(lexicon->probabilities[2 * (size_t)entry + (size_t)direction],
                           SD_LEXICON_FLOOR);
}

#endif
