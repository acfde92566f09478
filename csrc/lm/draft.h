/* A model being put together: n-grams in a list, each after its context and its suffix. As in the
 * finished model, the unigrams come first and then the empty n-gram. */
#ifndef SD_LM_DRAFT_H
#define SD_LM_DRAFT_H

#include "base/numbering.h"
#include "sdmtd/lm.h"

typedef struct {
    uint32_t context;
    uint32_t word;
    uint32_t suffix;
    uint32_t order;
    float probability;
    float backoff;
    uint64_t count;
} sd_draft_ngram;

typedef struct {
    uint32_t root;
    sd_numbering numbering;
    sd_buffer ngrams;
} sd_draft;

sd_status sd_draft_start(sd_draft *draft, size_t word_count);

/* Gives the number of a context followed by a word. A new n-gram, and any new suffix of it, gets
 * the probability that backing off gives. */
sd_status sd_draft_extend(sd_draft *draft, uint32_t context, uint32_t word, uint32_t *number);

/* Appends the sd_ngram array. */
sd_status sd_draft_write(const sd_draft *draft, sd_buffer *out);

void sd_draft_free(sd_draft *draft);

#endif
