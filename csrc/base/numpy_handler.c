/* The layout is numpy's, and part of its stable interface (NEP 49). */
#include "sdmtd/memory.h"

typedef struct {
    char name[127];
    uint8_t version;
    void *context;
    void *(*allocate)(void *context, size_t bytes);
    void *(*zeros)(void *context, size_t count, size_t size);
    void *(*resize)(void *context, void *block, size_t bytes);
    void (*release)(void *context, void *block, size_t bytes);
} handler;

static void *allocate(void *context, size_t bytes) {
    (void)context;
    return sd_memory_resize(NULL, bytes);
}

static void *zeros(void *context, size_t count, size_t size) {
    (void)context;
    return sd_memory_zeros(count, size);
}

static void *resize(void *context, void *block, size_t bytes) {
    (void)context;
    return sd_memory_resize(block, bytes);
}

static void release(void *context, void *block, size_t bytes) {
    (void)context;
    (void)bytes;
    sd_memory_free(block);
}

void *sd_memory_numpy_handler(void) {
    static handler functions = {"sdmtd", 1, NULL, allocate, zeros, resize, release};
    return &functions;
}
