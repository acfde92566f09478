/* The dense chart's kernels, written once over vectors of LANES doubles. A file that includes this
 * defines LANES, TARGET (the instruction set, as a function attribute) and KERNELS (the name of the
 * table to define).
 *
 * Below, L and R are the matrices of a rule's gaps in the target's order, indexed [start][end].
 * Whole vectors are read and written, so cells under the diagonal are touched too. They stay zero
 * in inside matrices, and outside matrices are cleared wherever the inside score is zero. */
#include "biparse/dense_joins.h"

/* A rule being applied. `left` is unused if it has one gap. Going inside, `head` is the span's
 * inside matrix and is written; going outside it is the outside matrix and is read. */
typedef struct {
    int length;
    int stride;
    double *head;
    const double *left;
    double *left_outside;
    const double *right;
    double *right_outside;
} operands;

typedef enum {
    SUM,
    BEST,
    OUTSIDE
} direction;

/* The last gap, from `gap_start`, under a head from `start`:
 *     head[start][after.end] += factor * R[gap_start][after.start]
 * or for every end if no word follows. Going outside, it returns sum of outside head * R. */
INLINE double apply_last_gap(const operands *rule, int start, int gap_start, sd_run after,
                             double factor, direction way) {
    double *head = rule->head + start * rule->stride;
    const double *right = rule->right + gap_start * rule->stride;
    double *right_outside = rule->right_outside + gap_start * rule->stride;
    if (sd_run_is_placed(after)) {
        if (way != OUTSIDE) {
            combine_into(&head[after.end - 1], factor * right[after.start - 1], way == BEST);
            return 0;
        }
        right_outside[after.start - 1] += factor * head[after.end - 1];
        return head[after.end - 1] * right[after.start - 1];
    }
    vector flow = {0};
    for (int column = round_down(gap_start); column < rule->length; column += LANES) {
        if (way != OUTSIDE) {
            VECTOR_AT(head + column) =
                combine(VECTOR_AT(head + column), factor * VECTOR_AT(right + column), way == BEST);
        } else {
            flow += VECTOR_AT(head + column) * VECTOR_AT(right + column);
            VECTOR_AT(right_outside + column) += factor * VECTOR_AT(head + column);
        }
    }
    return way == OUTSIDE ? sum_lanes(flow) : 0;
}

/* Both gaps, with L's cell at `left_cell` and R's from `right_start`. Returns the count. */
INLINE double apply_gaps(const operands *rule, int start, int left_cell, int right_start,
                         sd_run after, double weight, direction way) {
    double factor = weight * rule->left[left_cell];
    if (factor == 0) {
        return 0;
    }
    double flow = apply_last_gap(rule, start, right_start, after, factor, way);
    if (way == OUTSIDE) {
        rule->left_outside[left_cell] += weight * flow;
    }
    return factor * flow;
}

/* Runs over the edges of the gaps that the target's words leave free. Returns the count. */
INLINE double apply_use(const operands *rule, sd_shape target, uint32_t gaps, double weight,
                        direction way) {
    int limit = sd_run_is_placed(target.after) ? target.after.start : rule->length;
    int first = 0;
    int end = sd_run_is_placed(target.between) ? target.between.start : limit;
    int words_before = target.before.end - target.before.start;
    if (sd_run_is_placed(target.before)) {
        first = target.before.end;
        end = first + 1;
    }
    double count = 0;
    for (int gap_start = first; gap_start < end; gap_start++) {
        int start = gap_start - words_before;
        int row = gap_start * rule->stride - 1;
        if (gaps == 1) {
            count += weight * apply_last_gap(rule, start, gap_start, target.after, weight, way);
        } else if (sd_run_is_placed(target.between)) {
            count += apply_gaps(rule, start, row + target.between.start, target.between.end,
                                target.after, weight, way);
        } else {
            for (int middle = gap_start + 1; middle < limit; middle++) {
                count += apply_gaps(rule, start, row + middle, middle, target.after, weight, way);
            }
        }
    }
    return count;
}

