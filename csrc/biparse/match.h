/* The two halves of sd_matches_find. Each stops early, and sets *within to false, when it has
 * found more than `limit` things. */
#ifndef SD_BIPARSE_MATCH_H
#define SD_BIPARSE_MATCH_H

#include "biparse/matches.h"

/* A distinct source that occurs in the pair. */
typedef struct {
    uint32_t first_rule;
    uint32_t rule_count;
    uint32_t words;
    uint32_t first_use;
    uint32_t use_count;
} sd_source;

/* Fills sites and sources. A site's first_use is for now the number of its source. */
sd_status sd_match_sources(sd_matches *matches, const sd_table *table, int max_gaps, size_t limit,
                           bool *within);

/* Fills uses, and the sources' ranges of them. */
sd_status sd_match_targets(sd_matches *matches, const sd_table *table, size_t limit, bool *within);

#endif
