#include "biparse/plan.h"

#include <math.h>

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
    const sd_site *site = plan->schedule.sites.data;
    const sd_site *end = site + SD_COUNT(&plan->schedule.sites, sd_site);
    while (site < end && !sd_site_is_unary(site)) {
        site++;
    }
    plan->extensions.size = 0;
    for (int width = 1; width < plan->target_length; width++) {
        for (const sd_site *unary = site; unary < end && sd_site_is_unary(unary); unary++) {
            for (uint32_t use = 0; use < unary->use_count; use++) {
                SD_TRY(add_extension(plan, unary->first_use + use, width));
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
    SD_TRY(sd_schedule_prepare(&plan->schedule, &matches->found.sites, plan->source_length));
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
    const sd_site *sites = plan->schedule.sites.data;
    for (size_t index = 0; index < SD_COUNT(&plan->schedule.sites, sd_site); index++) {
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

void sd_plan_free(sd_plan *plan) {
    sd_buffer_free(&plan->weights);
    sd_buffer_free(&plan->counts);
    sd_buffer_free(&plan->extensions);
    sd_schedule_free(&plan->schedule);
}
