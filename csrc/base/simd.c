#include "sdmtd/base.h"

sd_simd sd_simd_best(void) {
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx512f")) {
        return SD_SIMD_AVX512;
    }
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
        return SD_SIMD_AVX2;
    }
#endif
    return SD_SIMD_PORTABLE;
}
