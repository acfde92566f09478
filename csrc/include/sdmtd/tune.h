/* BLEU's sufficient statistics (Papineni et al. 2002), and MERT's line search (Och 2003). */
#ifndef SDMTD_TUNE_H
#define SDMTD_TUNE_H

#include "sdmtd/base.h"

/* A row of statistics is the clipped matches of orders 1 to 4, then the n-grams of each order, and
 * then the length of the closest reference; of two as close, the shorter. */
enum {
    SD_BLEU_ORDER = 4,
    SD_BLEU_COLUMNS = 9
};

/* Sentence s is words[starts[s] .. starts[s + 1]). */
typedef struct {
    size_t count;
    const uint32_t *words;
    const uint64_t *starts;
} sd_sentences;

/* Writes a row for each translation of one sentence. */
sd_status sd_bleu_statistics(const sd_sentences *translations, const sd_sentences *references,
                             float *rows);

/* BLEU, from 0 to 1, of a row of sums. As in sacreBLEU, the k-th order that has no match counts
 * 1 / 2^k of one. */
double sd_bleu(const double *sums);

/* Sentence s has translations starts[s] .. starts[s + 1], at least one. Translation t scores
 * scores[t] + step * slopes[t]. Finds the step at which the best translations have the highest
 * BLEU, exactly, and of several the one nearest 0. Writes that step and its BLEU. */
sd_status sd_line_search(const double *scores, const double *slopes, const float *rows,
                         const uint64_t *starts, size_t sentence_count, double *step_and_bleu);

#endif
