/* Rules from target-side parse trees, and their derivation forests (Galley et al. 2006).
 *
 * A side of a rule is a list of tokens: SD_TOKEN_KINDS * value + kind. The left side is a piece of
 * the tree in pre-order. The right side is source words, and variables whose values count the left
 * side's from 0. Sides and rules are told apart by 64-bit hashes. Nothing here recurses. */
#ifndef SDMTD_GHKM_H
#define SDMTD_GHKM_H

#include "sdmtd/grammar.h"

enum {
    SD_TOKEN_OPEN, /* a node, by its label */
    SD_TOKEN_WORD,
    SD_TOKEN_VARIABLE, /* on the left side, by its label */
    SD_TOKEN_CLOSE,
    SD_TOKEN_KINDS
};

enum {
    SD_MOST_TREE_NODES = 2048 /* words included */
};

/* Pair p's tree has the nodes starts[p] .. starts[p + 1], in pre-order, or none. Those without
 * children are the target's words, in order, and the first node is not one. */
typedef struct {
    const uint64_t *starts;
    const uint32_t *labels;
    const uint8_t *child_counts;
} sd_trees;

/* The scores are as in sd_phrased_corpus. */
typedef struct {
    sd_corpus corpus;
    sd_links links;
    sd_trees trees;
    const float *source_scores;
    const float *target_scores;
} sd_parsed_corpus;

/* Minimal rules with each unlinked word at its highest attachment are kept whatever the limits. */
typedef struct {
    int size;        /* of a composed left side: its inner nodes that are not just over words */
    int nodes;       /* of a composed left side: all but its words */
    int fragments;   /* left sides at a node; those of the fewest minimal rules come first */
    int unlinked;    /* source words that a variable may take on each side */
    int attachments; /* for one left side over one span; past it, variables take fewer words */
    int edges;       /* of a forest; past it, `fragments` and `attachments` are cut to a quarter */
} sd_ghkm_limits;

/* What a corpus tells of a rule. */
typedef struct {
    uint64_t hash;
    uint64_t right_hash;
    uint32_t left; /* the number of its left side */
    uint32_t pairs;
    float count;               /* each left side in a tree shares 1 among its attachments */
    float target_given_source; /* the highest log lexical weights that it was seen with */
    float source_given_target;
    uint32_t is_minimal;
} sd_tree_rule;

/* Pair p has the nodes pair_starts[p] .. pair_starts[p + 1], or none. The first is the root, and a
 * node comes before all that it needs. A node's edges are code[node_starts[n] .. node_starts[n +
 * 1]): each a rule, its number of variables, and for each in the left side's order a node, counted
 * from the root. Some nodes are out of reach, and have no edges. */
typedef struct {
    size_t pair_count;
    const uint32_t *pair_starts;
    const uint32_t *node_starts;
    const uint32_t *code;
} sd_forests;

/* Sides are numbered as they come, and lie end to end. A rule's right side has its own number. */
typedef struct {
    sd_buffer rules;
    sd_buffer left_hashes; /* uint64 */
    sd_buffer left_tokens;
    sd_buffer left_lengths; /* uint32, as are all below */
    sd_buffer right_tokens;
    sd_buffer right_lengths;
    sd_buffer pair_starts;
    sd_buffer node_starts;
    sd_buffer code;
    uint64_t node_count; /* of those within reach */
    uint64_t edge_count;
    uint64_t limited_pairs; /* that lost rules to `fragments`, `attachments` or `edges` */
} sd_ghkm_extraction;

sd_status sd_ghkm_extract(const sd_parsed_corpus *text, const sd_ghkm_limits *limits,
                          sd_ghkm_extraction *extraction);

/* The E-step. Sets each pair's log inside score, which is -INFINITY without a derivation, and adds
 * to the rules' expected counts. Weights are by rule, from 0 to 1. */
sd_status sd_forests_count(const sd_forests *forests, const double *weights, double *log_insides,
                           double *counts);

/* Appends each pair's best derivation as uint32 rules in pre-order, and sets their number. */
sd_status sd_forests_best(const sd_forests *forests, const double *weights, sd_buffer *rules,
                          uint32_t *rule_counts);

/* Rule r has the left side lefts[r] and the right side r. */
typedef struct {
    const uint32_t *lefts;
    const uint64_t *left_starts;
    const uint32_t *left_tokens;
    const uint64_t *right_starts;
    const uint32_t *right_tokens;
} sd_tree_rules;

typedef enum {
    SD_NOTATION_XRS,   /* left -> right ||| features */
    SD_NOTATION_SIDES, /* the same two sides, on a line each */
    SD_NOTATION_FLAT   /* without inner nodes, as sd_table_format writes */
} sd_notation;

typedef struct {
    sd_notation notation;
    sd_rule_style rules;
    sd_strings labels;
} sd_tree_style;

/* Appends the chosen rules' lines. `values` has a row of features for each. */
sd_status sd_tree_rules_format(const sd_tree_rules *rules, const sd_tree_style *style,
                               const uint32_t *chosen, const double *values, size_t count,
                               sd_buffer *text);

typedef struct {
    sd_rule_list list;
    sd_buffer labels;  /* uint32: three a rule, as in sd_translation_model */
    sd_buffer origins; /* uint32: the tree rule that it completes, or UINT32_MAX for a part */
} sd_binarised;

/* Turns the chosen rules into rules of up to two gaps (Zhang et al. 2006). Two variables that are
 * neighbours on both sides become one, with the words between them; equal parts share a label, from
 * label_count on. A rule whose variables cannot be paired off is left out. */
sd_status sd_tree_rules_binarise(const sd_tree_rules *rules, const uint32_t *chosen, size_t count,
                                 uint32_t label_count, sd_binarised *binarised);

#endif
