/* Rules with words and gaps on the dense chart: one kernel for each shape of target.
 *
 * L and R are the matrices of the gaps in the target's order, and H is the head's, all indexed
 * [start][end]. Words fix the edges that they touch, which leaves a cell, a row or a column of a
 * matrix. Going outside, a kernel adds to its gaps' outside scores and returns the rule's count
 * over its weight.
 *
 * Loops run over whole tiles, so cells under the diagonal are touched too. They stay zero in inside
 * matrices, and outside matrices are cleared wherever the inside score is zero. */
#ifndef SD_BIPARSE_DENSE_RULES_H
#define SD_BIPARSE_DENSE_RULES_H

#include "biparse/dense_vectors.h"

typedef enum {
    SUM,
    BEST,
    OUTSIDE
} direction;

/* Going inside, `head` is the span's inside matrix and is written. Going outside it is the outside
 * matrix and is read. With one gap, `left` and `right` are the same. */
typedef struct {
    int length;
    ptrdiff_t stride;
    ptrdiff_t outside; /* from a cell to its outside score */
    double *head;
    double *left;
    double *right;
    sd_shape words;
    double weight;
} operands;

INLINE double *cell_of(const operands *rule, double *matrix, int start, int end) {
    return matrix + start * rule->stride + end - 1;
}

/* The scores of the spans that end here, in the places where a row has those that end at their
 * starts. */
INLINE const double *column_of(const operands *rule, const double *matrix, int end) {
    return matrix + SD_TRANSPOSED * rule->outside + (end - 1) * rule->stride;
}

/* The next three add factor * gap to the head, and going outside return outside head * gap. */
INLINE double add_cell(const operands *rule, double *head, double *gap, double factor,
                       direction way) {
    if (way != OUTSIDE) {
        combine_into(head, factor * *gap, way == BEST);
        return 0;
    }
    gap[rule->outside] += factor * *head;
    return *head * *gap;
}

INLINE double add_column(const operands *rule, int end, double *matrix, int gap_end, double factor,
                         direction way) {
    double flow = 0;
    for (int start = 0; start < gap_end; start++) {
        flow += add_cell(rule, cell_of(rule, rule->head, start, end),
                         cell_of(rule, matrix, start, gap_end), factor, way);
    }
    return flow;
}

INLINE vector add_row(const operands *rule, int start, int gap_start, double factor,
                      direction way) {
    double *head = rule->head + start * rule->stride;
    double *gap = rule->right + gap_start * rule->stride;
    vector flow = {0};
    for (int column = round_down(gap_start); column < rule->length; column += LANES) {
        if (way != OUTSIDE) {
            combine_at(head + column, factor * VECTOR_AT(gap + column), way == BEST);
        } else {
            flow += VECTOR_AT(head + column) * VECTOR_AT(gap + column);
            VECTOR_AT(gap + rule->outside + column) += factor * VECTOR_AT(head + column);
        }
    }
    return flow;
}

INLINE double apply_one_gap(const operands *rule, direction way) {
    sd_run before = rule->words.before;
    sd_run after = rule->words.after;
    if (sd_run_is_placed(before) && sd_run_is_placed(after)) {
        return add_cell(rule, cell_of(rule, rule->head, before.start, after.end),
                        cell_of(rule, rule->right, before.end, after.start), rule->weight, way);
    }
    if (sd_run_is_placed(after)) {
        return add_column(rule, after.end, rule->right, after.start, rule->weight, way);
    }
    if (sd_run_is_placed(before)) {
        return sum_lanes(add_row(rule, before.start, before.end, rule->weight, way));
    }
    vector flow = {0};
    for (int start = 0; start < rule->length; start++) {
        flow += add_row(rule, start, start, rule->weight, way);
    }
    return sum_lanes(flow);
}

/* Two gaps with words between them, of which the words make one a single cell. */
INLINE double apply_with_cell(const operands *rule, direction way) {
    sd_shape words = rule->words;
    bool first_is_fixed = sd_run_is_placed(words.before);
    double *fixed = first_is_fixed
                        ? cell_of(rule, rule->left, words.before.end, words.between.start)
                        : cell_of(rule, rule->right, words.between.end, words.after.start);
    double factor = rule->weight * *fixed;
    double flow;
    if (!first_is_fixed) {
        flow = add_column(rule, words.after.end, rule->left, words.between.start, factor, way);
    } else if (sd_run_is_placed(words.after)) {
        flow =
            add_cell(rule, cell_of(rule, rule->head, words.before.start, words.after.end),
                     cell_of(rule, rule->right, words.between.end, words.after.start), factor, way);
    } else {
        flow = sum_lanes(add_row(rule, words.before.start, words.between.end, factor, way));
    }
    if (way == OUTSIDE) {
        fixed[rule->outside] += rule->weight * flow;
    }
    return flow * *fixed;
}

