/* Vectors of LANES doubles. A file that includes this defines LANES, and TARGET: the instruction
 * set, as a function attribute. */
#ifndef SD_BIPARSE_DENSE_VECTORS_H
#define SD_BIPARSE_DENSE_VECTORS_H

#include "biparse/dense.h"

typedef double vector __attribute__((vector_size(8 * LANES), may_alias));
typedef int64_t mask __attribute__((vector_size(8 * LANES)));

#define INLINE TARGET static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 8")
#define VECTOR_AT(pointer) (*(vector *)(pointer))

INLINE vector combine(vector old, vector added, bool best) {
    if (!best) {
        return old + added;
    }
    mask higher = added > old;
    return (vector)(((mask)added & higher) | ((mask)old & ~higher));
}

INLINE void combine_into(double *old, double added, bool best) {
    *old = best ? sd_larger(*old, added) : *old + added;
}

INLINE double sum_lanes(vector values) {
    double halves[LANES / 2];
    UNROLLED for (int lane = 0; lane < LANES / 2; lane++) {
        halves[lane] = values[lane] + values[lane + LANES / 2];
    }
    double total = halves[0];
    UNROLLED for (int lane = 1; lane < LANES / 2; lane++) {
        total += halves[lane];
    }
    return total;
}

INLINE void combine_at(double *place, vector added, bool best) {
    VECTOR_AT(place) = combine(VECTOR_AT(place), added, best);
}

/* A tile is LANES vectors that lie `stride` apart. Its scalars, one a row, lie `step` apart. */
INLINE void add_outer_product(double *tile, ptrdiff_t stride, const double *scalars, ptrdiff_t step,
                              vector values, bool best) {
    UNROLLED for (int line = 0; line < LANES; line++) {
        combine_at(tile + line * stride, scalars[line * step] * values, best);
    }
}

INLINE vector combine_rows(const double *tile, ptrdiff_t stride, const double *scalars,
                           ptrdiff_t step, bool best) {
    vector sums[2] = {{0}};
    UNROLLED for (int line = 0; line < LANES; line++) {
        vector term = scalars[line * step] * VECTOR_AT(tile + line * stride);
        sums[line % 2] = line < 2 ? term : combine(sums[line % 2], term, best);
    }
    return combine(sums[0], sums[1], best);
}

/* An initialiser would become a call of memset, and keep them out of the registers. */
INLINE void clear_rows(vector *rows) {
    UNROLLED for (int line = 0; line < LANES; line++) {
        rows[line] = (vector){0};
    }
}

INLINE void multiply_rows(vector *products, const double *tile, ptrdiff_t stride, vector values,
                          bool best) {
    UNROLLED for (int line = 0; line < LANES; line++) {
        products[line] = combine(products[line], VECTOR_AT(tile + line * stride) * values, best);
    }
}

INLINE void add_down(double *column, ptrdiff_t stride, vector values, bool best) {
    UNROLLED for (int line = 0; line < LANES; line++) {
        combine_into(column + line * stride, values[line], best);
    }
}

/* One step of transposing: two vectors trade the blocks of `width` lanes that are off the
 * diagonal. */
INLINE void trade(vector *first, vector *second, int width) {
    mask picks;
    UNROLLED for (int lane = 0; lane < LANES; lane++) {
        picks[lane] = lane & width ? lane - width + LANES : lane;
    }
    vector traded = __builtin_shuffle(*first, *second, picks);
    *second = __builtin_shuffle(*first, *second, picks + width);
    *first = traded;
}

INLINE void transpose(vector *rows) {
    UNROLLED for (int width = 1; width < LANES; width *= 2) {
        UNROLLED for (int line = 0; line < LANES; line++) {
            if (!(line & width)) {
                trade(rows + line, rows + line + width, width);
            }
        }
    }
}

/* Lane k of the result combines the lanes of rows[k]. The rows are spoilt. */
INLINE vector fold(vector *rows, bool best) {
    UNROLLED for (int width = 1; width < LANES; width *= 2) {
        UNROLLED for (int line = 0; line < LANES; line += 2 * width) {
            trade(rows + line, rows + line + width, width);
            rows[line] = combine(rows[line], rows[line + width], best);
        }
    }
    return rows[0];
}

INLINE int round_down(int column) {
    return column & -LANES;
}

#endif
