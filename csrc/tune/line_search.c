/* A sentence's best translation follows the upper envelope of its lines. BLEU changes only where
 * an envelope bends, so sweeping the bends of all sentences visits every value that it takes. */
#include <math.h>
#include <stdlib.h>

#include "base/buffer.h"
#include "sdmtd/tune.h"

static const double PARALLEL = 1e-9; /* slopes this close differ only by rounding */

typedef struct {
    double step;
    uint64_t from;
    uint64_t to;
} bend;

typedef struct {
    const double *scores;
    const double *slopes;
    uint64_t first;
    uint64_t end;
} lines;

static uint64_t leftmost(lines all) {
    uint64_t best = all.first;
    for (uint64_t line = all.first + 1; line < all.end; line++) {
        double rise = all.slopes[line] - all.slopes[best];
        if (rise < -PARALLEL || (rise <= PARALLEL && all.scores[line] > all.scores[best])) {
            best = line;
        }
    }
    return best;
}

/* An envelope has few bends, so finding each with a scan is quicker than sorting the lines. */
static sd_status add_bends(lines all, uint64_t current, sd_buffer *bends) {
    for (;;) {
        bend next = {INFINITY, current, current};
        for (uint64_t line = all.first; line < all.end; line++) {
            double rise = all.slopes[line] - all.slopes[current];
            double deficit = all.scores[current] - all.scores[line];
            if ((rise > PARALLEL) & (deficit < next.step * rise)) {
                next = (bend){deficit / rise, current, line};
            }
        }
        if (next.to == current) {
            return SD_OK;
        }
        SD_TRY(SD_PUSH(bends, next));
        current = next.to;
    }
}

static int by_step(const void *first, const void *second) {
    double difference = ((const bend *)first)->step - ((const bend *)second)->step;
    return (difference > 0) - (difference < 0);
}

static void add_row(double *sums, const float *rows, uint64_t translation, double sign) {
    for (uint64_t column = 0; column < SD_BLEU_COLUMNS; column++) {
        sums[column] += sign * rows[translation * SD_BLEU_COLUMNS + column];
    }
}

static double inside(double low, double high) {
    if (low < 0 && high > 0) {
        return 0;
    }
    return isinf(low) ? high - 0.1 : isinf(high) ? low + 0.1 : (low + high) / 2;
}

static void sweep(const bend *bends, size_t count, const float *rows, double *sums, double *best) {
    best[0] = 0;
    best[1] = -1;
    for (size_t next = 0; next <= count; next++) {
        double low = next == 0 ? -INFINITY : bends[next - 1].step;
        double high = next == count ? INFINITY : bends[next].step;
        double bleu = high - low > PARALLEL ? sd_bleu(sums) : -1;
        if (bleu > best[1] || (bleu == best[1] && fabs(inside(low, high)) < fabs(best[0]))) {
            best[0] = inside(low, high);
            best[1] = bleu;
        }
        if (next < count) {
            add_row(sums, rows, bends[next].from, -1);
            add_row(sums, rows, bends[next].to, 1);
        }
    }
}

sd_status sd_line_search(const double *scores, const double *slopes, const float *rows,
                         const uint64_t *starts, size_t sentence_count, double *step_and_bleu) {
    double sums[SD_BLEU_COLUMNS] = {0};
    sd_buffer bends = {0};
    sd_status status = sd_buffer_reserve(&bends, sizeof(bend));
    for (size_t sentence = 0; status == SD_OK && sentence < sentence_count; sentence++) {
        lines all = {scores, slopes, starts[sentence], starts[sentence + 1]};
        uint64_t first = leftmost(all);
        add_row(sums, rows, first, 1);
        status = add_bends(all, first, &bends);
    }
    if (status == SD_OK) {
        qsort(bends.data, SD_COUNT(&bends, bend), sizeof(bend), by_step);
        sweep(bends.data, SD_COUNT(&bends, bend), rows, sums, step_and_bleu);
    }
    sd_buffer_free(&bends);
    return status;
}