INLINE void apply_placement(const sd_dense *chart, const sd_plan *plan, double *head,
                            sd_placement placement, direction way) {
    const double *weights = plan->weights.data;
    double *counts = plan->counts.data;
    double *gaps[2] = {sd_dense_matrix(chart, placement.spans[0], SD_INSIDE),
                       sd_dense_matrix(chart, placement.spans[placement.gaps == 2], SD_INSIDE)};
    for (uint32_t use = placement.first_use; use < placement.end_use; use++) {
        sd_shape target = plan->uses[use].target;
        double *left = gaps[plan->uses[use].swapped];
        double *right = gaps[!plan->uses[use].swapped];
        operands rule = {chart->length, chart->stride,      head, left, left + chart->size,
                         right,         right + chart->size};
        if (plan->uses[use].terminals == 0) {
            continue;
        }
        double count = placement.gaps == 1 ? apply_use(&rule, target, 1, weights[use], way)
                                           : apply_use(&rule, target, 2, weights[use], way);
        if (way == OUTSIDE) {
            counts[use] += count;
        }
    }
}

INLINE void apply_placements(const sd_dense *chart, const sd_plan *plan, double *head,
                             direction way) {
    const sd_placement *placements = plan->schedule.placements.data;
    const double *weights = plan->weights.data;
    double *counts = plan->counts.data;
    for (size_t index = 0; index < SD_COUNT(&plan->schedule.placements, sd_placement); index++) {
        if (placements[index].gaps > 0) {
            apply_placement(chart, plan, head, placements[index], way);
            continue;
        }
        for (uint32_t use = placements[index].first_use; use < placements[index].end_use; use++) {
            sd_run words = plan->uses[use].target.before;
            double *cell = head + sd_dense_cell(chart, words.start, words.end);
            if (way == OUTSIDE) {
                counts[use] += weights[use] * *cell;
            } else {
                combine_into(cell, weights[use], way == BEST);
            }
        }
    }
}

INLINE void fill_span(const sd_dense *chart, const sd_plan *plan, uint16_t span, direction way) {
    const sd_extension *extensions = plan->extensions.data;
    const double *weights = plan->weights.data;
    double *inside = sd_dense_matrix(chart, span, SD_INSIDE);
    apply_placements(chart, plan, inside, way);
    for (size_t index = 0; index < SD_COUNT(&plan->extensions, sd_extension); index++) {
        sd_extension extension = extensions[index];
        double gap = inside[sd_dense_cell(chart, extension.gap_start, extension.gap_end)];
        combine_into(&inside[sd_dense_cell(chart, extension.start, extension.end)],
                     weights[extension.use] * gap, way == BEST);
    }
}

TARGET static void inside_span(const sd_dense *chart, const sd_plan *plan, uint16_t span) {
    fill_span(chart, plan, span, SUM);
}

TARGET static void best_span(const sd_dense *chart, const sd_plan *plan, uint16_t span) {
    fill_span(chart, plan, span, BEST);
}

TARGET static void outside_span(const sd_dense *chart, const sd_plan *plan, uint16_t span) {
    const sd_extension *extensions = plan->extensions.data;
    const double *weights = plan->weights.data;
    double *counts = plan->counts.data;
    const double *inside = sd_dense_matrix(chart, span, SD_INSIDE);
    double *outside = sd_dense_matrix(chart, span, SD_OUTSIDE);
    for (size_t cell = 0; cell < chart->size; cell += LANES) {
        mask reached = VECTOR_AT(inside + cell) != 0;
        VECTOR_AT(outside + cell) = (vector)((mask)VECTOR_AT(outside + cell) & reached);
    }
    for (size_t index = SD_COUNT(&plan->extensions, sd_extension); index-- > 0;) {
        sd_extension extension = extensions[index];
        int gap = sd_dense_cell(chart, extension.gap_start, extension.gap_end);
        double flow =
            weights[extension.use] * outside[sd_dense_cell(chart, extension.start, extension.end)];
        outside[gap] += inside[gap] == 0 ? 0 : flow;
        counts[extension.use] += flow * inside[gap];
    }
    apply_placements(chart, plan, outside, OUTSIDE);
}

const sd_dense_kernels KERNELS = {inside_span, best_span, outside_span, join, pull};
