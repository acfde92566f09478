/* Glue, swap and the back-off rules, as matches like any other. */
#include <math.h>

#include "align/lexicon.h"
#include "biparse/matches.h"

typedef struct {
    sd_matches *matches;
    const sd_added_rules *added;
    uint32_t first_rule;
} adder;

static sd_shape word_before(int position) {
    return (sd_shape){{(int16_t)position, (int16_t)(position + 1)}, SD_NO_RUN, SD_NO_RUN};
}

static sd_shape word_after(int position) {
    return (sd_shape){SD_NO_RUN, SD_NO_RUN, word_before(position).before};
}

static uint32_t next_use(const adder *work) {
    return (uint32_t)SD_COUNT(&work->matches->uses, sd_use);
}

static sd_status add_use(const adder *work, sd_rule_kind kind, sd_shape target, double log_weight) {
    sd_use use = {
        .target = target,
        .swapped = kind == SD_RULE_SWAP,
        .widest_gap =
            (uint8_t)(kind == SD_RULE_INSERTION ? work->added->widest_gap : SD_LONGEST_SENTENCE),
        .terminals = kind == SD_RULE_WORD_PAIR ? 2 : kind > SD_RULE_WORD_PAIR,
        .rule = work->first_rule + kind,
        .log_weight = log_weight,
    };
    return log_weight == -INFINITY ? SD_OK : SD_PUSH(&work->matches->uses, use);
}

/* Adds a site for the uses from first_use on. */
static sd_status add_site(const adder *work, sd_shape source, int gaps, int widest_gap,
                          uint32_t first_use) {
    sd_site site = {source, (uint8_t)gaps, (uint8_t)widest_gap, first_use,
                    next_use(work) - first_use};
    return site.use_count == 0 ? SD_OK : SD_PUSH(&work->matches->found.sites, site);
}

static double log_unlinked(const adder *work, sd_symbol source, sd_symbol target, int direction) {
    const sd_lexicon *lexicon = work->added->lexicon;
    uint32_t entry = sd_lexicon_find(lexicon, source, target);
    return work->added->log_unlinked + logf(sd_lexicon_probability(lexicon, entry, direction));
}

static sd_status add_word_pairs(const adder *work, int source) {
    const sd_lexicon *lexicon = work->added->lexicon;
    sd_pair pair = work->matches->pair;
    uint32_t first_use = next_use(work);
    for (int target = 0; target < pair.target_length; target++) {
        uint32_t entry = sd_lexicon_find(lexicon, pair.source[source], pair.target[target]);
        float both = sd_lexicon_probability(lexicon, entry, SD_FORWARD) *
                     sd_lexicon_probability(lexicon, entry, SD_REVERSE);
        SD_TRY(add_use(work, SD_RULE_WORD_PAIR, word_before(target),
                       work->added->log_word_pair + 0.5 * logf(both)));
    }
    return add_site(work, word_before(source), 0, 0, first_use);
}

static sd_status add_deletions(const adder *work, int source) {
    sd_symbol word = work->matches->pair.source[source];
    uint32_t first_use = next_use(work);
    SD_TRY(add_use(work, SD_RULE_DELETION, SD_NO_WORDS,
                   log_unlinked(work, word, SD_NULL_WORD, SD_REVERSE)));
    SD_TRY(add_site(work, word_before(source), 1, work->added->widest_gap, first_use));
    return add_site(work, word_after(source), 1, work->added->widest_gap, first_use);
}

static sd_status add_insertions(const adder *work) {
    sd_pair pair = work->matches->pair;
    uint32_t first_use = next_use(work);
    for (int target = 0; target < pair.target_length; target++) {
        double log_weight = log_unlinked(work, SD_NULL_WORD, pair.target[target], SD_FORWARD);
        SD_TRY(add_use(work, SD_RULE_INSERTION, word_before(target), log_weight));
        SD_TRY(add_use(work, SD_RULE_INSERTION, word_after(target), log_weight));
    }
    return add_site(work, SD_NO_WORDS, 1, SD_LONGEST_SENTENCE, first_use);
}

sd_status sd_matches_add(sd_matches *matches, const sd_added_rules *added, uint32_t first_rule) {
    adder work = {matches, added, first_rule};
    uint32_t first_use = next_use(&work);
    SD_TRY(add_use(&work, SD_RULE_GLUE, SD_NO_WORDS, added->log_glue));
    SD_TRY(add_use(&work, SD_RULE_SWAP, SD_NO_WORDS, added->log_swap));
    SD_TRY(add_site(&work, SD_NO_WORDS, 2, SD_LONGEST_SENTENCE, first_use));
    if (added->lexicon == NULL) {
        return SD_OK;
    }
    for (int source = 0; source < matches->pair.source_length; source++) {
        SD_TRY(add_word_pairs(&work, source));
        SD_TRY(add_deletions(&work, source));
    }
    return add_insertions(&work);
}
