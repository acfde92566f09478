/* A packed parse forest: flat arrays, with every edge after the edges into its tails. Node 0 stands
 * for a missing tail and has inside score 1. */
#ifndef SD_BIPARSE_FOREST_H
#define SD_BIPARSE_FOREST_H

#include "biparse/plan.h"

typedef struct {
    uint32_t head;
    uint32_t tails[2];
    uint32_t use;
} sd_edge;

typedef struct {
    sd_buffer edges;
    sd_buffer bispans;  /* one a node */
    sd_buffer insides;  /* double a node */
    sd_buffer outsides; /* double a node */
    sd_buffer choices;  /* uint32 a node: its best edge */
    uint32_t root;      /* 0 if the pair has no parse */
    bool in_logs;       /* the last count left log insides, and posteriors for outsides */
} sd_forest;

static inline double sd_forest_root_score(const sd_forest *forest) {
    return forest->root == 0 ? 0 : ((const double *)forest->insides.data)[forest->root];
}

/* Computes the inside scores again, after the plan's weights changed. */
sd_status sd_forest_inside(sd_forest *forest, const sd_plan *plan);

/* Adds the expected counts to the plan's. The root's inside score must be positive. */
sd_status sd_forest_count(sd_forest *forest, sd_plan *plan);

/* Does both of those in logarithms, which is slow but needs no scale. The root must exist. */
sd_status sd_forest_count_in_logs(sd_forest *forest, sd_plan *plan, double *log_inside);

/* After counting: appends the usages whose counts are not negligible. */
sd_status sd_forest_usages(const sd_forest *forest, const sd_plan *plan, sd_buffer *usages);

/* Appends the best derivation. */
sd_status sd_forest_best(sd_forest *forest, const sd_plan *plan, sd_buffer *steps);

void sd_forest_free(sd_forest *forest);

#endif
