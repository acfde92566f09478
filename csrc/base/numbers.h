/* Small arithmetic that C leaves out. */
#ifndef SD_BASE_NUMBERS_H
#define SD_BASE_NUMBERS_H

#include <stdint.h>

static inline int sd_min(int first, int second) {
    return first < second ? first : second;
}

static inline int sd_max(int first, int second) {
    return first > second ? first : second;
}

/* Unlike fmax these compile to one instruction; they do not treat NaN specially. */
static inline double sd_larger(double first, double second) {
    return first > second ? first : second;
}

static inline float sd_larger_float(float first, float second) {
    return first > second ? first : second;
}

/* Folds a value into a running hash. All 64 bits of the result are usable. */
static inline uint64_t sd_hash(uint64_t hash, uint64_t value) {
    hash = (hash ^ value) * UINT64_C(0x9E3779B97F4A7C15);
    return hash ^ (hash >> 32);
}

/* The first of the sorted values that is not below the key, found without branches. */
static inline const uint32_t *sd_lower_bound(const uint32_t *values, uint64_t count, uint32_t key) {
    while (count > 1) {
        uint64_t half = count / 2;
        values += values[half - 1] < key ? half : 0;
        count -= half;
    }
    return values + (count == 1 && *values < key);
}

#endif
