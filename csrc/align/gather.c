/* Finds which words share a sentence pair. */
#include "align/lexicon.h"
#include "base/buffer.h"
#include "base/pair.h"

/* For each source word, the pairs that it occurs in. */
typedef struct {
    sd_buffer ends;  /* uint64 */
    sd_buffer pairs; /* uint32 */
} occurrences;

static sd_status index_pairs(const sd_corpus *corpus, size_t source_symbols, occurrences *index) {
    uint64_t first = corpus->source_starts[0];
    uint64_t last = corpus->source_starts[corpus->pair_count];
    uint64_t *ends = SD_ZEROS(&index->ends, uint64_t, source_symbols + 1);
    uint32_t *pairs = SD_EXTEND(&index->pairs, uint32_t, last - first);
    if (ends == NULL || pairs == NULL) {
        return SD_NO_MEMORY;
    }
    for (uint64_t token = first; token < last; token++) {
        ends[corpus->source[token] + 1]++;
    }
    for (size_t word = 0; word < source_symbols; word++) {
        ends[word + 1] += ends[word];
    }
    for (size_t number = 0; number < corpus->pair_count; number++) {
        sd_pair pair = sd_corpus_pair(corpus, number);
        for (int position = 0; position < pair.source_length; position++) {
            pairs[ends[pair.source[position]]++] = (uint32_t)number;
        }
    }
    return SD_OK;
}

static void mark_targets(const sd_corpus *corpus, size_t number, uint64_t *marks) {
    sd_pair pair = sd_corpus_pair(corpus, number);
    for (int position = 0; position < pair.target_length; position++) {
        marks[pair.target[position] / 64] |= UINT64_C(1) << (pair.target[position] % 64);
    }
}

/* Appends the marked words in order, and clears the marks. */
static sd_status drain_marks(uint64_t *marks, size_t blocks, sd_buffer *targets) {
    for (size_t block = 0; block < blocks; block++) {
        for (; marks[block] != 0; marks[block] &= marks[block] - 1) {
            sd_symbol word = (sd_symbol)(64 * block) + (sd_symbol)__builtin_ctzll(marks[block]);
            SD_TRY(SD_PUSH(targets, word));
        }
    }
    return SD_COUNT(targets, sd_symbol) < UINT32_MAX / 2 ? SD_OK : SD_TOO_LARGE;
}

static sd_status fill_rows(const sd_corpus *corpus, const occurrences *index, sd_buffer *marks,
                           sd_buffer *row_starts, sd_buffer *targets) {
    const uint64_t *ends = index->ends.data;
    const uint32_t *pairs = index->pairs.data;
    uint32_t *starts = row_starts->data;
    uint64_t *bits = marks->data;
    for (size_t number = 0; number < corpus->pair_count; number++) {
        mark_targets(corpus, number, bits); /* the null word's row, which comes first */
    }
    for (size_t word = 0; word + 1 < SD_COUNT(row_starts, uint32_t); word++) {
        for (uint64_t place = word == 0 ? 0 : ends[word - 1]; place < ends[word]; place++) {
            mark_targets(corpus, pairs[place], bits);
            bits[0] |= UINT64_C(1) << SD_NULL_WORD;
        }
        SD_TRY(drain_marks(bits, SD_COUNT(marks, uint64_t), targets));
        starts[word + 1] = (uint32_t)SD_COUNT(targets, sd_symbol);
    }
    return SD_OK;
}

sd_status sd_lexicon_gather(const sd_corpus *corpus, size_t source_symbols, size_t target_symbols,
                            sd_buffer *row_starts, sd_buffer *targets) {
    occurrences index = {0};
    sd_buffer marks = {0};
    sd_status status = index_pairs(corpus, source_symbols, &index);
    if (SD_ZEROS(&marks, uint64_t, target_symbols / 64 + 1) == NULL ||
        SD_ZEROS(row_starts, uint32_t, source_symbols + 1) == NULL) {
        status = SD_NO_MEMORY;
    }
    if (status == SD_OK) {
        status = fill_rows(corpus, &index, &marks, row_starts, targets);
    }
    sd_buffer_free(&index.ends);
    sd_buffer_free(&index.pairs);
    sd_buffer_free(&marks);
    return status;
}