/* X v X:  H[s][e] += weight * L[s][v.start] * R[v.end][e] */
INLINE double apply_around(const operands *rule, direction way) {
    sd_run words = rule->words.between;
    double *right = rule->right + words.end * rule->stride;
    vector flow = {0};
    for (int row = 0; row < words.start; row += LANES) {
        double *left = cell_of(rule, rule->left, row, words.start);
        vector products[LANES];
        clear_rows(products);
        for (int column = round_down(words.end); column < rule->length; column += LANES) {
            double *head = rule->head + row * rule->stride + column;
            vector ends = rule->weight * VECTOR_AT(right + column);
            if (way != OUTSIDE) {
                add_outer_product(head, rule->stride, left, rule->stride, ends, way == BEST);
                continue;
            }
            vector outside = combine_rows(head, rule->stride, left, rule->stride, false);
            multiply_rows(products, head, rule->stride, ends, false);
            VECTOR_AT(right + rule->outside + column) += rule->weight * outside;
            flow += outside * VECTOR_AT(right + column);
        }
        if (way == OUTSIDE) {
            add_down(left + rule->outside, rule->stride, fold(products, false), false);
        }
    }
    return sum_lanes(flow);
}

/* v X X:  H[v.start][e] += weight * sum over m of L[v.end][m] * R[m][e] */
INLINE double apply_after_words(const operands *rule, direction way) {
    sd_run words = rule->words.before;
    double *head = rule->head + words.start * rule->stride;
    double *left = rule->left + words.end * rule->stride;
    vector flow = {0};
    for (int middle = round_down(words.end); middle < rule->length - 1; middle += LANES) {
        vector products[LANES];
        clear_rows(products);
        for (int column = middle; column < rule->length; column += LANES) {
            double *right = rule->right + (middle + 1) * rule->stride + column;
            if (way != OUTSIDE) {
                vector ends = combine_rows(right, rule->stride, left + middle, 1, way == BEST);
                combine_at(head + column, rule->weight * ends, way == BEST);
                continue;
            }
            vector ends = VECTOR_AT(head + column);
            multiply_rows(products, right, rule->stride, ends, false);
            add_outer_product(right + rule->outside, rule->stride, left + middle, 1,
                              rule->weight * ends, false);
        }
        if (way == OUTSIDE) {
            vector outside = fold(products, false);
            VECTOR_AT(left + rule->outside + middle) += rule->weight * outside;
            flow += outside * VECTOR_AT(left + middle);
        }
    }
    return sum_lanes(flow);
}

/* X X v:  H[s][v.end] += weight * sum over m of L[s][m] * R[m][v.start] */
INLINE double apply_before_words(const operands *rule, direction way) {
    sd_run words = rule->words.after;
    const double *right = column_of(rule, rule->right, words.start);
    for (int row = 0; way != OUTSIDE && row < words.start - 1; row += LANES) {
        vector products[LANES];
        clear_rows(products);
        for (int middle = row; middle < words.start - 1; middle += LANES) {
            multiply_rows(products, rule->left + row * rule->stride + middle, rule->stride,
                          VECTOR_AT(right + middle), way == BEST);
        }
        add_down(cell_of(rule, rule->head, row, words.end), rule->stride,
                 rule->weight * fold(products, way == BEST), way == BEST);
    }
    vector flow = {0};
    for (int middle = 0; way == OUTSIDE && middle < words.start - 1; middle += LANES) {
        vector outside = {0};
        for (int row = 0; row <= middle; row += LANES) {
            const double *head = cell_of(rule, rule->head, row, words.end);
            double *left = rule->left + row * rule->stride + middle;
            outside += combine_rows(left, rule->stride, head, rule->stride, false);
            add_outer_product(left + rule->outside, rule->stride, head, rule->stride,
                              rule->weight * VECTOR_AT(right + middle), false);
        }
        add_down(cell_of(rule, rule->right, middle + 1, words.start) + rule->outside, rule->stride,
                 rule->weight * outside, false);
        flow += outside * VECTOR_AT(right + middle);
    }
    return sum_lanes(flow);
}

/* u X X v:  H[u.start][v.end] += weight * sum over m of L[u.end][m] * R[m][v.start] */
INLINE double apply_between_words(const operands *rule, direction way) {
    sd_shape words = rule->words;
    double *head = cell_of(rule, rule->head, words.before.start, words.after.end);
    double total = 0;
    for (int middle = words.before.end + 1; middle < words.after.start; middle++) {
        double *left = cell_of(rule, rule->left, words.before.end, middle);
        double *right = cell_of(rule, rule->right, middle, words.after.start);
        combine_into(&total, *left * *right, way == BEST);
        if (way == OUTSIDE) {
            left[rule->outside] += rule->weight * *head * *right;
            right[rule->outside] += rule->weight * *head * *left;
        }
    }
    if (way != OUTSIDE) {
        combine_into(head, rule->weight * total, way == BEST);
    }
    return *head * total;
}

/* X X, of a source with words: a row at a time. */
INLINE double apply_without_words(operands rule, direction way) {
    double flow = 0;
    for (int16_t start = 0; start < rule.length - 1; start++) {
        rule.words.before = (sd_run){start, start};
        flow += apply_after_words(&rule, way);
    }
    return flow;
}

INLINE double apply_two_gaps(const operands *rule, direction way) {
    bool before = sd_run_is_placed(rule->words.before);
    bool after = sd_run_is_placed(rule->words.after);
    if (sd_run_is_placed(rule->words.between)) {
        return before || after ? apply_with_cell(rule, way) : apply_around(rule, way);
    }
    if (before) {
        return after ? apply_between_words(rule, way) : apply_after_words(rule, way);
    }
    return after ? apply_before_words(rule, way) : apply_without_words(*rule, way);
}

#endif
