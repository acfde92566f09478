/* The heuristics of Koehn, Och and Marcu 2003. */
#include <stdbool.h>
#include <string.h>

#include "sdmtd/align.h"

typedef struct {
    const int *forward;
    const int *reverse;
    int source_length;
    int target_length;
    uint8_t *grid;
    bool source_linked[SD_LONGEST_SENTENCE];
    bool target_linked[SD_LONGEST_SENTENCE];
} alignment;

static void add_link(alignment *links, int source, int target) {
    links->grid[source * links->target_length + target] = 1;
    links->source_linked[source] = true;
    links->target_linked[target] = true;
}

static int free_ends(const alignment *links, int source, int target) {
    return !links->source_linked[source] + !links->target_linked[target];
}

static bool grow_around(alignment *links, int source, int target) {
    static const int steps[8][2] = {{-1, 0},  {0, -1}, {1, 0},  {0, 1},
                                    {-1, -1}, {-1, 1}, {1, -1}, {1, 1}};
    bool grown = false;
    for (int step = 0; step < 8; step++) {
        int row = source + steps[step][0];
        int column = target + steps[step][1];
        if (row < 0 || row >= links->source_length || column < 0 ||
            column >= links->target_length) {
            continue;
        }
        bool proposed = links->forward[column] == row || links->reverse[row] == column;
        if (proposed && free_ends(links, row, column) > 0) {
            add_link(links, row, column);
            grown = true;
        }
    }
    return grown;
}

static void grow_diagonally(alignment *links) {
    for (bool grown = true; grown;) {
        grown = false;
        for (int source = 0; source < links->source_length; source++) {
            for (int target = 0; target < links->target_length; target++) {
                if (links->grid[source * links->target_length + target]) {
                    grown |= grow_around(links, source, target);
                }
            }
        }
    }
}

static void add_forward(alignment *links, int least_free_ends) {
    for (int target = 0; target < links->target_length; target++) {
        int source = links->forward[target];
        if (source >= 0 && free_ends(links, source, target) >= least_free_ends) {
            add_link(links, source, target);
        }
    }
}

static void add_reverse(alignment *links, int least_free_ends) {
    for (int source = 0; source < links->source_length; source++) {
        int target = links->reverse[source];
        if (target >= 0 && free_ends(links, source, target) >= least_free_ends) {
            add_link(links, source, target);
        }
    }
}

static void add_intersection(alignment *links) {
    for (int source = 0; source < links->source_length; source++) {
        int target = links->reverse[source];
        if (target >= 0 && links->forward[target] == source) {
            add_link(links, source, target);
        }
    }
}

void sd_symmetrise(const int *forward, const int *reverse, int source_length, int target_length,
                   sd_link_method method, uint8_t *grid) {
    alignment links = {forward, reverse, source_length, target_length, grid, {0}, {0}};
    memset(grid, 0, (size_t)(source_length * target_length));
    add_intersection(&links);
    if (method == SD_LINKS_INTERSECTION) {
        return;
    }
    int least_free_ends = 0;
    if (method == SD_LINKS_GROW_DIAG_FINAL || method == SD_LINKS_GROW_DIAG_FINAL_AND) {
        grow_diagonally(&links);
        least_free_ends = method == SD_LINKS_GROW_DIAG_FINAL ? 1 : 2;
    }
    if (method != SD_LINKS_REVERSE) {
        add_forward(&links, least_free_ends);
    }
    if (method != SD_LINKS_FORWARD) {
        add_reverse(&links, least_free_ends);
    }
}
