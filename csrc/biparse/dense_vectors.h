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

INLINE int round_down(int column) {
    return column & -LANES;
}

#endif
