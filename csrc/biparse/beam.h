/* Ranks the cells of a source span by inside score times an estimate of the outside score.
 *
 * The estimate lets each word outside the cell choose its best partner outside the cell, as in
 * Zhang and Gildea 2005. Two words are partners by the best weight per word of any rule that covers
 * both, so lexical scores decide and no alignment is fixed. Scores are base-2 logarithms. */
#ifndef SD_BIPARSE_BEAM_H
#define SD_BIPARSE_BEAM_H

#include "biparse/plan.h"

enum {
    SD_BEAM_SIDE = SD_LONGEST_SENTENCE + 1
};

/* One side's words against the other side: before[k][w] is word w's best score with a partner
 * before position k, or with none, and after[k][w] the same from k on. */
typedef struct {
    int length;
    int stride;
    float before[SD_BEAM_SIDE * SD_BEAM_SIDE];
    float after[SD_BEAM_SIDE * SD_BEAM_SIDE];
} sd_partners;

typedef struct {
    float log_width;
    size_t cells;
    sd_partners source;
    sd_partners target;
    /* For the current source span. */
    float source_outside[SD_BEAM_SIDE];  /* 1 for a word outside it, else 0 */
    float target_sums[SD_BEAM_SIDE + 1]; /* of the target words' estimates before a position */
} sd_beam;

void sd_beam_prepare(sd_beam *beam, const sd_plan *plan, double log_scale);
void sd_beam_enter(sd_beam *beam, int source_start, int source_end);
float sd_beam_merit(const sd_beam *beam, int target_start, int target_end, double inside);

/* The least merit that survives. `scratch` has room for `count` floats. */
float sd_beam_threshold(const sd_beam *beam, const float *merits, size_t count, float *scratch);

#endif
