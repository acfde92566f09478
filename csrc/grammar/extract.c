/* A rule is a phrase with up to two smaller phrases cut out. The gaps do not touch in the source or
 * overlap in the target, and a linked word remains. */

#include "grammar/phrases.h"
#include "grammar/rule_set.h"

typedef struct {
    int gap_count;
    sd_phrase gaps[2];
} cut;

typedef struct {
    float count;
    float target_given_source;
    float source_given_target;
} rule_scores;

typedef struct {
    double count;
    float target_given_source;
    float source_given_target;
} rule_tally;

typedef struct {
    const sd_extract_limits *limits;
    sd_pair pair;
    const float *source_scores;
    const float *target_scores;
    uint8_t wanted_before[SD_LONGEST_SENTENCE + 1]; /* source words in the range of first words */
    sd_phrases found;
    sd_buffer inner;  /* sd_phrase: those that can be a gap of the current phrase */
    sd_buffer cuts;   /* of the current phrase: those whose first word is wanted */
    size_t cut_count; /* all of them */
    sd_rule_set rules;
    sd_buffer tallies;
} extractor;

/* What a phrase has left once gaps are cut. */
typedef struct {
    int source_symbols;
    int target_symbols;
    int linked_words;
} remains;

static remains measure(const extractor *work, sd_phrase phrase) {
    const uint8_t *linked = work->found.linked_before;
    return (remains){phrase.source_end - phrase.source_start,
                     phrase.target_end - phrase.target_start,
                     linked[phrase.source_end] - linked[phrase.source_start]};
}

static remains less_gap(const extractor *work, remains whole, sd_phrase gap) {
    remains part = measure(work, gap);
    return (remains){whole.source_symbols - part.source_symbols + 1,
                     whole.target_symbols - part.target_symbols + 1,
                     whole.linked_words - part.linked_words};
}

static inline sd_status consider(extractor *work, remains left, bool wanted, cut made) {
    bool legal = (left.source_symbols <= work->limits->source_symbols) &
                 (left.target_symbols <= work->limits->target_symbols) & (left.linked_words > 0);
    work->cut_count += legal;
    return legal & wanted ? SD_PUSH(&work->cuts, made) : SD_OK;
}

static bool any_wanted(const extractor *work, int start, int end) {
    return work->wanted_before[end] != work->wanted_before[start];
}

static sd_status find_inner(extractor *work, sd_phrase outer) {
    const sd_phrase *phrases = work->found.phrases.data;
    const uint32_t *first_from = work->found.first_from;
    work->inner.size = 0;
    for (uint32_t index = first_from[outer.source_start]; index < first_from[outer.source_end];
         index++) {
        sd_phrase inner = phrases[index];
        if (inner.source_end <= outer.source_end && inner.target_start >= outer.target_start &&
            inner.target_end <= outer.target_end &&
            inner.source_end - inner.source_start >= work->limits->min_gap_span) {
            SD_TRY(SD_PUSH(&work->inner, inner));
        }
    }
    return SD_OK;
}

static sd_status cut_from(extractor *work, sd_phrase outer, size_t index) {
    const sd_phrase *inner = work->inner.data;
    sd_phrase first = inner[index];
    remains left = less_gap(work, measure(work, outer), first);
    if (left.linked_words == 0) {
        return SD_OK;
    }
    int word = first.source_start == outer.source_start ? first.source_end : outer.source_start;
    bool wanted = any_wanted(work, word, word + 1);
    SD_TRY(consider(work, left, wanted, (cut){1, {first}}));
    if (work->limits->max_gaps < 2) {
        return SD_OK;
    }
    int words_before = first.source_start - outer.source_start;
    int last_start = first.source_end + work->limits->source_symbols - 2 - words_before;
    for (index++; index < SD_COUNT(&work->inner, sd_phrase); index++) {
        sd_phrase second = inner[index];
        if (second.source_start > last_start) {
            break;
        }
        if (second.source_start > first.source_end &&
            (second.target_start >= first.target_end || second.target_end <= first.target_start)) {
            SD_TRY(consider(work, less_gap(work, left, second), wanted, (cut){2, {first, second}}));
        }
    }
    return SD_OK;
}

static sd_status find_cuts(extractor *work, sd_phrase outer) {
    work->cuts.size = 0;
    work->cut_count = 0;
    bool wanted = any_wanted(work, outer.source_start, outer.source_start + 1);
    SD_TRY(consider(work, measure(work, outer), wanted, (cut){0}));
    if (work->limits->max_gaps > 0) {
        SD_TRY(find_inner(work, outer));
        for (size_t index = 0; index < SD_COUNT(&work->inner, sd_phrase); index++) {
            SD_TRY(cut_from(work, outer, index));
        }
    }
    return SD_OK;
}

/* One side of a phrase and of its gaps. A missing gap starts at -1. */
typedef struct {
    const sd_symbol *words;
    const float *scores;
    int start;
    int end;
    int gap_starts[2];
    int gap_ends[2];
} side;

