/* Lexical weights without word links. */
#include <math.h>

#include "align/lexicon.h"
#include "base/pair.h"
#include "sdmtd/propose.h"

/* In direction SD_FORWARD the word is the target's, and the partner the source's. */
static float probability(const sd_lexicon *lexicon, sd_symbol word, sd_symbol partner,
                         int direction) {
    uint32_t entry = direction == SD_FORWARD ? sd_lexicon_find(lexicon, partner, word)
                                             : sd_lexicon_find(lexicon, word, partner);
    return sd_lexicon_probability(lexicon, entry, direction);
}

static float weigh(const sd_lexicon *lexicon, sd_pair rule, int direction) {
    if (direction == SD_REVERSE) {
        rule = (sd_pair){rule.target, rule.source, rule.target_length, rule.source_length};
    }
    float weight = 0;
    for (const sd_symbol *word = rule.target; word < rule.target + rule.target_length; word++) {
        if (*word < SD_FIRST_WORD) {
            continue;
        }
        float best = probability(lexicon, *word, SD_NULL_WORD, direction);
        for (int partner = 0; partner < rule.source_length; partner++) {
            if (rule.source[partner] >= SD_FIRST_WORD) {
                best = sd_larger_float(
                    best, probability(lexicon, *word, rule.source[partner], direction));
            }
        }
        weight += logf(best);
    }
    return weight;
}

void sd_rules_weigh_lexically(const sd_corpus *rules, const sd_lexicon *lexicon,
                              float *target_given_source, float *source_given_target) {
    for (size_t index = 0; index < rules->pair_count; index++) {
        target_given_source[index] = weigh(lexicon, sd_corpus_pair(rules, index), SD_FORWARD);
        source_given_target[index] = weigh(lexicon, sd_corpus_pair(rules, index), SD_REVERSE);
    }
}
