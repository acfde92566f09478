#include "sdmtd/base.h"

enum {
    LOOK_AHEAD = 16
};

void sd_sums_add(int64_t *sums, const uint32_t *indices, const double *values, size_t count,
                 double unit) {
    for (size_t entry = 0; entry < count; entry++) {
        if (entry + LOOK_AHEAD < count) {
            __builtin_prefetch(&sums[indices[entry + LOOK_AHEAD]], 1);
        }
        double scaled = values[entry] * unit;
        sums[indices[entry]] += (int64_t)(scaled < 0 ? scaled - 0.5 : scaled + 0.5);
    }
}
