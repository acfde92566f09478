/* Where the rules fit one sentence pair. A "use" is a rule with its target placed. Every site of a
 * source combines with every use of that source's rules. */
#ifndef SD_BIPARSE_MATCHES_H
#define SD_BIPARSE_MATCHES_H

#include "base/pair.h"
#include "grammar/sites.h"
#include "sdmtd/biparse.h"

typedef struct {
    sd_shape target;
    bool swapped; /* the target has X2 before X1 */
    uint8_t widest_gap;
    uint16_t terminals; /* on both sides */
    uint32_t rule;
    double log_weight;
} sd_use;

typedef struct {
    sd_pair pair;
    sd_own_rules own; /* for the caller to set, with this pair as the first */
    sd_sites found;
    sd_buffer uses;
    size_t table_uses; /* the uses of added rules follow these */
    /* Scratch space, kept between pairs. */
    sd_buffer candidates;
} sd_matches;

/* Replaces the matches by those of the table's rules; their weights are left unset. A pair that
 * repeats a word dozens of times can have billions of combinations of site and use. Past `limit`
 * of them, rules with two gaps are left out, and then those with one. */
sd_status sd_matches_find(sd_matches *matches, const sd_table *table, sd_pair pair, size_t limit);

/* Appends glue, swap and back-off rules, numbered from first_rule on, with their weights. */
sd_status sd_matches_add(sd_matches *matches, const sd_added_rules *added, uint32_t first_rule);

/* The second half of sd_matches_find: fills the uses, and the sources' ranges of them. Stops, and
 * sets *within to false, past `limit` uses. */
sd_status sd_match_targets(sd_matches *matches, const sd_table *table, size_t limit, bool *within);

void sd_matches_free(sd_matches *matches);

#endif
