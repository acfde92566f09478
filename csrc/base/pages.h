/* A hint to the kernel about large allocations. */
#ifndef SD_BASE_PAGES_H
#define SD_BASE_PAGES_H

#include <stddef.h>

/* Asks for huge pages, which spare a large table most of its page faults and TLB misses. */
void sd_prefer_huge_pages(void *memory, size_t bytes);

#endif
