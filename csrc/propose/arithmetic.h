/* Usages as rules. */
#ifndef SD_PROPOSE_ARITHMETIC_H
#define SD_PROPOSE_ARITHMETIC_H

#include <stdbool.h>

#include "base/pair.h"
#include "sdmtd/propose.h"

/* How two usages make one. */
typedef enum {
    SD_SUM_UNDEFINED,
    SD_SUM_NESTED,
    SD_SUM_STRAIGHT,
    SD_SUM_INVERTED
} sd_sum_kind;

sd_sum_kind sd_usage_sum(const sd_usage *first, const sd_usage *second, sd_usage *sum);

/* Room for one rule's symbols. */
typedef struct {
    sd_symbol source[SD_LONGEST_SENTENCE];
    sd_symbol target[SD_LONGEST_SENTENCE];
} sd_rule_room;

/* The rule that a usage in this pair is of. */
sd_pair sd_usage_rule(const sd_usage *usage, sd_pair pair, sd_rule_room *room);

#endif
