/* Collects rules in any order, numbered from 0 as they come, and writes them in table order.
 * All zeros is an empty set. A rule's two sides are passed as an sd_pair. */
#ifndef SD_GRAMMAR_RULE_SET_H
#define SD_GRAMMAR_RULE_SET_H

#include "base/numbering.h"
#include "base/pair.h"
#include "sdmtd/grammar.h"

typedef struct {
    sd_numbering prefixes; /* of source keys, by (shorter prefix, last symbol) */
    sd_buffer prefix_keys;
    /* The last source's path through the trie. The next one nearly always starts the same. */
    uint64_t path_keys[SD_LONGEST_SENTENCE];
    uint32_t path_nodes[SD_LONGEST_SENTENCE];
    sd_numbering distinct; /* of rules, by hash */
    sd_buffer rules;
    sd_buffer targets;
} sd_rule_set;

uint64_t sd_rule_hash(sd_pair rule);

/* Gives the rule's number, adding it only if it is new. */
sd_status sd_rule_set_intern(sd_rule_set *set, sd_pair rule, uint32_t *number);

/* Adds a rule without looking for an equal one. A set is filled in one of the two ways only. */
sd_status sd_rule_set_add(sd_rule_set *set, sd_pair rule);

/* Fills the piece, and `order` with its rules' numbers. Ties keep the order of arrival. */
sd_status sd_rule_set_write(const sd_rule_set *set, sd_piece *piece, sd_buffer *order);

void sd_rule_set_clear(sd_rule_set *set);
void sd_rule_set_free(sd_rule_set *set);

void sd_piece_clear(sd_piece *piece);
void sd_piece_free(sd_piece *piece);

#endif
