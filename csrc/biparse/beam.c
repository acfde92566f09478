#include "biparse/beam.h"

#include <math.h>
#include <string.h>

enum {
    LANES = 4
};

/* Of a word that no rule covers: low, but finite so that sums stay comparable. */
static const float HOPELESS = -200;

/* Within 0.09, and finite at 0. */
static float rough_log2(double value) {
    int64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return (float)(int32_t)(bits >> 32) * 0x1p-20f - 1023;
}

static void clear_partners(sd_partners *partners, int length, int other_length) {
    partners->length = length;
    partners->stride = (length + LANES - 1) / LANES * LANES;
    for (int cell = 0; cell < (other_length + 1) * partners->stride; cell++) {
        partners->after[cell] = HOPELESS;
    }
}

/* On entry after[k] holds the scores with partner k, and its last row those with no partner. */
static void accumulate(sd_partners *partners, int other_length) {
    int stride = partners->stride;
    memcpy(partners->before, partners->after + other_length * stride,
           sizeof(float) * (size_t)stride);
    for (int cell = 0; cell < other_length * stride; cell++) {
        partners->before[cell + stride] =
            sd_larger_float(partners->before[cell], partners->after[cell]);
    }
    for (int cell = other_length * stride - 1; cell >= 0; cell--) {
        partners->after[cell] =
            sd_larger_float(partners->after[cell + stride], partners->after[cell]);
    }
}

static void raise_to(float *score, float least) {
    *score = sd_larger_float(*score, least);
}

/* A rule with no word on one side pairs its words with the position past that side's end. */
static void note_site(sd_beam *beam, const sd_plan *plan, const sd_site *site, double log_scale) {
    int sources[SD_BEAM_SIDE] = {plan->source_length};
    int targets[SD_BEAM_SIDE];
    int source_count = sd_max(1, sd_shape_positions(site->source, sources));
    for (uint32_t offset = 0; offset < site->use_count; offset++) {
        const sd_use *use = &plan->uses[site->first_use + offset];
        if (use->terminals == 0) {
            continue;
        }
        targets[0] = plan->target_length;
        int target_count = sd_max(1, sd_shape_positions(use->target, targets));
        float score = (float)((use->log_weight / use->terminals + log_scale) * 1.4426950408889634);
        for (int row = 0; row < source_count; row++) {
            for (int column = 0; column < target_count; column++) {
                int source = sources[row];
                int target = targets[column];
                if (source < plan->source_length) {
                    raise_to(&beam->source.after[target * beam->source.stride + source], score);
                }
                if (target < plan->target_length) {
                    raise_to(&beam->target.after[source * beam->target.stride + target], score);
                }
            }
        }
    }
}

void sd_beam_prepare(sd_beam *beam, const sd_plan *plan, double log_scale) {
    clear_partners(&beam->source, plan->source_length, plan->target_length);
    clear_partners(&beam->target, plan->target_length, plan->source_length);
    for (size_t site = 0; site < SD_COUNT(&plan->sites, sd_site); site++) {
        note_site(beam, plan, (const sd_site *)plan->sites.data + site, log_scale);
    }
    accumulate(&beam->source, plan->target_length);
    accumulate(&beam->target, plan->source_length);
}

void sd_beam_enter(sd_beam *beam, int source_start, int source_end) {
    const float *before = beam->target.before + source_start * beam->target.stride;
    const float *after = beam->target.after + source_end * beam->target.stride;
    beam->target_sums[0] = 0;
    for (int word = 0; word < beam->target.length; word++) {
        beam->target_sums[word + 1] =
            beam->target_sums[word] + sd_larger_float(before[word], after[word]);
    }
    for (int word = 0; word < beam->source.stride; word++) {
        beam->source_outside[word] =
            word < source_start || (word >= source_end && word < beam->source.length);
    }
}

float sd_beam_merit(const sd_beam *beam, int target_start, int target_end, double inside) {
    const float *before = beam->source.before + target_start * beam->source.stride;
    const float *after = beam->source.after + target_end * beam->source.stride;
    float sums[LANES] = {0};
    for (int word = 0; word < beam->source.stride; word += LANES) {
        for (int lane = 0; lane < LANES; lane++) {
            sums[lane] += beam->source_outside[word + lane] *
                          sd_larger_float(before[word + lane], after[word + lane]);
        }
    }
    float covered = beam->target_sums[target_end] - beam->target_sums[target_start];
    return rough_log2(inside) - covered + (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

/* The value that would be at `rank` if the values were in falling order (quickselect). */
static float select_rank(float *values, size_t count, size_t rank) {
    for (;;) {
        float pivot = values[count / 2];
        size_t above = 0;
        size_t below = 0;
        for (size_t index = 0; index < count; index++) {
            above += values[index] > pivot;
            below += values[index] < pivot;
        }
        if (rank >= above && rank < count - below) {
            return pivot;
        }
        bool keep_above = rank < above;
        rank -= keep_above ? 0 : count - below;
        size_t kept = 0;
        for (size_t index = 0; index < count; index++) {
            float value = values[index];
            values[kept] = value;
            kept += keep_above ? value > pivot : value < pivot;
        }
        count = kept;
    }
}

float sd_beam_threshold(const sd_beam *beam, const float *merits, size_t count, float *scratch) {
    float best = -INFINITY;
    for (size_t cell = 0; cell < count; cell++) {
        best = sd_larger_float(best, merits[cell]);
    }
    float least = best + beam->log_width;
    size_t kept = 0;
    for (size_t cell = 0; cell < count; cell++) {
        scratch[kept] = merits[cell];
        kept += merits[cell] >= least;
    }
    return kept <= beam->cells ? least : select_rank(scratch, kept, beam->cells - 1);
}
