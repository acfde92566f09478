#include "base/buffer.h"

#include <stdlib.h>
#include <string.h>

#include "base/pages.h"

sd_status sd_buffer_grow(sd_buffer *buffer, size_t room) {
    size_t needed = buffer->size + room + 64;
    size_t capacity = needed > 2 * buffer->capacity ? needed : 2 * buffer->capacity;
    void *data = realloc(buffer->data, capacity);
    if (data == NULL) {
        return SD_NO_MEMORY;
    }
    sd_prefer_huge_pages(data, capacity);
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
    free(buffer->data);
    *buffer = (sd_buffer){0};
}
