/* Appending to an sd_buffer. Growing a buffer moves it, so pointers into it die. */
#ifndef SD_BASE_BUFFER_H
#define SD_BASE_BUFFER_H

#include <stdbool.h>

#include "sdmtd/memory.h"

/* Returns from the calling function unless the call gives SD_OK. */
#define SD_TRY(call)                                                                               \
    do {                                                                                           \
        sd_status tried = (call);                                                                  \
        if (tried != SD_OK) {                                                                      \
            return tried;                                                                          \
        }                                                                                          \
    } while (0)

#define SD_COUNT(buffer, type) ((buffer)->size / sizeof(type))
#define SD_EXTEND(buffer, type, count) ((type *)sd_buffer_extend(buffer, (count) * sizeof(type)))
#define SD_ZEROS(buffer, type, count) ((type *)sd_buffer_zeros(buffer, (count) * sizeof(type)))
#define SD_PUSH(buffer, value) sd_buffer_append(buffer, &(value), sizeof(value))

sd_status sd_buffer_grow(sd_buffer *buffer, size_t room);

/* Makes room for that many more bytes without changing the size. */
static inline sd_status sd_buffer_reserve(sd_buffer *buffer, size_t room) {
    return buffer->capacity - buffer->size > room ? SD_OK : sd_buffer_grow(buffer, room);
}

/* Adds bytes, not initialised, and returns the first of them, or NULL without memory. */
static inline void *sd_buffer_extend(sd_buffer *buffer, size_t bytes) {
    if (sd_buffer_reserve(buffer, bytes) != SD_OK) {
        return NULL;
    }
    buffer->size += bytes;
    return (char *)buffer->data + buffer->size - bytes;
}

static inline sd_status sd_buffer_append(sd_buffer *buffer, const void *data, size_t bytes) {
    void *place = sd_buffer_extend(buffer, bytes);
    if (place == NULL) {
        return SD_NO_MEMORY;
    }
    __builtin_memcpy(place, data, bytes);
    return SD_OK;
}

/* Replaces the contents by that many zero bytes and returns them, or NULL without memory. */
void *sd_buffer_zeros(sd_buffer *buffer, size_t bytes);

#endif
