/* In the HMM a word comes from the null word with a fixed probability, and then the position stays
 * where it was (Och and Ney 2003). The walk starts at column 0, before the first word. */
#include "align/trellis.h"

#include <math.h>
#include <string.h>

#include "base/numbers.h"

enum {
    LANES = 4
};
typedef float lanes __attribute__((vector_size(4 * LANES), aligned(4)));

void sd_trellis_reset(sd_trellis *trellis, int given, int emitted) {
    trellis->given = given;
    trellis->emitted = emitted;
    trellis->stride = (given + 2 * LANES) / (2 * LANES) * (2 * LANES);
    trellis->log_likelihood = 0;
    memset(trellis->emissions, 0, sizeof(float) * (size_t)(emitted * trellis->stride));
}

void sd_trellis_model1(sd_trellis *trellis, float null_probability) {
    float word_probability = (1 - null_probability) / (float)trellis->given;
    for (int word = 0; word < trellis->emitted; word++) {
        const float *emissions = trellis->emissions + word * trellis->stride;
        float *posteriors = trellis->posteriors + word * trellis->stride;
        float total = 0;
        for (int column = 0; column <= trellis->given; column++) {
            posteriors[column] = emissions[column] * (column ? word_probability : null_probability);
            total += posteriors[column];
        }
        for (int column = 0; column <= trellis->given; column++) {
            posteriors[column] /= total;
        }
        trellis->log_likelihood += logf(total);
    }
}

/* out[c] = sum over r of weights[r * step] * matrix[r][c] */
static void combine_rows(float *out, const float *weights, int step, const float *matrix, int rows,
                         int stride) {
    for (int column = 0; column < stride; column += 2 * LANES) {
        lanes low = {0};
        lanes high = {0};
        for (int row = 0; row < rows; row++) {
            const lanes *values = (const lanes *)(matrix + row * stride + column);
            low += weights[row * step] * values[0];
            high += weights[row * step] * values[1];
        }
        ((lanes *)(out + column))[0] = low;
        ((lanes *)(out + column))[1] = high;
    }
}

static int jump_index(int from, int to) {
    return sd_max(-SD_WIDEST_JUMP, sd_min(SD_WIDEST_JUMP, to - from)) + SD_WIDEST_JUMP;
}

/* moves[from][to] = (1 - null) * jump(to - from) / (its sum over the sentence's positions).
 * The positions at and past the widest jump split its weight. */
static void fill_moves(const sd_trellis *trellis, const float *jumps, float null_probability,
                       sd_hmm_space *space) {
    int stride = trellis->stride;
    size_t bytes = sizeof(float) * (size_t)((trellis->given + 1) * stride);
    memset(space->moves, 0, bytes);
    memset(space->moves_transposed, 0, bytes);
    for (int from = 0; from <= trellis->given; from++) {
        float *row = space->moves + from * stride;
        float total = 0;
        for (int to = 1; to <= trellis->given; to++) {
            row[to] = jumps[jump_index(from, to)];
            if (to - from >= SD_WIDEST_JUMP) {
                row[to] /= (float)(trellis->given - from - SD_WIDEST_JUMP + 1);
            } else if (from - to >= SD_WIDEST_JUMP) {
                row[to] /= (float)(from - SD_WIDEST_JUMP);
            }
            total += row[to];
        }
        float factor = (1 - null_probability) / total;
        for (int to = 1; to <= trellis->given; to++) {
            row[to] *= factor;
            space->moves_transposed[to * stride + from] = row[to];
        }
    }
}

/* linked[w][c]    = emission[w][c] * sum over f of origin[w][f] * move[f][c]
 * origin[w + 1][c] = linked[w][c] + origin[w][c] * null * emission[w][0]
 * Each step is scaled to sum to 1. `linked` is left in the posteriors. */
static void run_forward(sd_trellis *trellis, float null_probability, sd_hmm_space *space) {
    int stride = trellis->stride;
    memset(space->origins, 0, sizeof(float) * (size_t)stride);
    space->origins[0] = 1;
    for (int word = 0; word < trellis->emitted; word++) {
        const float *emissions = trellis->emissions + word * stride;
        float *origins = space->origins + word * stride;
        float *linked = trellis->posteriors + word * stride;
        combine_rows(linked, origins, 1, space->moves, trellis->given + 1, stride);
        float stay = null_probability * emissions[0];
        float total = stay;
        for (int column = 1; column <= trellis->given; column++) {
            linked[column] *= emissions[column];
            total += linked[column];
        }
        float scale = 1 / total;
        for (int column = 0; column < stride; column++) {
            linked[column] *= scale;
            origins[stride + column] = linked[column] + origins[column] * stay * scale;
        }
        origins[stride] = origins[stride] < 1e-20f ? 0 : origins[stride]; /* no slow denormals */
        space->scales[word] = scale;
        trellis->log_likelihood += logf(total);
    }
}

/* arrival[w][c]  = emission[w][c] * future[w][c]
 * future[w - 1][f] = sum over c of move[f][c] * arrival[w][c] + null * emission[w][0] *
 * future[w][f] The arrivals replace the emissions. */
static void run_backward(sd_trellis *trellis, float null_probability, sd_hmm_space *space) {
    int stride = trellis->stride;
    float future[SD_TRELLIS_SIDE];
    float moved[SD_TRELLIS_SIDE];
    for (int column = 0; column < stride; column++) {
        future[column] = 1;
    }
    for (int word = trellis->emitted - 1; word >= 0; word--) {
        float *arrivals = trellis->emissions + word * stride;
        float *posteriors = trellis->posteriors + word * stride;
        const float *origins = space->origins + word * stride;
        float stay = null_probability * arrivals[0] * space->scales[word];
        float unlinked = 0;
        for (int column = 0; column <= trellis->given; column++) {
            unlinked += origins[column] * future[column];
            posteriors[column] *= future[column];
            arrivals[column] *= future[column] * space->scales[word];
        }
        posteriors[0] = unlinked * stay;
        combine_rows(moved, arrivals, 1, space->moves_transposed, trellis->given + 1, stride);
        for (int column = 0; column < stride; column++) {
            future[column] = moved[column] + stay * future[column];
        }
    }
}

/* count[f][c] = move[f][c] * sum over w of origin[w][f] * arrival[w][c] */
static void count_jumps(const sd_trellis *trellis, const sd_hmm_space *space, double *jump_counts) {
    int stride = trellis->stride;
    float flows[SD_TRELLIS_SIDE];
    for (int from = 0; from <= trellis->given; from++) {
        combine_rows(flows, space->origins + from, stride, trellis->emissions, trellis->emitted,
                     stride);
        for (int to = 1; to <= trellis->given; to++) {
            jump_counts[jump_index(from, to)] += flows[to] * space->moves[from * stride + to];
        }
    }
}

void sd_trellis_hmm(sd_trellis *trellis, const float *jumps, float null_probability,
                    sd_hmm_space *space, double *jump_counts) {
    fill_moves(trellis, jumps, null_probability, space);
    run_forward(trellis, null_probability, space);
    run_backward(trellis, null_probability, space);
    if (jump_counts != NULL) {
        count_jumps(trellis, space, jump_counts);
    }
}
