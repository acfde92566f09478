/* Runs both directions over a shard, and turns their posteriors into counts or links. */
#include <math.h>
#include <stdlib.h>

#include "align/lexicon.h"
#include "align/trellis.h"
#include "base/numbering.h"
#include "base/pair.h"

/* A word pair that the shard has met. Each is looked up in the lexicon once. */
typedef struct {
    uint32_t entry;
    float probabilities[2];
    double counts[2];
} word_pair;

typedef struct {
    const sd_aligner *aligner;
    sd_numbering numbering;
    sd_buffer word_pairs;
    sd_pair pair;
    /* Numbers of word pairs by source, then target; row and column 0 are the null word. */
    uint32_t numbers[SD_TRELLIS_CELLS];
    sd_trellis trellises[2];
    sd_hmm_space space;
    uint8_t grid[SD_TRELLIS_CELLS];
} workspace;

static workspace *workspace_new(const sd_aligner *aligner) {
    workspace *work = calloc(1, sizeof *work);
    if (work != NULL) {
        work->aligner = aligner;
    }
    return work;
}

static void workspace_free(workspace *work) {
    if (work != NULL) {
        sd_numbering_free(&work->numbering);
        sd_buffer_free(&work->word_pairs);
        free(work);
    }
}

static sd_symbol word_or_null(const sd_symbol *words, int column) {
    return column == 0 ? SD_NULL_WORD : words[column - 1];
}

static sd_status number_row(workspace *work, sd_symbol source, uint32_t *numbers) {
    const sd_lexicon *lexicon = &work->aligner->lexicon;
    uint64_t high = (uint64_t)source << 32;
    SD_TRY(sd_numbering_reserve(&work->numbering, SD_TRELLIS_SIDE));
    for (int position = 0; position < work->pair.target_length; position++) {
        sd_numbering_prefetch(&work->numbering, high | work->pair.target[position]);
    }
    for (int column = 0; column <= work->pair.target_length; column++) {
        sd_symbol target = word_or_null(work->pair.target, column);
        numbers[column] = sd_numbering_get(&work->numbering, high | target);
        if (numbers[column] == SD_COUNT(&work->word_pairs, word_pair)) {
            word_pair met = {.entry = sd_lexicon_find(lexicon, source, target)};
            met.probabilities[SD_FORWARD] = sd_lexicon_probability(lexicon, met.entry, SD_FORWARD);
            met.probabilities[SD_REVERSE] = sd_lexicon_probability(lexicon, met.entry, SD_REVERSE);
            SD_TRY(SD_PUSH(&work->word_pairs, met));
        }
    }
    return SD_OK;
}

/* Rows and columns count from the null word, as in `numbers`. */
static int forward_cell(const workspace *work, int row, int column) {
    return (column - 1) * work->trellises[SD_FORWARD].stride + row;
}

static int reverse_cell(const workspace *work, int row, int column) {
    return (row - 1) * work->trellises[SD_REVERSE].stride + column;
}

static word_pair *word_pair_at(const workspace *work, int row, int column) {
    word_pair *word_pairs = work->word_pairs.data;
    return &word_pairs[work->numbers[row * (work->pair.target_length + 1) + column]];
}

static sd_status load_pair(workspace *work, sd_pair pair) {
    sd_trellis *forward = &work->trellises[SD_FORWARD];
    sd_trellis *reverse = &work->trellises[SD_REVERSE];
    work->pair = pair;
    sd_trellis_reset(forward, pair.source_length, pair.target_length);
    sd_trellis_reset(reverse, pair.target_length, pair.source_length);
    for (int row = 0; row <= pair.source_length; row++) {
        uint32_t *numbers = work->numbers + row * (pair.target_length + 1);
        SD_TRY(number_row(work, word_or_null(pair.source, row), numbers));
        for (int column = 0; column <= pair.target_length; column++) {
            const float *probabilities = word_pair_at(work, row, column)->probabilities;
            if (column > 0) {
                forward->emissions[forward_cell(work, row, column)] = probabilities[SD_FORWARD];
            }
            if (row > 0) {
                reverse->emissions[reverse_cell(work, row, column)] = probabilities[SD_REVERSE];
            }
        }
    }
    return SD_OK;
}

