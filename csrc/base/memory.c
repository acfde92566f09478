#define _GNU_SOURCE
#include "sdmtd/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum {
    PAGE = 4096,
    LARGE = 1 << 20,
    HUGE_PAGE = 2 << 20
};

/* Lies before each block, and keeps malloc's alignment. */
typedef struct {
    _Alignas(max_align_t) size_t bytes; /* with itself */
    bool is_spilled;
} header;

static struct {
    atomic_size_t allowance;
    atomic_size_t held;
    atomic_uint_least64_t spilled;
    atomic_int error;
    pthread_mutex_t folder_lock;
    char folder[PATH_MAX];
} budget = {.allowance = SIZE_MAX, .folder_lock = PTHREAD_MUTEX_INITIALIZER};

void sd_memory_limit(size_t allowance, const char *folder) {
    pthread_mutex_lock(&budget.folder_lock);
    snprintf(budget.folder, sizeof budget.folder, "%s", folder);
    pthread_mutex_unlock(&budget.folder_lock);
    budget.allowance = allowance;
}

uint64_t sd_memory_spilled(void) {
    return budget.spilled;
}

int sd_memory_take_error(void) {
    return atomic_exchange(&budget.error, 0);
}

static size_t counted(size_t bytes) {
    return bytes >= LARGE ? bytes : 0;
}

/* Not every file system has files that never had a name. */
static int open_nameless(void) {
    char path[PATH_MAX + 16];
    pthread_mutex_lock(&budget.folder_lock);
    int file = open(budget.folder, O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
    snprintf(path, sizeof path, "%s/spill-XXXXXX", budget.folder);
    pthread_mutex_unlock(&budget.folder_lock);
    if (file < 0 && (file = mkostemp(path, O_CLOEXEC)) >= 0) {
        unlink(path);
    }
    return file;
}

/* The room is taken at once, as a full disk would otherwise show as a signal at some later write.
 */
static header *map_file(size_t bytes) {
    int file = open_nameless();
    if (file < 0) {
        budget.error = errno;
        return NULL;
    }
    void *map = MAP_FAILED;
    if ((budget.error = posix_fallocate(file, 0, (off_t)bytes)) == 0) {
        map = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    }
    close(file);
    budget.spilled += map == MAP_FAILED ? 0 : bytes;
    return map == MAP_FAILED ? NULL : map;
}

/* Huge pages spare a large table most of its page faults and TLB misses. */
static void prefer_huge_pages(header *block) {
    if (block->bytes >= 2 * HUGE_PAGE) {
        uintptr_t start = (uintptr_t)block / PAGE * PAGE;
        (void)madvise((void *)start, (uintptr_t)block + block->bytes - start, MADV_HUGEPAGE);
    }
}

static void *in_memory(header *block, size_t bytes, size_t earlier_bytes) {
    if (block == NULL) {
        return NULL;
    }
    *block = (header){bytes, false};
    if (counted(bytes) != counted(earlier_bytes)) {
        budget.held += counted(bytes) - counted(earlier_bytes);
    }
    prefer_huge_pages(block);
    return block + 1;
}

static bool fits(size_t bytes, size_t earlier_bytes) {
    return bytes < LARGE || budget.held - counted(earlier_bytes) + bytes <= budget.allowance;
}

/* Filled with zeros. */
static void *in_file(size_t bytes) {
    header *block = map_file(bytes);
    if (block == NULL) {
        return NULL;
    }
    *block = (header){bytes, true};
    return block + 1;
}

void *sd_memory_zeros(size_t count, size_t size) {
    if (size > 0 && count > PTRDIFF_MAX / size) {
        return NULL;
    }
    size_t bytes = count * size + sizeof(header);
    return fits(bytes, 0) ? in_memory(calloc(1, bytes), bytes, 0) : in_file(bytes);
}

void *sd_memory_resize(void *block, size_t bytes) {
    if (bytes > PTRDIFF_MAX) {
        return NULL;
    }
    header *old = block == NULL ? NULL : (header *)block - 1;
    header earlier = old == NULL ? (header){0} : *old;
    bytes += sizeof(header);
    if (!earlier.is_spilled && fits(bytes, earlier.bytes)) {
        return in_memory(realloc(old, bytes), bytes, earlier.bytes);
    }
    void *moved = sd_memory_zeros(1, bytes - sizeof(header));
    if (moved != NULL && old != NULL) {
        memcpy(moved, block, (bytes < earlier.bytes ? bytes : earlier.bytes) - sizeof(header));
        sd_memory_free(block);
    }
    return moved;
}

void sd_memory_free(void *block) {
    if (block == NULL) {
        return;
    }
    header *old = (header *)block - 1;
    if (old->is_spilled) {
        munmap(old, old->bytes);
        return;
    }
    if (counted(old->bytes) > 0) {
        budget.held -= old->bytes;
    }
    free(old);
}
