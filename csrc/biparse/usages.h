/* The rule usages that contribute most to a pair's expected counts. */
#ifndef SD_BIPARSE_USAGES_H
#define SD_BIPARSE_USAGES_H

#include "biparse/plan.h"

/* Smaller contributions are never listed, which bounds the list by the length of the pair. */
#define SD_LEAST_USAGE_COUNT 0.005

typedef struct {
    sd_usage usage;
    uint32_t rule;
    double log_weight;
    double count;
} sd_counted_usage;

/* Appends a use's usage, whose gaps are in source order. Its kind is left to sd_usages_keep_best.
 */
sd_status sd_usages_add(sd_buffer *usages, const sd_use *use, sd_usage usage, double count);

/* Sorts them, highest count first, keeps the first `most`, and sets their kinds. */
void sd_usages_keep_best(sd_buffer *usages, size_t most, size_t rule_count);

#endif
