#include "biparse/plan.h"

#include <math.h>

static bool is_extension(const sd_site *site) {
    return site->gaps == 1 && sd_shape_words(site->source) == 0;
}

/* Either end may be SD_FREE. */
static size_t bucket(const sd_plan *plan, int start, int end) {
    return (size_t)((start + 1) * (plan->source_length + 2) + end + 1);
}

/* Extensions go to the bucket of the empty span, which no placement reads. */
static size_t site_bucket(const sd_plan *plan, const sd_site *site) {
    sd_run last = site->gaps == 0 ? site->source.before : site->source.after;
    return is_extension(site) ? bucket(plan, 0, 0)
                              : bucket(plan, site->source.before.start, last.end);
}

static sd_status sort_sites(sd_plan *plan, const sd_matches *matches) {
    const sd_site *sites = matches->sites.data;
    size_t count = SD_COUNT(&matches->sites, sd_site);
    size_t buckets = bucket(plan, plan->source_length, plan->source_length) + 1;
    uint32_t *starts = SD_ZEROS(&plan->site_starts, uint32_t, buckets + 2);
    plan->sites.size = 0;
    sd_site *sorted = SD_EXTEND(&plan->sites, sd_site, count);
    if (starts == NULL || sorted == NULL) {
        return SD_NO_MEMORY;
    }
    for (size_t site = 0; site < count; site++) {
        starts[site_bucket(plan, &sites[site]) + 2]++;
    }
    for (size_t index = 2; index < buckets + 2; index++) {
        starts[index] += starts[index - 1];
    }
    for (size_t site = 0; site < count; site++) {
        sorted[starts[site_bucket(plan, &sites[site]) + 1]++] = sites[site];
    }
    return SD_OK;
}

static sd_status add_extension(sd_plan *plan, uint32_t use, int width) {
    sd_run before = plan->uses[use].target.before;
    sd_run after = plan->uses[use].target.after;
    int gap_start = sd_run_is_placed(before) ? before.end : after.start - width;
    int gap_end = gap_start + width;
    if (width > plan->uses[use].widest_gap || gap_start < 0 || gap_end > plan->target_length ||
        (sd_run_is_placed(after) && after.start != gap_end)) {
        return SD_OK;
    }
    sd_extension extension = {(uint8_t)gap_start, (uint8_t)gap_end,
                              (uint8_t)(sd_run_is_placed(before) ? before.start : gap_start),
                              (uint8_t)(sd_run_is_placed(after) ? after.end : gap_end), use};
    return SD_PUSH(&plan->extensions, extension);
}

static sd_status list_extensions(sd_plan *plan) {
    const uint32_t *starts = (const uint32_t *)plan->site_starts.data + bucket(plan, 0, 0);
    const sd_site *sites = plan->sites.data;
    plan->extensions.size = 0;
    for (int width = 1; width < plan->target_length; width++) {
        for (const sd_site *site = sites + starts[0]; site < sites + starts[1]; site++) {
            for (uint32_t use = 0; use < site->use_count; use++) {
                SD_TRY(add_extension(plan, site->first_use + use, width));
            }
        }
    }
    return SD_OK;
}

sd_status sd_plan_prepare(sd_plan *plan, const sd_matches *matches) {
    plan->source_length = matches->pair.source_length;
    plan->target_length = matches->pair.target_length;
    plan->uses = matches->uses.data;
    plan->use_count = SD_COUNT(&matches->uses, sd_use);
    SD_TRY(sort_sites(plan, matches));
    return list_extensions(plan);
}

sd_status sd_plan_weigh(sd_plan *plan, double log_scale) {
    double *weights = SD_ZEROS(&plan->weights, double, plan->use_count);
    if (weights == NULL || SD_ZEROS(&plan->counts, double, plan->use_count) == NULL) {
        return SD_NO_MEMORY;
    }
    for (size_t use = 0; use < plan->use_count; use++) {
        weights[use] = exp(plan->uses[use].log_weight + log_scale * plan->uses[use].terminals);
    }
    return SD_OK;
}

/* The log weight of the best rule that joins two cells without a word, or 0 if there is none. */
static double log_join(const sd_plan *plan) {
    double best = -INFINITY;
    for (size_t use = 0; use < plan->use_count; use++) {
        if (plan->uses[use].terminals == 0) {
            best = sd_larger(best, plan->uses[use].log_weight);
        }
    }
    return best == -INFINITY ? 0 : best;
}

