/* Turns the two directions' posteriors into counts or links. */
#include <math.h>

#include "align/inference.h"
#include "base/buffer.h"

typedef struct {
    bool agree;
    double *log_likelihoods;
} counter;

/* Replaces the cells' probabilities by counts. What a word's links do not count goes to the null
 * word. */
static sd_status count_pair(const sd_inference *work, void *context) {
    const counter *out = context;
    sd_cell_values *nulls = work->cells;
    for (int column = 0; column <= work->pair.target_length; column++) {
        nulls[column][SD_FORWARD] = column > 0;
        nulls[column][SD_REVERSE] = 0;
    }
    for (int source = 0; source < work->pair.source_length; source++) {
        sd_cell_values *cells = work->cells + (source + 1) * (work->pair.target_length + 1);
        float unlinked = 1;
        for (int target = 0; target < work->pair.target_length; target++) {
            float forward = sd_link_posterior(work, SD_FORWARD, source, target);
            float reverse = sd_link_posterior(work, SD_REVERSE, source, target);
            float *counts = cells[target + 1];
            counts[SD_FORWARD] = out->agree ? forward * reverse : forward;
            counts[SD_REVERSE] = out->agree ? forward * reverse : reverse;
            nulls[target + 1][SD_FORWARD] -= counts[SD_FORWARD];
            unlinked -= counts[SD_REVERSE];
        }
        cells[0][SD_FORWARD] = 0;
        cells[0][SD_REVERSE] = unlinked;
    }
    for (int direction = 0; direction < 2; direction++) {
        out->log_likelihoods[direction] += work->trellises[direction].log_likelihood;
    }
    return SD_OK;
}

sd_status sd_align_count(const sd_aligner *aligner, const sd_corpus *corpus, int agree,
                         sd_buffer *indices, sd_buffer *counts, double *jump_counts,
                         double *log_likelihoods) {
    sd_cells cells = {0};
    counter out = {agree, log_likelihoods};
    sd_status status = sd_cells_fill(&cells, &aligner->lexicon, corpus);
    if (status == SD_OK) {
        status = sd_infer_cells(aligner, &cells, jump_counts, count_pair, &out);
    }
    if (status == SD_OK) {
        status = sd_cells_sum(&cells, indices, counts);
    }
    sd_cells_free(&cells);
    return status;
}

typedef struct {
    sd_link_method method;
    float threshold;
    sd_buffer *positions;
    uint32_t *link_counts;
} linker;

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

static void mark_symmetrised(const sd_inference *work, sd_link_method method, uint8_t *grid) {
    int forward[SD_TRELLIS_SIDE];
    int reverse[SD_TRELLIS_SIDE];
    choose_positions(&work->trellises[SD_FORWARD], forward);
    choose_positions(&work->trellises[SD_REVERSE], reverse);
    sd_symmetrise(forward, reverse, work->pair.source_length, work->pair.target_length, method,
                  grid);
}

static void mark_likely(const sd_inference *work, float threshold, uint8_t *cell) {
    for (int source = 0; source < work->pair.source_length; source++) {
        for (int target = 0; target < work->pair.target_length; target++) {
            float forward = sd_link_posterior(work, SD_FORWARD, source, target);
            *cell++ = forward + sd_link_posterior(work, SD_REVERSE, source, target) > 2 * threshold;
        }
    }
}

static sd_status link_pair(const sd_inference *work, void *context) {
    const linker *out = context;
    int width = work->pair.target_length;
    uint8_t grid[SD_LONGEST_SENTENCE * SD_LONGEST_SENTENCE];
    if (out->method == SD_LINKS_POSTERIOR) {
        mark_likely(work, out->threshold, grid);
    } else {
        mark_symmetrised(work, out->method, grid);
    }
    for (int cell = 0; cell < work->pair.source_length * width; cell++) {
        if (grid[cell]) {
            uint8_t link[2] = {(uint8_t)(cell / width), (uint8_t)(cell % width)};
            SD_TRY(SD_PUSH(out->positions, link));
            out->link_counts[work->index]++;
        }
    }
    return SD_OK;
}

sd_status sd_align_links(const sd_aligner *aligner, const sd_corpus *corpus, sd_link_method method,
                         float threshold, sd_buffer *positions, uint32_t *link_counts) {
    return sd_infer(aligner, corpus, link_pair,
                    &(linker){method, threshold, positions, link_counts});
}

static sd_status append_posteriors(const sd_inference *work, void *posteriors) {
    size_t cells = (size_t)(work->pair.source_length * work->pair.target_length);
    float *out = SD_EXTEND(posteriors, float, 2 * cells);
    if (out == NULL) {
        return SD_NO_MEMORY;
    }
    for (int source = 0; source < work->pair.source_length; source++) {
        for (int target = 0; target < work->pair.target_length; target++) {
            out[0] = sd_link_posterior(work, SD_FORWARD, source, target);
            out[cells] = sd_link_posterior(work, SD_REVERSE, source, target);
            out++;
        }
    }
    return SD_OK;
}

sd_status sd_align_posteriors(const sd_aligner *aligner, const sd_corpus *corpus,
                              sd_buffer *posteriors) {
    return sd_infer(aligner, corpus, append_posteriors, posteriors);
}

typedef struct {
    const sd_corpus *corpus;
    float *source_linked;
    float *target_linked;
    double *log_likelihoods;
} fitter;

static sd_status fit_pair(const sd_inference *work, void *context) {
    const fitter *out = context;
    float *source_linked = out->source_linked + out->corpus->source_starts[work->index];
    float *target_linked = out->target_linked + out->corpus->target_starts[work->index];
    for (int source = 0; source < work->pair.source_length; source++) {
        for (int target = 0; target < work->pair.target_length; target++) {
            float both = sqrtf(sd_link_posterior(work, SD_FORWARD, source, target) *
                               sd_link_posterior(work, SD_REVERSE, source, target));
            source_linked[source] = fminf(source_linked[source] + both, 1);
            target_linked[target] = fminf(target_linked[target] + both, 1);
        }
    }
    for (size_t direction = 0; direction < 2; direction++) {
        out->log_likelihoods[2 * work->index + direction] =
            work->trellises[direction].log_likelihood;
    }
    return SD_OK;
}

sd_status sd_align_fit(const sd_aligner *aligner, const sd_corpus *corpus, float *source_linked,
                       float *target_linked, double *log_likelihoods) {
    return sd_infer(aligner, corpus, fit_pair,
                    &(fitter){corpus, source_linked, target_linked, log_likelihoods});
}
