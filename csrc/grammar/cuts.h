/* The ways to cut gaps out of a phrase. Gaps are smaller phrases. They do not touch in the source
 * or overlap in the target, and a linked word remains. */
#ifndef SD_GRAMMAR_CUTS_H
#define SD_GRAMMAR_CUTS_H

#include <stdbool.h>

#include "base/pair.h"
#include "sdmtd/grammar.h"

typedef struct {
    int gap_count;
    const sd_phrase *gaps[2];
} sd_cut;

typedef struct {
    const sd_extract_limits *limits;
    const sd_phrase *phrases;                     /* of one pair */
    uint32_t first_from[SD_LONGEST_SENTENCE + 2]; /* the first that starts at or after a word */
    sd_buffer cuts;
} sd_cutter;

void sd_cutter_load(sd_cutter *cutter, const sd_phrase *phrases, size_t count, int source_length);

/* Replaces the cuts by those of `outer` whose rule has its first source word at `first_word`. */
sd_status sd_cutter_cut(sd_cutter *cutter, const sd_phrase *outer, int first_word);

#endif
