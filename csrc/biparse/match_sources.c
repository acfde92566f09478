/* Walks the trie along the source sentence. The walk is breadth-first so that a node's children
 * can be prefetched long before they are searched. */
#include "biparse/match.h"
#include "biparse/word_index.h"

typedef struct {
    uint32_t node;
    sd_run runs[3];  /* by the number of gaps between the first word and them */
    int16_t end;     /* of the last run */
    uint8_t inner;   /* gaps between the runs */
    uint8_t pending; /* gaps after the last run */
    uint8_t leads;   /* gaps before the first run */
} walk;

typedef struct {
    sd_matches *matches;
    const sd_node *nodes;
    int max_gaps;
    sd_word_index index;
} walker;

static sd_status enqueue(walker *work, walk next, const sd_node *node) {
    next.node = (uint32_t)(node - work->nodes);
    __builtin_prefetch(&work->nodes[node->first_child]);
    __builtin_prefetch(
        &work->nodes[node->first_child + (node[1].first_child - node->first_child) / 2]);
    return SD_PUSH(&work->matches->walks, next);
}

static sd_status take_word(walker *work, walk next, const sd_node *child, int position) {
    next.inner += next.pending;
    next.pending = 0;
    next.end = (int16_t)(position + 1);
    if (!sd_run_is_placed(next.runs[next.inner])) {
        next.runs[next.inner].start = (int16_t)position;
    }
    next.runs[next.inner].end = next.end;
    return enqueue(work, next, child);
}

static sd_status try_position(walker *work, const walk *from, const sd_node *child, size_t count,
                              int position) {
    sd_symbol word = work->index.words[position];
    for (; count > 1; count -= count / 2) {
        child += child[count / 2].symbol <= word ? count / 2 : 0;
    }
    return child->symbol == word ? take_word(work, *from, child, position) : SD_OK;
}

/* Follows the children whose word is at `least` or later, searching the shorter list's items in
 * the other. */
static sd_status try_positions(walker *work, const walk *from, const sd_node *children,
                               size_t count, int least) {
    if ((int)count > 4 * (work->index.length - least)) {
        for (int position = least; position < work->index.length; position++) {
            SD_TRY(try_position(work, from, children, count, position));
        }
        return SD_OK;
    }
    for (const sd_node *child = children; child < children + count; child++) {
        int position = sd_word_index_find(&work->index, child->symbol, least);
        while (position != SD_NOWHERE) {
            SD_TRY(take_word(work, *from, child, position));
            position = sd_word_index_find(&work->index, child->symbol, position + 1);
        }
    }
    return SD_OK;
}

static sd_status expand(walker *work, const walk *from) {
    const sd_node *child = work->nodes + work->nodes[from->node].first_child;
    const sd_node *end = work->nodes + work->nodes[from->node + 1].first_child;
    bool may_gap = from->leads + from->inner + from->pending < work->max_gaps;
    int least = from->end + from->pending;
    for (; child < end && child->symbol < SD_FIRST_WORD; child++) {
        bool lead = child->symbol == SD_KEY_LEAD;
        walk next = *from;
        *(lead ? &next.leads : &next.pending) += 1;
        bool fits = lead ? next.leads <= from->runs[0].start : least < work->index.length;
        if (fits && (may_gap || from->end == 0)) {
            SD_TRY(enqueue(work, next, child));
        }
    }
    if (child == end || least >= work->index.length) {
        return SD_OK;
    }
    if (from->pending == 0 && from->node != 0) {
        return try_position(work, from, child, (size_t)(end - child), least);
    }
    return try_positions(work, from, child, (size_t)(end - child), least);
}

static sd_status add_site(sd_matches *matches, const sd_table *table, const walk *ended) {
    const sd_node *node = &table->nodes[ended->node];
    sd_site site = {.source = SD_NO_WORDS, .widest_gap = SD_LONGEST_SENTENCE};
    site.gaps = (uint8_t)(ended->leads + ended->inner + ended->pending);
    for (int run = 0; run <= ended->inner; run++) {
        *sd_shape_run(&site.source, ended->leads + run, site.gaps) = ended->runs[run];
    }
    SD_TRY(sd_numbering_reserve(&matches->nodes, 1));
    site.first_use = sd_numbering_get(&matches->nodes, ended->node);
    if (site.first_use == SD_COUNT(&matches->sources, sd_source)) {
        sd_source source = {.first_rule = node->first_rule,
                            .rule_count = node->rule_count,
                            .words = (uint32_t)sd_shape_words(site.source)};
        __builtin_prefetch(&table->anchors[node->first_rule]);
        SD_TRY(SD_PUSH(&matches->sources, source));
    }
    return SD_PUSH(&matches->sites, site);
}

sd_status sd_match_sources(sd_matches *matches, const sd_table *table, int max_gaps, size_t limit,
                           bool *within) {
    walker work = {.matches = matches, .nodes = table->nodes, .max_gaps = max_gaps};
    sd_word_index_fill(&work.index, matches->pair.source, matches->pair.source_length);
    matches->sites.size = 0;
    matches->sources.size = 0;
    matches->walks.size = 0;
    sd_numbering_clear(&matches->nodes);
    SD_TRY(enqueue(&work, (walk){.runs = {SD_NO_RUN, SD_NO_RUN, SD_NO_RUN}}, table->nodes));
    for (size_t next = 0; *within && next < SD_COUNT(&matches->walks, walk); next++) {
        walk current = ((const walk *)matches->walks.data)[next];
        if (table->nodes[current.node].rule_count > 0) {
            SD_TRY(add_site(matches, table, &current));
        }
        SD_TRY(expand(&work, &current));
        *within = SD_COUNT(&matches->walks, walk) <= limit;
    }
    return SD_OK;
}
