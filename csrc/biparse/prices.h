/* Estimates what each word of a pair will cost a derivation, from the lexical content of the
 * matched rules alone.
 *
 * Forget the tree, and let each combination of site and use occur at the rate
 *     weight * closeness to the diagonal / (the product of its words' prices).
 * The prices are those at which every word is covered once on average, found by iterative scaling.
 * Words so compete for partners: a third "the" against two articles is priced as an insertion. */
#ifndef SD_BIPARSE_PRICES_H
#define SD_BIPARSE_PRICES_H

#include "biparse/plan.h"

enum {
    SD_PAIR_WORDS = 2 * SD_LONGEST_SENTENCE
};

typedef struct {
    /* Base-2 logarithms, summed over the words before a position. */
    float source_sums[SD_LONGEST_SENTENCE + 1];
    float target_sums[SD_LONGEST_SENTENCE + 1];
    /* Scratch space. Words are numbered through the source and then the target. */
    sd_buffer rates;                  /* double a combination */
    sd_buffer covers;                 /* uint32: the combinations that cover each word */
    uint32_t ends[SD_PAIR_WORDS + 1]; /* of each word's covers */
} sd_prices;

/* Prices are in the plan's scaled weights. */
sd_status sd_prices_estimate(sd_prices *prices, const sd_plan *plan);

void sd_prices_free(sd_prices *prices);

#endif
