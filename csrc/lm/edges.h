/* Scoring pieces of a sentence that are joined in any order, with the minimal states of Heafield
 * et al. 2011. A piece's score counts each word in the context that the piece itself gives it.
 * Joining corrects the words at the start of the second piece. */
#ifndef SD_LM_EDGES_H
#define SD_LM_EDGES_H

#include <stdbool.h>

#include "lm/query.h"

/* All that the words around a piece can depend on. */
typedef struct {
    uint32_t left;  /* the longest prefix whose words could still match longer n-grams */
    uint32_t right; /* the state after the piece */
    uint8_t left_order;
    uint8_t right_order;
    bool closed; /* words follow `left` whose n-grams no context can lengthen */
} sd_edges;

/* What one right state does to one left prefix. */
typedef struct {
    uint64_t key;
    float correction;
    float closing;     /* the backoffs to charge if the second piece is closed */
    uint32_t state;    /* after the prefix */
    uint32_t extended; /* the right state and as much of the prefix as still extends left */
    uint8_t state_order;
    uint8_t extended_order;
    bool reached; /* the first piece is still in the state after the prefix */
} sd_seam;

enum {
    SD_SEAM_BITS = 14
};

/* Seams recur all through a chart, so the latest are cached. Large: allocate it on the heap. */
typedef struct {
    sd_lm model;
    sd_seam seams[1 << SD_SEAM_BITS];
} sd_joiner;

void sd_joiner_start(sd_joiner *joiner, const sd_lm *model);
void sd_joiner_sew(const sd_joiner *joiner, sd_edges first, sd_edges second, sd_seam *seam);

/* A piece of one word, whose score is added. */
sd_edges sd_joiner_word(const sd_joiner *joiner, uint32_t word, float *score);

/* The piece that begins a sentence. */
sd_edges sd_joiner_beginning(const sd_joiner *joiner);

/* Joins two pieces, and adds the correction to their scores. */
static inline sd_edges sd_joiner_join(sd_joiner *joiner, sd_edges first, sd_edges second,
                                      float *score) {
    uint64_t key = (uint64_t)first.right << 32 | second.left;
    sd_seam *seam = &joiner->seams[key * UINT64_C(0x9E3779B97F4A7C15) >> (64 - SD_SEAM_BITS)];
    if (seam->key != key) {
        seam->key = key;
        sd_joiner_sew(joiner, first, second, seam);
    }
    bool through = seam->reached & !second.closed;
    *score += seam->correction + (second.closed ? seam->closing : 0);
    sd_edges joined = first;
    joined.right = through ? seam->state : second.right;
    joined.right_order = through ? seam->state_order : second.right_order;
    bool grows = !first.closed & (first.right_order == first.left_order);
    joined.left = grows ? seam->extended : first.left;
    joined.left_order = grows ? seam->extended_order : first.left_order;
    joined.closed = !grows | second.closed |
                    (joined.left_order != first.left_order + second.left_order) |
                    (joined.left_order == joiner->model.order - 1);
    return joined;
}

#endif
