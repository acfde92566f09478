#include "biparse/beam.h"

#include <math.h>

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

float sd_beam_threshold(const sd_beam *beam, size_t room, const float *merits, size_t count,
                        float *scratch) {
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
    return kept <= room ? least : select_rank(scratch, kept, room - 1);
}
