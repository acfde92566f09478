/* A tree rule without its inner nodes. */
#ifndef SD_GHKM_FLAT_H
#define SD_GHKM_FLAT_H

#include <stdbool.h>
#include <string.h>

#include "ghkm/tokens.h"

/* Words and variables. A variable's value is its place in `labels`. */
typedef struct {
    int length;
    uint32_t tokens[SD_LONGEST_SENTENCE];
} sd_flat_side;

typedef struct {
    uint32_t head;
    int variable_count;
    uint32_t labels[SD_LONGEST_SENTENCE];
    sd_flat_side source;
    sd_flat_side target;
} sd_flat_rule;

static inline bool sd_is_variable(uint32_t token) {
    return sd_token_kind(token) == SD_TOKEN_VARIABLE;
}

static inline void sd_flatten(const sd_tree_rules *rules, uint32_t rule, sd_flat_rule *flat) {
    const uint32_t *token = rules->left_tokens + rules->left_starts[rules->lefts[rule]];
    const uint32_t *end = rules->left_tokens + rules->left_starts[rules->lefts[rule] + 1];
    flat->head = sd_token_value(*token);
    flat->variable_count = 0;
    flat->target.length = 0;
    for (; token < end; token++) {
        if (sd_is_variable(*token)) {
            flat->labels[flat->variable_count] = sd_token_value(*token);
            flat->target.tokens[flat->target.length++] =
                sd_token(SD_TOKEN_VARIABLE, (uint32_t)flat->variable_count++);
        } else if (sd_token_kind(*token) == SD_TOKEN_WORD) {
            flat->target.tokens[flat->target.length++] = *token;
        }
    }
    flat->source.length = (int)(rules->right_starts[rule + 1] - rules->right_starts[rule]);
    memcpy(flat->source.tokens, rules->right_tokens + rules->right_starts[rule],
           (size_t)flat->source.length * sizeof(uint32_t));
}

#endif
