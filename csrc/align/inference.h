/* Runs both directions of an aligner on one pair after another. */
#ifndef SD_ALIGN_INFERENCE_H
#define SD_ALIGN_INFERENCE_H

#include "align/cells.h"
#include "align/trellis.h"

/* One pair, with its posteriors. */
typedef struct {
    size_t index;
    sd_pair pair;
    sd_cell_values *cells;
    sd_trellis trellises[2];
} sd_inference;

typedef sd_status (*sd_pair_visitor)(const sd_inference *work, void *context);

/* Visits each pair that is not skipped. */
sd_status sd_infer(const sd_aligner *aligner, const sd_corpus *corpus, sd_pair_visitor visit,
                   void *context);

/* The same on filled cells, which the visitor may overwrite. Adds to both directions' jump counts,
 * unless they are NULL. */
sd_status sd_infer_cells(const sd_aligner *aligner, const sd_cells *cells, double *jump_counts,
                         sd_pair_visitor visit, void *context);

/* Of the link between two positions, which count from 0. */
static inline float sd_link_posterior(const sd_inference *work, int direction, int source,
                                      int target) {
    const sd_trellis *trellis = &work->trellises[direction];
    return trellis->posteriors[direction == SD_FORWARD ? target * trellis->stride + source + 1
                                                       : source * trellis->stride + target + 1];
}

#endif
