/* The phrase pairs of one sentence pair that are consistent with its links (Och and Ney 2004). */
#ifndef SD_GRAMMAR_PHRASES_H
#define SD_GRAMMAR_PHRASES_H

#include "base/pair.h"
#include "sdmtd/grammar.h"

/* Half-open spans. */
typedef struct {
    uint8_t source_start;
    uint8_t source_end;
    uint8_t target_start;
    uint8_t target_end;
} sd_phrase;

typedef struct {
    sd_buffer phrases;                              /* sorted by source start, then source end */
    uint32_t first_from[SD_LONGEST_SENTENCE + 2];   /* the first that starts at or after a word */
    uint8_t linked_before[SD_LONGEST_SENTENCE + 1]; /* how many source words before it have links */
} sd_phrases;

sd_status sd_phrases_find(sd_phrases *found, sd_pair pair, const uint8_t *links, size_t link_count,
                          const sd_extract_limits *limits);

#endif
