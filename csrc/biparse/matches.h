/* Where the rules fit one sentence pair.
 *
 * A side of a rule is at most three runs of words: before the gaps, between them and after them.
 * Placing the runs fixes every edge of a gap that touches a word; the other edges stay free. A
 * "site" is a source placed so, and a "use" is a rule with its target placed. Every site of a
 * source combines with every use of that source's rules. */
#ifndef SD_BIPARSE_MATCHES_H
#define SD_BIPARSE_MATCHES_H

#include "base/numbering.h"
#include "base/pair.h"
#include "sdmtd/biparse.h"

enum {
    SD_FREE = -1
};

/* Both ends are SD_FREE if the run has no words. */
typedef struct {
    int16_t start;
    int16_t end;
} sd_run;

/* A side without gaps is all `before`; one with a single gap has no `between`. */
typedef struct {
    sd_run before;
    sd_run between;
    sd_run after;
} sd_shape;

#define SD_NO_RUN ((sd_run){SD_FREE, SD_FREE})
#define SD_NO_WORDS ((sd_shape){SD_NO_RUN, SD_NO_RUN, SD_NO_RUN})

typedef struct {
    sd_shape source;
    uint8_t gaps;
    uint8_t widest_gap;
    uint32_t first_use;
    uint32_t use_count;
} sd_site;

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
    sd_buffer sites;
    sd_buffer uses;
    size_t table_uses; /* the uses of added rules follow these */
    /* Scratch space, kept between pairs. */
    sd_buffer walks;
    sd_buffer sources;
    sd_buffer candidates;
    sd_numbering nodes;
} sd_matches;

static inline bool sd_run_is_placed(sd_run run) {
    return run.start != SD_FREE;
}

static inline int sd_shape_words(sd_shape shape) {
    return shape.before.end - shape.before.start + shape.between.end - shape.between.start +
           shape.after.end - shape.after.start;
}

/* Writes the positions of a shape's words and returns their number. */
static inline int sd_shape_positions(sd_shape shape, int *positions) {
    const sd_run runs[3] = {shape.before, shape.between, shape.after};
    int count = 0;
    for (int run = 0; run < 3; run++) {
        for (int position = runs[run].start; position < runs[run].end; position++) {
            positions[count++] = position;
        }
    }
    return count;
}

/* The run that follows `passed` of a side's `gaps` gaps. */
static inline sd_run *sd_shape_run(sd_shape *shape, int passed, int gaps) {
    return passed == 0 ? &shape->before : passed < gaps ? &shape->between : &shape->after;
}

/* Replaces the matches by those of the table's rules; their weights are left unset. A pair that
 * repeats a word dozens of times can have billions of combinations of site and use. Past `limit`
 * of them, rules with two gaps are left out, and then those with one. */
sd_status sd_matches_find(sd_matches *matches, const sd_table *table, sd_pair pair, size_t limit);

/* Appends glue, swap and back-off rules, numbered from first_rule on, with their weights. */
sd_status sd_matches_add(sd_matches *matches, const sd_added_rules *added, uint32_t first_rule);

void sd_matches_free(sd_matches *matches);

#endif
