/* One sentence pair of a corpus. */
#ifndef SD_BASE_PAIR_H
#define SD_BASE_PAIR_H

#include "sdmtd/base.h"

typedef struct {
    const sd_symbol *source;
    const sd_symbol *target;
    int source_length;
    int target_length;
} sd_pair;

static inline sd_pair sd_corpus_pair(const sd_corpus *corpus, size_t index) {
    return (sd_pair){
        .source = corpus->source + corpus->source_starts[index],
        .target = corpus->target + corpus->target_starts[index],
        .source_length = (int)(corpus->source_starts[index + 1] - corpus->source_starts[index]),
        .target_length = (int)(corpus->target_starts[index + 1] - corpus->target_starts[index]),
    };
}

#endif
