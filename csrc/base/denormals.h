/* Scores too small to matter would be denormal, which x86 computes a hundred times slower. */
#ifndef SD_BASE_DENORMALS_H
#define SD_BASE_DENORMALS_H

#include <fenv.h>

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

/* Makes them 0 on this thread, until fesetenv is given `earlier`. */
static inline void sd_flush_denormals(fenv_t *earlier) {
    fegetenv(earlier);
#if defined(__x86_64__)
    _MM_SET_FLUSH_ZERO_MODE(_MM_FLUSH_ZERO_ON);
#endif
}

#endif