static sd_status infer(workspace *work, sd_pair pair, double *jump_counts) {
    const sd_aligner *aligner = work->aligner;
    SD_TRY(load_pair(work, pair));
    for (int direction = 0; direction < 2; direction++) {
        sd_trellis *trellis = &work->trellises[direction];
        int offset = direction * SD_JUMP_COUNT;
        if (aligner->jumps == NULL) {
            sd_trellis_model1(trellis, aligner->null_probability);
        } else {
            sd_trellis_hmm(trellis, aligner->jumps + offset, aligner->null_probability,
                           &work->space, jump_counts == NULL ? NULL : jump_counts + offset);
        }
    }
    return SD_OK;
}

/* What a word's links do not count goes to the null word. */
static void count_pair(workspace *work, bool agree) {
    float target_linked[SD_TRELLIS_SIDE] = {0};
    for (int row = 1; row <= work->pair.source_length; row++) {
        float source_linked = 0;
        for (int column = 1; column <= work->pair.target_length; column++) {
            float forward = work->trellises[SD_FORWARD].posteriors[forward_cell(work, row, column)];
            float reverse = work->trellises[SD_REVERSE].posteriors[reverse_cell(work, row, column)];
            if (agree) {
                forward *= reverse;
                reverse = forward;
            }
            double *counts = word_pair_at(work, row, column)->counts;
            counts[SD_FORWARD] += forward;
            counts[SD_REVERSE] += reverse;
            target_linked[column] += forward;
            source_linked += reverse;
        }
        word_pair_at(work, row, 0)->counts[SD_REVERSE] += sd_larger_float(0, 1 - source_linked);
    }
    for (int column = 1; column <= work->pair.target_length; column++) {
        float unlinked = sd_larger_float(0, 1 - target_linked[column]);
        word_pair_at(work, 0, column)->counts[SD_FORWARD] += unlinked;
    }
}

static sd_status emit_counts(const workspace *work, sd_buffer *indices, sd_buffer *counts) {
    const word_pair *word_pairs = work->word_pairs.data;
    for (size_t number = 0; number < work->numbering.count; number++) {
        for (uint32_t direction = 0; direction < 2; direction++) {
            double count = word_pairs[number].counts[direction];
            if (word_pairs[number].entry != SD_NO_ENTRY && count > 1e-9) {
                uint32_t index = 2 * word_pairs[number].entry + direction;
                SD_TRY(SD_PUSH(indices, index));
                SD_TRY(SD_PUSH(counts, count));
            }
        }
    }
    return SD_OK;
}

sd_status sd_align_count(const sd_aligner *aligner, const sd_corpus *corpus, int agree,
                         sd_buffer *indices, sd_buffer *counts, double *jump_counts,
                         double *log_likelihoods) {
    workspace *work = workspace_new(aligner);
    sd_status status = work == NULL ? SD_NO_MEMORY : SD_OK;
    for (size_t index = 0; status == SD_OK && index < corpus->pair_count; index++) {
        sd_pair pair = sd_corpus_pair(corpus, index);
        if (pair.source_length > 0 && (status = infer(work, pair, jump_counts)) == SD_OK) {
            count_pair(work, agree);
            log_likelihoods[SD_FORWARD] += work->trellises[SD_FORWARD].log_likelihood;
            log_likelihoods[SD_REVERSE] += work->trellises[SD_REVERSE].log_likelihood;
        }
    }
    if (status == SD_OK) {
        status = emit_counts(work, indices, counts);
    }
    workspace_free(work);
    return status;
}

static void choose_positions(const sd_trellis *trellis, int *positions) {
    for (int word = 0; word < trellis->emitted; word++) {
        const float *posteriors = trellis->posteriors + word * trellis->stride;
        int best = 0;
        for (int column = 1; column <= trellis->given; column++) {
            best = posteriors[column] > posteriors[best] ? column : best;
        }
        positions[word] = best - 1;
    }
}

