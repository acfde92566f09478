/* One pair's tree, with its frontier set (section 2.1). */
#ifndef SD_GHKM_FRONTIER_H
#define SD_GHKM_FRONTIER_H

#include <stdbool.h>

#include "base/pair.h"
#include "sdmtd/ghkm.h"

typedef struct {
    uint32_t label;
    int parent;
    int end;        /* the first node that is not under it */
    int first_word; /* of the target */
    int links;      /* that its words have */
    /* The source span that those reach, and the unlinked words before and after it. */
    int start;
    int stop;
    int before;
    int after;
    bool is_word;
    bool is_phrase; /* it has a child that is not a word */
    bool is_frontier;
} sd_tree_node;

typedef struct {
    sd_pair pair;
    int node_count;
    sd_tree_node nodes[SD_MOST_TREE_NODES];
} sd_tree;

/* Returns false if the pair has no words, no tree or no links. */
bool sd_tree_load(sd_tree *tree, const sd_parsed_corpus *text, size_t index);

#endif
