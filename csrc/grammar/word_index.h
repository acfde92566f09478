/* Finds a word's positions in one sentence. */
#ifndef SD_GRAMMAR_WORD_INDEX_H
#define SD_GRAMMAR_WORD_INDEX_H

#include <string.h>

#include "sdmtd/base.h"

enum {
    SD_WORD_BUCKETS = 2048,
    SD_NOWHERE = SD_LONGEST_SENTENCE
};

typedef struct {
    const sd_symbol *words;
    int length;
    uint8_t heads[SD_WORD_BUCKETS];
    uint8_t next[SD_LONGEST_SENTENCE]; /* the next position in the same bucket */
} sd_word_index;

static inline void sd_word_index_fill(sd_word_index *index, const sd_symbol *words, int length) {
    index->words = words;
    index->length = length;
    memset(index->heads, SD_NOWHERE, sizeof index->heads);
    for (int position = length - 1; position >= 0; position--) {
        index->next[position] = index->heads[words[position] % SD_WORD_BUCKETS];
        index->heads[words[position] % SD_WORD_BUCKETS] = (uint8_t)position;
    }
}

/* The word's first position from `least` on, or SD_NOWHERE. */
static inline int sd_word_index_find(const sd_word_index *index, sd_symbol word, int least) {
    int position = index->heads[word % SD_WORD_BUCKETS];
    while (position != SD_NOWHERE && (position < least || index->words[position] != word)) {
        position = index->next[position];
    }
    return position;
}

#endif