/* Averages, over the source words, the best weight per word of a rule that covers it. A rule
 * without gaps needs a join, and a rule with two saves one. */
double sd_plan_guess_scale(const sd_plan *plan) {
    double join = log_join(plan);
    double best[SD_LONGEST_SENTENCE];
    int positions[SD_LONGEST_SENTENCE];
    for (int word = 0; word < plan->source_length; word++) {
        best[word] = -INFINITY;
    }
    const sd_site *sites = plan->sites.data;
    for (size_t index = 0; index < SD_COUNT(&plan->sites, sd_site); index++) {
        const sd_site *site = &sites[index];
        int count = site->gaps == 2 ? 0 : sd_shape_positions(site->source, positions);
        double per_word = -INFINITY;
        for (uint32_t offset = 0; count > 0 && offset < site->use_count; offset++) {
            const sd_use *use = &plan->uses[site->first_use + offset];
            double log_weight = use->log_weight + (site->gaps == 0 ? join : 0);
            per_word = sd_larger(per_word, log_weight / use->terminals);
        }
        for (int word = 0; word < count; word++) {
            best[positions[word]] = sd_larger(best[positions[word]], per_word);
        }
    }
    double total = 0;
    int covered = 0;
    for (int word = 0; word < plan->source_length; word++) {
        total += best[word] == -INFINITY ? 0 : best[word];
        covered += best[word] != -INFINITY;
    }
    return covered == 0 ? 0 : -total / covered;
}

/* Spans that are empty or backwards are never filled, which spares checking that a site fits. */
static sd_placement *place_site(const sd_plan *plan, const sd_site *site, int start, int end,
                                sd_placement *out) {
    const bool *filled = plan->filled.data;
    sd_placement made = {site->first_use, site->first_use + site->use_count, site->gaps, {0, 0}};
    int left = sd_run_is_placed(site->source.before) ? site->source.before.end : start;
    int right = sd_run_is_placed(site->source.after) ? site->source.after.start : end;
    sd_run between = site->source.between;
    if (site->gaps < 2) {
        made.spans[0] = sd_plan_span(plan, left, right);
        *out = made;
        return out +
               ((site->gaps == 0) | (filled[made.spans[0]] & (right - left <= site->widest_gap)));
    }
    int splits = sd_run_is_placed(between) ? 1 : right - left - 1;
    for (int split = 1; split <= splits; split++) {
        sd_run middle = {(int16_t)(left + split), (int16_t)(left + split)};
        middle = sd_run_is_placed(between) ? between : middle;
        made.spans[0] = sd_plan_span(plan, left, middle.start);
        made.spans[1] = sd_plan_span(plan, middle.end, right);
        *out = made;
        out += filled[made.spans[0]] & filled[made.spans[1]];
    }
    return out;
}

sd_status sd_plan_place(sd_plan *plan, int start, int end) {
    const size_t buckets[4] = {bucket(plan, start, end), bucket(plan, start, SD_FREE),
                               bucket(plan, SD_FREE, end), bucket(plan, SD_FREE, SD_FREE)};
    const uint32_t *starts = plan->site_starts.data;
    const sd_site *sites = plan->sites.data;
    sd_buffer *placements = &plan->placements;
    placements->size = 0;
    for (int index = 0; index < 4; index++) {
        for (uint32_t site = starts[buckets[index]]; site < starts[buckets[index] + 1]; site++) {
            SD_TRY(sd_buffer_reserve(placements, SD_LONGEST_SENTENCE * sizeof(sd_placement)));
            sd_placement *first = placements->data;
            sd_placement *last = place_site(plan, &sites[site], start, end,
                                            first + SD_COUNT(placements, sd_placement));
            placements->size = (size_t)(last - first) * sizeof(sd_placement);
        }
    }
    return SD_OK;
}

void sd_plan_free(sd_plan *plan) {
    sd_buffer_free(&plan->weights);
    sd_buffer_free(&plan->counts);
    sd_buffer_free(&plan->extensions);
    sd_buffer_free(&plan->filled);
    sd_buffer_free(&plan->placements);
    sd_buffer_free(&plan->sites);
    sd_buffer_free(&plan->site_starts);
}
