/* Finds, among the rules of the matched sources, those whose target is in the sentence: first the
 * candidates whose anchor is, then every place for each one's whole target. */
#include "biparse/matches.h"
#include "grammar/packing.h"
#include "grammar/word_index.h"

typedef struct {
    uint32_t rule;
    uint32_t source;
} candidate;

typedef struct {
    sd_matches *matches;
    const sd_table *table;
    sd_word_index index;
    int anchor_count;
    sd_symbol anchors[SD_LONGEST_SENTENCE + 1]; /* 0 and the sentence's distinct words */
    /* The current target: run k follows k gaps. */
    sd_symbol words[SD_LONGEST_SENTENCE];
    int run_starts[4];
    int gaps;
    sd_use use;
} placer;

static void list_anchors(placer *work) {
    work->anchors[0] = 0;
    work->anchor_count = 1;
    for (int position = 0; position < work->index.length; position++) {
        if (sd_word_index_find(&work->index, work->index.words[position], 0) == position) {
            work->anchors[work->anchor_count++] = work->index.words[position];
        }
    }
}

/* Keeps the rules whose anchor's bucket is in use. Placing the target settles the rest. */
static candidate *scan_rules(const placer *work, const sd_source *source, candidate next,
                             candidate *out) {
    for (; next.rule < source->first_rule + source->rule_count; next.rule++) {
        sd_symbol anchor = work->table->anchors[next.rule];
        *out = next;
        out += (anchor == 0) | (work->index.heads[anchor % SD_WORD_BUCKETS] != SD_NOWHERE);
    }
    return out;
}

/* Searches for all the sentence's anchors in step, so that their cache misses overlap. */
static candidate *search_rules(const placer *work, const sd_source *source, candidate next,
                               candidate *out) {
    const sd_symbol *anchors = work->table->anchors;
    uint32_t places[SD_LONGEST_SENTENCE + 1];
    for (int word = 0; word < work->anchor_count; word++) {
        places[word] = source->first_rule;
    }
    for (uint32_t count = source->rule_count; count > 1; count -= count / 2) {
        for (int word = 0; word < work->anchor_count; word++) {
            uint32_t below = anchors[places[word] + count / 2 - 1] < work->anchors[word];
            places[word] += -below & (count / 2);
        }
    }
    uint32_t end = source->first_rule + source->rule_count;
    for (int word = 0; word < work->anchor_count; word++) {
        for (next.rule = places[word]; next.rule < end && anchors[next.rule] == work->anchors[word];
             next.rule++) {
            *out++ = next;
        }
    }
    return out;
}

static sd_status find_candidates(placer *work) {
    sd_buffer *candidates = &work->matches->candidates;
    const sd_source *sources = work->matches->found.sources.data;
    candidates->size = 0;
    for (uint32_t number = 0; number < SD_COUNT(&work->matches->found.sources, sd_source);
         number++) {
        const sd_source *source = &sources[number];
        SD_TRY(sd_buffer_reserve(candidates, (source->rule_count + (size_t)1) * sizeof(candidate)));
        candidate *start = (candidate *)candidates->data + SD_COUNT(candidates, candidate);
        candidate first = {source->first_rule, number};
        candidate *end = source->rule_count < 8u * (unsigned)work->anchor_count
                             ? scan_rules(work, source, first, start)
                             : search_rules(work, source, first, start);
        candidates->size += (size_t)(end - start) * sizeof(candidate);
    }
    return SD_OK;
}

/* Splits a target into runs. Gives up at a word that the sentence surely lacks. */
static bool read_target(placer *work, uint32_t rule) {
    const uint8_t *cursor = work->table->targets + work->table->target_starts[rule];
    const uint8_t *end = work->table->targets + work->table->target_starts[rule + 1];
    int count = 0;
    work->gaps = 0;
    work->use.swapped = false;
    while (cursor < end) {
        sd_symbol symbol = sd_unpack_symbol(&cursor);
        if (symbol < SD_FIRST_WORD) {
            work->use.swapped |= work->gaps == 0 && symbol == 1;
            work->run_starts[++work->gaps] = count;
        } else if (work->index.heads[symbol % SD_WORD_BUCKETS] == SD_NOWHERE) {
            return false;
        } else {
            work->words[count++] = symbol;
        }
    }
    work->run_starts[work->gaps + 1] = count;
    return true;
}

static bool continues_at(const placer *work, const sd_symbol *words, int length, int start) {
    int same = 1;
    while (same < length && work->index.words[start + same] == words[same]) {
        same++;
    }
    return same == length;
}

/* Places this run from `least` on, and then the later ones, leaving a word for each gap. */
static sd_status place_runs(placer *work, int run, int least) {
    if (run > work->gaps) {
        return least - 1 <= work->index.length ? SD_PUSH(&work->matches->uses, work->use) : SD_OK;
    }
    const sd_symbol *words = work->words + work->run_starts[run];
    int length = work->run_starts[run + 1] - work->run_starts[run];
    if (length == 0) {
        return place_runs(work, run + 1, least + 1);
    }
    for (int start = sd_word_index_find(&work->index, words[0], least);
         start + length <= work->index.length;
         start = sd_word_index_find(&work->index, words[0], start + 1)) {
        if (continues_at(work, words, length, start)) {
            *sd_shape_run(&work->use.target, run, work->gaps) =
                (sd_run){(int16_t)start, (int16_t)(start + length)};
            SD_TRY(place_runs(work, run + 1, start + length + 1));
        }
    }
    return SD_OK;
}

static sd_status place_candidate(placer *work, candidate rule) {
    sd_source *source = (sd_source *)work->matches->found.sources.data + rule.source;
    uint32_t before = (uint32_t)SD_COUNT(&work->matches->uses, sd_use);
    work->use.target = SD_NO_WORDS;
    work->use.rule = rule.rule;
    work->use.terminals = (uint16_t)((int)source->words + work->run_starts[work->gaps + 1]);
    SD_TRY(place_runs(work, 0, 0));
    source->first_use = source->use_count == 0 ? before : source->first_use;
    source->use_count = (uint32_t)SD_COUNT(&work->matches->uses, sd_use) - source->first_use;
    return SD_OK;
}

static bool is_own(const sd_own_rules *own, uint32_t rule) {
    return own->owners != NULL && own->owners[rule] == (uint16_t)own->first_pair &&
           own->pairs[rule] == 1;
}

sd_status sd_match_targets(sd_matches *matches, const sd_table *table, size_t limit, bool *within) {
    placer work = {.matches = matches, .table = table, .use.widest_gap = SD_LONGEST_SENTENCE};
    sd_word_index_fill(&work.index, matches->pair.target, matches->pair.target_length);
    list_anchors(&work);
    SD_TRY(find_candidates(&work));
    const candidate *candidates = matches->candidates.data;
    size_t count = SD_COUNT(&matches->candidates, candidate);
    matches->uses.size = 0;
    for (size_t next = 0; *within && next < count; next++) {
        if (next + 24 < count) {
            __builtin_prefetch(&table->target_starts[candidates[next + 24].rule]);
            __builtin_prefetch(table->targets + table->target_starts[candidates[next + 12].rule]);
        }
        if (read_target(&work, candidates[next].rule) &&
            !is_own(&matches->own, candidates[next].rule)) {
            SD_TRY(place_candidate(&work, candidates[next]));
            *within = SD_COUNT(&matches->uses, sd_use) <= limit;
        }
    }
    return SD_OK;
}
