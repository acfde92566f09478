#include "ghkm/frontier.h"

#include "base/numbers.h"

/* Sets all that the tree alone tells, and notes each word's node. */
static void read_nodes(sd_tree *tree, const uint32_t *labels, const uint8_t *child_counts,
                       int *word_nodes) {
    int awaited[SD_MOST_TREE_NODES];
    int parent = -1;
    int words = 0;
    for (int node = 0; node < tree->node_count; node++) {
        bool is_word = child_counts[node] == 0;
        tree->nodes[node] =
            (sd_tree_node){labels[node],      parent, node + 1, words, .start = SD_LONGEST_SENTENCE,
                           .is_word = is_word};
        if (is_word) {
            word_nodes[words++] = node;
        }
        awaited[node] = child_counts[node];
        for (parent = node; parent >= 0 && awaited[parent]-- == 0;) {
            parent = tree->nodes[parent].parent;
        }
    }
}

static void gather_upwards(sd_tree *tree) {
    for (int node = tree->node_count - 1; node > 0; node--) {
        const sd_tree_node *child = &tree->nodes[node];
        sd_tree_node *parent = &tree->nodes[child->parent];
        parent->end = sd_max(parent->end, child->end);
        parent->start = sd_min(parent->start, child->start);
        parent->stop = sd_max(parent->stop, child->stop);
        parent->links += child->links;
        parent->is_phrase |= !child->is_word;
    }
}

/* A node is on the frontier if all the links into its source span are its own. links_before[j] is
 * the number of links of the source words before j. */
static void mark_frontier(sd_tree *tree, const int *links_before) {
    for (sd_tree_node *node = tree->nodes; node < tree->nodes + tree->node_count; node++) {
        node->is_frontier = !node->is_word && node->links > 0 &&
                            node->links == links_before[node->stop] - links_before[node->start];
        while (node->is_frontier && node->before < node->start &&
               links_before[node->start - node->before - 1] == links_before[node->start]) {
            node->before++;
        }
        while (node->is_frontier && node->stop + node->after < tree->pair.source_length &&
               links_before[node->stop + node->after + 1] == links_before[node->stop]) {
            node->after++;
        }
    }
}

bool sd_tree_load(sd_tree *tree, const sd_parsed_corpus *text, size_t index) {
    uint64_t first = text->trees.starts[index];
    tree->pair = sd_corpus_pair(&text->corpus, index);
    tree->node_count = (int)(text->trees.starts[index + 1] - first);
    if (tree->pair.source_length == 0 || tree->node_count == 0) {
        return false;
    }
    int word_nodes[SD_LONGEST_SENTENCE];
    int links_before[SD_LONGEST_SENTENCE + 1] = {0};
    read_nodes(tree, text->trees.labels + first, text->trees.child_counts + first, word_nodes);
    for (uint64_t link = text->links.starts[index]; link < text->links.starts[index + 1]; link++) {
        int source = text->links.positions[2 * link];
        sd_tree_node *word = &tree->nodes[word_nodes[text->links.positions[2 * link + 1]]];
        word->start = sd_min(word->start, source);
        word->stop = sd_max(word->stop, source + 1);
        word->links++;
        links_before[source + 1]++;
    }
    for (int source = 0; source < tree->pair.source_length; source++) {
        links_before[source + 1] += links_before[source];
    }
    gather_upwards(tree);
    mark_frontier(tree, links_before);
    return tree->nodes[0].is_frontier;
}
