#include "biparse/prices.h"

#include <math.h>
#include <string.h>

enum {
    SWEEPS = 10
};

static const double REACH = 3; /* words off the diagonal at which closeness has halved */

static double centre(const int *positions, int count, int length) {
    return (positions[0] + positions[count - 1] + 1.0) / (2 * length);
}

/* Sets each word's end to the start of its covers, and returns the number of combinations. */
static size_t count_covers(sd_prices *prices, const sd_plan *plan) {
    const sd_site *sites = plan->schedule.sites.data;
    uint32_t *counts = prices->ends + 1;
    int positions[SD_LONGEST_SENTENCE];
    size_t combinations = 0;
    memset(prices->ends, 0, sizeof prices->ends);
    for (size_t index = 0; index < SD_COUNT(&plan->schedule.sites, sd_site); index++) {
        sd_site site = sites[index];
        for (int word = sd_shape_positions(site.source, positions); word-- > 0;) {
            counts[positions[word]] += site.use_count;
        }
        for (uint32_t use = site.first_use; use < site.first_use + site.use_count; use++) {
            for (int word = sd_shape_positions(plan->uses[use].target, positions); word-- > 0;) {
                counts[plan->source_length + positions[word]]++;
            }
        }
        combinations += site.use_count;
    }
    for (int word = 0; word < plan->source_length + plan->target_length; word++) {
        counts[word] += prices->ends[word];
    }
    return combinations;
}

static void list_site(sd_prices *prices, const sd_plan *plan, sd_site site, uint32_t combination) {
    const double *weights = plan->weights.data;
    double *rates = prices->rates.data;
    uint32_t *covers = prices->covers.data;
    int sources[SD_LONGEST_SENTENCE];
    int targets[SD_LONGEST_SENTENCE];
    int source_count = sd_shape_positions(site.source, sources);
    double words = (plan->source_length + plan->target_length) / 2.0;
    for (uint32_t use = site.first_use; use < site.first_use + site.use_count; use++) {
        int target_count = sd_shape_positions(plan->uses[use].target, targets);
        rates[combination] = weights[use];
        if (source_count > 0 && target_count > 0) {
            double offset = (centre(sources, source_count, plan->source_length) -
                             centre(targets, target_count, plan->target_length)) *
                            words / REACH;
            rates[combination] /= 1 + (offset * offset) * (offset * offset);
        }
        for (int word = 0; word < source_count; word++) {
            covers[prices->ends[sources[word]]++] = combination;
        }
        for (int word = 0; word < target_count; word++) {
            covers[prices->ends[plan->source_length + targets[word]]++] = combination;
        }
        combination++;
    }
}

static sd_status list_covers(sd_prices *prices, const sd_plan *plan) {
    size_t combinations = count_covers(prices, plan);
    size_t covers = prices->ends[plan->source_length + plan->target_length];
    if (SD_ZEROS(&prices->rates, double, combinations) == NULL ||
        SD_ZEROS(&prices->covers, uint32_t, covers) == NULL) {
        return SD_NO_MEMORY;
    }
    const sd_site *sites = plan->schedule.sites.data;
    uint32_t combination = 0;
    for (size_t site = 0; site < SD_COUNT(&plan->schedule.sites, sd_site); site++) {
        list_site(prices, plan, sites[site], combination);
        combination += sites[site].use_count;
    }
    return SD_OK;
}

/* Makes a share of the change in a word's log price that would have it covered once, and returns
 * it. Half steps at first keep the first words from taking the whole weight of their rules. */
static float settle(sd_prices *prices, int word, double share) {
    const uint32_t *covers = prices->covers.data;
    double *rates = prices->rates.data;
    uint32_t start = word == 0 ? 0 : prices->ends[word - 1];
    double coverage = 0;
    for (uint32_t cover = start; cover < prices->ends[word]; cover++) {
        coverage += rates[covers[cover]];
    }
    if (!isnormal(coverage)) {
        return 0;
    }
    double change = share * log2(coverage);
    double factor = exp2(-change);
    for (uint32_t cover = start; cover < prices->ends[word]; cover++) {
        rates[covers[cover]] *= factor;
    }
    return (float)change;
}

sd_status sd_prices_estimate(sd_prices *prices, const sd_plan *plan) {
    SD_TRY(list_covers(prices, plan));
    float log_prices[SD_PAIR_WORDS] = {0};
    for (int sweep = 0; sweep < SWEEPS; sweep++) {
        for (int word = 0; word < plan->source_length + plan->target_length; word++) {
            log_prices[word] += settle(prices, word, sweep == 0 ? 0.5 : 1);
        }
    }
    for (int word = 0; word < plan->source_length; word++) {
        prices->source_sums[word + 1] = prices->source_sums[word] + log_prices[word];
    }
    for (int word = 0; word < plan->target_length; word++) {
        prices->target_sums[word + 1] =
            prices->target_sums[word] + log_prices[plan->source_length + word];
    }
    return SD_OK;
}

void sd_prices_free(sd_prices *prices) {
    sd_buffer_free(&prices->rates);
    sd_buffer_free(&prices->covers);
}
