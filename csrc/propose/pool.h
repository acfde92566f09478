/* The temporary pool: one pair's sums, as a small table of their own. */
#ifndef SD_PROPOSE_POOL_H
#define SD_PROPOSE_POOL_H

#include "biparse/matches.h"
#include "grammar/rule_set.h"
#include "propose/arithmetic.h"

typedef struct {
    sd_usage usage;
    double log_weight;
    uint64_t hash;
    double count;  /* for the caller to add to */
    bool is_known; /* to the grammar's table, which keeps it out of the pool's */
} sd_sum;

/* All zeros is an empty pool. */
typedef struct {
    sd_buffer sums;
    sd_numbering distinct; /* of sums, by hash */
    sd_buffer pooled;      /* uint32: the sum that each rule of the set is */
    sd_rule_set rules;
    sd_piece piece;
    sd_buffer order;
    sd_buffer nodes;
    sd_buffer target_starts;
    sd_matches matches;
} sd_pool;

/* Replaces the sums by those of every two usages, which are sd_counted_usage. */
sd_status sd_pool_fill(sd_pool *pool, const sd_grammar *grammar, const sd_propose_limits *limits,
                       sd_pair pair, const sd_buffer *usages);

/* Appends to the pair's matches every place where a new sum's rule fits. Sum k is rule
 * first_rule + k. */
sd_status sd_pool_match(sd_pool *pool, sd_matches *matches, uint32_t first_rule);

void sd_pool_free(sd_pool *pool);

#endif
