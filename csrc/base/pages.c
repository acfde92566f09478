#define _DEFAULT_SOURCE
#include "base/pages.h"

#include <stdint.h>
#include <sys/mman.h>

enum {
    PAGE = 4096,
    HUGE_PAGE = 2 << 20
};

void sd_prefer_huge_pages(void *memory, size_t bytes) {
    if (bytes >= 2 * HUGE_PAGE) {
        uintptr_t start = (uintptr_t)memory / PAGE * PAGE;
        (void)madvise((void *)start, (uintptr_t)memory + bytes - start, MADV_HUGEPAGE);
    }
}
