/* Spells out the rules that phrases give, and tallies them. */
#include "grammar/cuts.h"
#include "grammar/rule_set.h"

typedef struct {
    double count;
    float target_given_source;
    float source_given_target;
    uint32_t last_pair;
    uint16_t owner;
    uint16_t pairs;
} rule_tally;

typedef struct {
    uint32_t index;
    sd_pair pair;
    const float *source_scores;
    const float *target_scores;
    sd_cutter cutter;
    sd_rule_set rules;
    sd_buffer tallies;
} extractor;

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

static sd_status tally_rule(extractor *work, sd_phrase outer, const sd_cut *made, double share) {
    side source = {work->pair.source,  work->source_scores,
                   outer.source_start, outer.source_end,
                   {-1, -1},           {0, 0}};
    side target = {work->pair.target,  work->target_scores,
                   outer.target_start, outer.target_end,
                   {-1, -1},           {0, 0}};
    for (int gap = 0; gap < made->gap_count; gap++) {
        source.gap_starts[gap] = made->gaps[gap]->source_start;
        source.gap_ends[gap] = made->gaps[gap]->source_end;
        target.gap_starts[gap] = made->gaps[gap]->target_start;
        target.gap_ends[gap] = made->gaps[gap]->target_end;
    }
    sd_symbol source_symbols[SD_LONGEST_SENTENCE];
    sd_symbol target_symbols[SD_LONGEST_SENTENCE];
    rule_tally seen = {
        .count = share, .last_pair = work->index, .owner = (uint16_t)work->index, .pairs = 1};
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
    all->pairs = (uint16_t)sd_min(all->pairs + (all->last_pair != work->index), UINT8_MAX);
    all->last_pair = work->index;
    all->target_given_source = sd_larger_float(all->target_given_source, seen.target_given_source);
    all->source_given_target = sd_larger_float(all->source_given_target, seen.source_given_target);
    return SD_OK;
}

/* Tallies the rules whose first source word is at this position. */
static sd_status extract_at(extractor *work, int word) {
    sd_cutter *cutter = &work->cutter;
    int first_start = sd_max(0, word - cutter->limits->source_span + 1);
    for (uint32_t index = cutter->first_from[first_start]; index < cutter->first_from[word + 1];
         index++) {
        const sd_phrase *outer = &cutter->phrases[index];
        if (outer->source_end <= word) {
            continue;
        }
        SD_TRY(sd_cutter_cut(cutter, outer, word));
        const sd_cut *cuts = cutter->cuts.data;
        for (size_t made = 0; made < SD_COUNT(&cutter->cuts, sd_cut); made++) {
            SD_TRY(tally_rule(work, *outer, &cuts[made], 1.0 / outer->rule_count));
        }
    }
    return SD_OK;
}

static void load_pair(extractor *work, const sd_phrased_corpus *text, size_t index) {
    const uint64_t *starts = text->phrase_starts + index;
    work->index = (uint32_t)index;
    work->source_scores = text->source_scores + text->corpus.source_starts[index];
    work->target_scores = text->target_scores + text->corpus.target_starts[index];
    sd_cutter_load(&work->cutter, text->phrases + starts[0], starts[1] - starts[0],
                   work->pair.source_length);
}

static sd_status extract_corpus(extractor *work, const sd_phrased_corpus *text,
                                sd_symbol first_word, sd_symbol end_word) {
    for (size_t index = 0; index < text->corpus.pair_count; index++) {
        work->pair = sd_corpus_pair(&text->corpus, index);
        bool loaded = false;
        for (int word = 0; word < work->pair.source_length; word++) {
            if (work->pair.source[word] - first_word < end_word - first_word) {
                if (!loaded) {
                    load_pair(work, text, index);
                    loaded = true;
                }
                SD_TRY(extract_at(work, word));
            }
        }
    }
    return SD_OK;
}

static sd_status write_scores(const extractor *work, const sd_buffer *order, sd_buffer *scores) {
    const uint32_t *numbers = order->data;
    size_t count = SD_COUNT(order, uint32_t);
    sd_rule_scores *out = SD_EXTEND(scores, sd_rule_scores, count);
    if (out == NULL) {
        return SD_NO_MEMORY;
    }
    for (size_t rule = 0; rule < count; rule++) {
        const rule_tally *all = (const rule_tally *)work->tallies.data + numbers[rule];
        out[rule] = (sd_rule_scores){(float)all->count, all->target_given_source,
                                     all->source_given_target, all->owner, all->pairs};
    }
    return SD_OK;
}

sd_status sd_extract(const sd_phrased_corpus *text, const sd_extract_limits *limits,
                     sd_symbol first_word, sd_symbol end_word, sd_piece *piece, sd_buffer *scores) {
    extractor work = {.cutter.limits = limits};
    sd_buffer order = {0};
    sd_status status = extract_corpus(&work, text, first_word, end_word);
    if (status == SD_OK) {
        status = sd_rule_set_write(&work.rules, piece, &order);
    }
    if (status == SD_OK) {
        status = write_scores(&work, &order, scores);
    }
    sd_buffer_free(&order);
    sd_buffer_free(&work.cutter.cuts);
    sd_buffer_free(&work.tallies);
    sd_rule_set_free(&work.rules);
    return status;
}