static int spell(const side *cut_side, sd_symbol *symbols, float *score) {
    int length = 0;
    *score = 0;
    for (int position = cut_side->start; position < cut_side->end;) {
        if (position == cut_side->gap_starts[0] || position == cut_side->gap_starts[1]) {
            sd_symbol gap = position == cut_side->gap_starts[1];
            symbols[length++] = gap;
            position = cut_side->gap_ends[gap];
        } else {
            *score += cut_side->scores[position];
            symbols[length++] = cut_side->words[position++];
        }
    }
    return length;
}

static sd_status tally_rule(extractor *work, sd_phrase outer, const cut *made, double share) {
    side source = {work->pair.source,  work->source_scores,
                   outer.source_start, outer.source_end,
                   {-1, -1},           {0, 0}};
    side target = {work->pair.target,  work->target_scores,
                   outer.target_start, outer.target_end,
                   {-1, -1},           {0, 0}};
    for (int gap = 0; gap < made->gap_count; gap++) {
        source.gap_starts[gap] = made->gaps[gap].source_start;
        source.gap_ends[gap] = made->gaps[gap].source_end;
        target.gap_starts[gap] = made->gaps[gap].target_start;
        target.gap_ends[gap] = made->gaps[gap].target_end;
    }
    sd_symbol source_symbols[SD_LONGEST_SENTENCE];
    sd_symbol target_symbols[SD_LONGEST_SENTENCE];
    rule_tally seen = {.count = share};
    sd_pair rule = {source_symbols, target_symbols,
                    spell(&source, source_symbols, &seen.source_given_target),
                    spell(&target, target_symbols, &seen.target_given_source)};
    uint32_t number;
    SD_TRY(sd_rule_set_intern(&work->rules, rule, &number));
    if (number == SD_COUNT(&work->tallies, rule_tally)) {
        return SD_PUSH(&work->tallies, seen);
    }
    rule_tally *all = (rule_tally *)work->tallies.data + number;
    all->count += share;
    all->target_given_source = sd_larger_float(all->target_given_source, seen.target_given_source);
    all->source_given_target = sd_larger_float(all->source_given_target, seen.source_given_target);
    return SD_OK;
}

static sd_status extract_pair(extractor *work, const sd_aligned_corpus *text, size_t index) {
    const uint64_t *link_starts = text->links.starts + index;
    work->source_scores = text->source_scores + text->corpus.source_starts[index];
    work->target_scores = text->target_scores + text->corpus.target_starts[index];
    SD_TRY(sd_phrases_find(&work->found, work->pair, text->links.positions + 2 * link_starts[0],
                           link_starts[1] - link_starts[0], work->limits));
    const sd_phrase *phrases = work->found.phrases.data;
    for (size_t phrase = 0; phrase < SD_COUNT(&work->found.phrases, sd_phrase); phrase++) {
        sd_phrase outer = phrases[phrase];
        if (!any_wanted(work, outer.source_start, outer.source_end)) {
            continue;
        }
        SD_TRY(find_cuts(work, outer));
        const cut *cuts = work->cuts.data;
        for (size_t made = 0; made < SD_COUNT(&work->cuts, cut); made++) {
            SD_TRY(tally_rule(work, outer, &cuts[made], 1.0 / (double)work->cut_count));
        }
    }
    return SD_OK;
}

static sd_status extract_corpus(extractor *work, const sd_aligned_corpus *text,
                                sd_symbol first_word, sd_symbol end_word) {
    for (size_t index = 0; index < text->corpus.pair_count; index++) {
        work->pair = sd_corpus_pair(&text->corpus, index);
        uint8_t wanted = 0;
        for (int position = 0; position < work->pair.source_length; position++) {
            wanted += work->pair.source[position] - first_word < end_word - first_word;
            work->wanted_before[position + 1] = wanted;
        }
        if (wanted > 0) {
            SD_TRY(extract_pair(work, text, index));
        }
    }
    return SD_OK;
}

static sd_status write_scores(const extractor *work, const sd_buffer *order, sd_buffer *scores) {
    const uint32_t *numbers = order->data;
    size_t count = SD_COUNT(order, uint32_t);
    rule_scores *out = SD_EXTEND(scores, rule_scores, count);
    if (out == NULL) {
        return SD_NO_MEMORY;
    }
    for (size_t rule = 0; rule < count; rule++) {
        const rule_tally *all = (const rule_tally *)work->tallies.data + numbers[rule];
        out[rule] =
            (rule_scores){(float)all->count, all->target_given_source, all->source_given_target};
    }
    return SD_OK;
}

sd_status sd_extract(const sd_aligned_corpus *text, const sd_extract_limits *limits,
                     sd_symbol first_word, sd_symbol end_word, sd_piece *piece, sd_buffer *scores) {
    extractor work = {.limits = limits};
    sd_buffer order = {0};
    sd_status status = extract_corpus(&work, text, first_word, end_word);
    if (status == SD_OK) {
        status = sd_rule_set_write(&work.rules, piece, &order);
    }
    if (status == SD_OK) {
        status = write_scores(&work, &order, scores);
    }
    sd_buffer_free(&order);
    sd_buffer_free(&work.found.phrases);
    sd_buffer_free(&work.inner);
    sd_buffer_free(&work.cuts);
    sd_buffer_free(&work.tallies);
    sd_rule_set_free(&work.rules);
    return status;
}
