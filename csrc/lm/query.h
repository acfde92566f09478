/* The model as an automaton: a state and a word give a score and the next state. */
#ifndef SD_LM_QUERY_H
#define SD_LM_QUERY_H

#include "base/numbers.h"
#include "sdmtd/lm.h"

static inline uint32_t sd_lm_root(const sd_lm *model) {
    return (uint32_t)model->word_count;
}

/* The slot that holds an n-gram of two or more words, or the free one where it would go. */
static inline uint32_t sd_lm_probe(const sd_lm *model, uint32_t context, uint32_t word) {
    size_t first = model->word_count + 1;
    uint64_t hash = ((uint64_t)context << 32 | word) * UINT64_C(0x9E3779B97F4A7C15);
    size_t slot =
        first + ((uint32_t)(sd_hash(hash >> 32, hash) >> 32) * (model->slot_count - first) >> 32);
    for (;; slot = slot + 1 == model->slot_count ? first : slot + 1) {
        const sd_ngram *ngram = &model->ngrams[slot];
        if (ngram->order == 0 || (ngram->context == context && ngram->word == word)) {
            return (uint32_t)slot;
        }
    }
}

/* Adds the word's score in a state, and returns the longest n-gram that matched. */
static inline uint32_t sd_lm_match(const sd_lm *model, uint32_t state, uint32_t word,
                                   float *score) {
    uint32_t matched = word;
    for (; state != sd_lm_root(model); state = model->ngrams[state].shorter) {
        __builtin_prefetch(&model->ngrams[state]);
        uint32_t slot = sd_lm_probe(model, state, word);
        if (model->ngrams[slot].order != 0) {
            matched = slot;
            break;
        }
        *score += model->ngrams[state].backoff;
    }
    *score += model->ngrams[matched].probability;
    return matched;
}

static inline uint32_t sd_lm_state_after(const sd_lm *model, uint32_t matched) {
    return model->ngrams[matched].is_state ? matched : model->ngrams[matched].shorter;
}

#endif
