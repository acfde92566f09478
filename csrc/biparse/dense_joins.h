/* Glue and swap on the dense chart: products of triangular matrices, indexed [start][end].
 *
 * A square tile of the result stays in registers while all the splits of a span, or all its
 * parents, add to it. The terms that meet the diagonal are unrolled, and skip the rows that would
 * get 0. */
#ifndef SD_BIPARSE_DENSE_JOINS_H
#define SD_BIPARSE_DENSE_JOINS_H

#include "biparse/dense_vectors.h"

/* Hides how a pointer was reached. The compiler would else keep every offset from it on the stack,
 * where now they are constants in the instructions. */
INLINE const double *base(const double *pointer) {
    __asm__("" : "+r"(pointer));
    return pointer;
}

/* Rows [first, end) of the tile get their scalar times the vector. The scalars are `step` apart. */
INLINE void add_term(vector *sums, const double *scalars, ptrdiff_t step, const double *row,
                     int first, int end, bool best) {
    vector values = VECTOR_AT(row);
    UNROLLED for (int line = first; line < end; line++) {
        sums[line] = combine(sums[line], scalars[line * step] * values, best);
    }
}

INLINE void add_tile(double *out, ptrdiff_t stride, const vector *sums, double weight, bool best) {
    UNROLLED for (int line = 0; line < LANES; line++) {
        VECTOR_AT(out + line * stride) =
            combine(VECTOR_AT(out + line * stride), weight * sums[line], best);
    }
}

/* head[s][e] += glue * sum over m of A[s][m] * B[m][e] + swap * sum over m of B[s][m] * A[m][e]
 * where A and B are the two parts of each split. */
INLINE void join_tile(const sd_dense *chart, const sd_matrix_pair *splits, int count, double *head,
                      ptrdiff_t stride, int row, int column, bool best) {
    vector glued[LANES] = {{0}};
    vector swapped[LANES] = {{0}};
    int terms = sd_min(column + LANES, chart->length) - 1 - row;
    ptrdiff_t corner = row * stride + row;
    ptrdiff_t below = (row + 1) * stride + column;
    for (const sd_matrix_pair *split = splits; split < splits + count; split++) {
        const double *scalars[2] = {base(split->first + corner), base(split->second + corner)};
        const double *rows[2] = {base(split->first + below), base(split->second + below)};
        UNROLLED for (int term = 0; term < LANES - 1; term++) {
            add_term(glued, scalars[0] + term, stride, rows[1] + term * stride, 0, term + 1, best);
            add_term(swapped, scalars[1] + term, stride, rows[0] + term * stride, 0, term + 1,
                     best);
        }
        for (int term = LANES - 1; term < terms; term++) {
            add_term(glued, scalars[0] + term, stride, rows[1] + term * stride, 0, LANES, best);
            add_term(swapped, scalars[1] + term, stride, rows[0] + term * stride, 0, LANES, best);
        }
    }
    add_tile(head + row * stride + column, stride, glued, chart->glue, best);
    add_tile(head + row * stride + column, stride, swapped, chart->swap, best);
}

/* With P a parent's outside matrix and S the sibling's inside one, as the target's left part
 *     outside[s][m] += weights[0] * sum over e of P[s][e] * S[m][e]
 * and as its right part
 *     outside[m][e] += weights[1] * sum over s of P[s][e] * S[s][m]
 * Returns the first of these sums against the inside matrix. */
INLINE vector pull_tile(const sd_dense *chart, const sd_matrix_pair *parents, int count,
                        double *inside, const double *weights, ptrdiff_t stride, int row,
                        int column) {
    vector as_left[LANES] = {{0}};
    vector as_right[LANES] = {{0}};
    for (const sd_matrix_pair *pair = parents; pair < parents + count; pair++) {
        const double *parent = base(pair->first + row * stride + column);
        const double *sibling = base(pair->second + row * stride + row);
        const double *transposed =
            base(pair->second + SD_TRANSPOSED * chart->size + column * stride + column);
        if (row == column) {
            UNROLLED for (int term = 0; term < LANES - 1; term++) {
                add_term(as_left, parent + term + 1, stride, transposed + (term + 1) * stride, 0,
                         term + 1, false);
                add_term(as_right, sibling + term * stride, 1, parent + term * stride, term,
                         LANES - 1, false);
            }
        } else {
            UNROLLED for (int term = 0; term < LANES; term++) {
                add_term(as_right, sibling + term * stride, 1, parent + term * stride, term, LANES,
                         false);
            }
        }
        for (int term = row == column ? LANES : 1; term < chart->length - column; term++) {
            add_term(as_left, parent + term, stride, transposed + term * stride, 0, LANES, false);
        }
        for (int term = -row; term < 0; term++) {
            add_term(as_right, sibling + term * stride, 1, parent + term * stride, 0, LANES, false);
        }
    }
    double *corner = inside + row * stride + column;
    vector flow = {0};
    UNROLLED for (int line = 0; line < LANES; line++) {
        flow += as_left[line] * VECTOR_AT(corner + line * stride);
    }
    add_tile(corner + SD_OUTSIDE * chart->size, stride, as_left, weights[0], false);
    add_tile(corner + SD_OUTSIDE * chart->size + stride, stride, as_right, weights[1], false);
    return flow;
}

INLINE void join_tiles(const sd_dense *chart, const sd_matrix_pair *splits, int count, double *head,
                       ptrdiff_t stride, bool best) {
    for (int row = 0; row < chart->length - 1; row += LANES) {
        for (int column = row; column < chart->length; column += LANES) {
            join_tile(chart, splits, count, head, stride, row, column, best);
        }
    }
}

INLINE double pull_tiles(const sd_dense *chart, const sd_matrix_pair *parents, int count,
                         double *inside, const double *weights, ptrdiff_t stride) {
    vector flow = {0};
    for (int row = 0; row < chart->length - 1; row += LANES) {
        for (int column = row; column < chart->length; column += LANES) {
            flow += pull_tile(chart, parents, count, inside, weights, stride, row, column);
        }
    }
    return sum_lanes(flow);
}

/* With the usual strides as constants, a scalar's address needs no register of its own. */
#define WITH_STRIDE(call)                                                                          \
    (chart->stride == 16   ? call(16)                                                              \
     : chart->stride == 24 ? call(24)                                                              \
     : chart->stride == 32 ? call(32)                                                              \
                           : call(chart->stride))

TARGET static void join(const sd_dense *chart, const sd_matrix_pair *splits, int count,
                        double *head, bool best) {
#define JOIN(stride) join_tiles(chart, splits, count, head, stride, false)
    if (best) {
        join_tiles(chart, splits, count, head, chart->stride, true);
    } else {
        WITH_STRIDE(JOIN);
    }
}

TARGET static double pull(const sd_dense *chart, const sd_matrix_pair *parents, int count,
                          double *inside, const double *weights) {
#define PULL(stride) pull_tiles(chart, parents, count, inside, weights, stride)
    return WITH_STRIDE(PULL);
}

#endif
