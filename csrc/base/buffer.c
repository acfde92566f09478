#include "base/buffer.h"

#include <string.h>

sd_status sd_buffer_grow(sd_buffer *buffer, size_t room) {
    size_t needed = buffer->size + room + 64;
    size_t capacity = needed > 2 * buffer->capacity ? needed : 2 * buffer->capacity;
    void *data = sd_memory_resize(buffer->data, capacity);
    if (data == NULL) {
        return SD_NO_MEMORY;
    }
    buffer->data = data;
    buffer->capacity = capacity;
    return SD_OK;
}

void *sd_buffer_zeros(sd_buffer *buffer, size_t bytes) {
    buffer->size = 0;
    void *data = sd_buffer_extend(buffer, bytes);
    return data == NULL ? NULL : memset(data, 0, bytes);
}

void sd_buffer_free(sd_buffer *buffer) {
    sd_memory_free(buffer->data);
    *buffer = (sd_buffer){0};
}