static sd_status link_pair(workspace *work, sd_pair pair, sd_link_method method, sd_buffer *links) {
    int forward[SD_TRELLIS_SIDE];
    int reverse[SD_TRELLIS_SIDE];
    SD_TRY(infer(work, pair, NULL));
    choose_positions(&work->trellises[SD_FORWARD], forward);
    choose_positions(&work->trellises[SD_REVERSE], reverse);
    sd_symmetrise(forward, reverse, pair.source_length, pair.target_length, method, work->grid);
    for (int cell = 0; cell < pair.source_length * pair.target_length; cell++) {
        if (work->grid[cell]) {
            uint8_t link[2] = {(uint8_t)(cell / pair.target_length),
                               (uint8_t)(cell % pair.target_length)};
            SD_TRY(SD_PUSH(links, link));
        }
    }
    return SD_OK;
}

sd_status sd_align_links(const sd_aligner *aligner, const sd_corpus *corpus, sd_link_method method,
                         sd_buffer *positions, uint32_t *link_counts) {
    workspace *work = workspace_new(aligner);
    sd_status status = work == NULL ? SD_NO_MEMORY : SD_OK;
    for (size_t index = 0; status == SD_OK && index < corpus->pair_count; index++) {
        sd_pair pair = sd_corpus_pair(corpus, index);
        size_t before = positions->size;
        if (pair.source_length > 0) {
            status = link_pair(work, pair, method, positions);
        }
        link_counts[index] = (uint32_t)((positions->size - before) / 2);
    }
    workspace_free(work);
    return status;
}

static sd_status append_posteriors(workspace *work, sd_pair pair, sd_buffer *posteriors) {
    size_t cells = (size_t)(pair.source_length * pair.target_length);
    SD_TRY(infer(work, pair, NULL));
    float *out = SD_EXTEND(posteriors, float, 2 * cells);
    if (out == NULL) {
        return SD_NO_MEMORY;
    }
    for (int row = 1; row <= pair.source_length; row++) {
        for (int column = 1; column <= pair.target_length; column++) {
            out[0] = work->trellises[SD_FORWARD].posteriors[forward_cell(work, row, column)];
            out[cells] = work->trellises[SD_REVERSE].posteriors[reverse_cell(work, row, column)];
            out++;
        }
    }
    return SD_OK;
}

sd_status sd_align_posteriors(const sd_aligner *aligner, const sd_corpus *corpus,
                              sd_buffer *posteriors) {
    workspace *work = workspace_new(aligner);
    sd_status status = work == NULL ? SD_NO_MEMORY : SD_OK;
    for (size_t index = 0; status == SD_OK && index < corpus->pair_count; index++) {
        sd_pair pair = sd_corpus_pair(corpus, index);
        if (pair.source_length > 0) {
            status = append_posteriors(work, pair, posteriors);
        }
    }
    workspace_free(work);
    return status;
}

/* Both arrays start at zero. */
static void sum_agreement(const workspace *work, float *source_linked, float *target_linked) {
    for (int row = 1; row <= work->pair.source_length; row++) {
        for (int column = 1; column <= work->pair.target_length; column++) {
            float forward = work->trellises[SD_FORWARD].posteriors[forward_cell(work, row, column)];
            float reverse = work->trellises[SD_REVERSE].posteriors[reverse_cell(work, row, column)];
            float both = sqrtf(forward * reverse);
            source_linked[row - 1] = fminf(source_linked[row - 1] + both, 1);
            target_linked[column - 1] = fminf(target_linked[column - 1] + both, 1);
        }
    }
}

sd_status sd_align_fit(const sd_aligner *aligner, const sd_corpus *corpus, float *source_linked,
                       float *target_linked, double *log_likelihoods) {
    workspace *work = workspace_new(aligner);
    sd_status status = work == NULL ? SD_NO_MEMORY : SD_OK;
    for (size_t index = 0; status == SD_OK && index < corpus->pair_count; index++) {
        sd_pair pair = sd_corpus_pair(corpus, index);
        if (pair.source_length > 0 && (status = infer(work, pair, NULL)) == SD_OK) {
            sum_agreement(work, source_linked + corpus->source_starts[index],
                          target_linked + corpus->target_starts[index]);
            log_likelihoods[2 * index + SD_FORWARD] = work->trellises[SD_FORWARD].log_likelihood;
            log_likelihoods[2 * index + SD_REVERSE] = work->trellises[SD_REVERSE].log_likelihood;
        }
    }
    workspace_free(work);
    return status;
}
