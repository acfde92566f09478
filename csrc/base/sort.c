#include "base/sort.h"

#include "base/buffer.h"

enum {
    DIGIT_BITS = 11,
    DIGITS = 1 << DIGIT_BITS,
    FEW = 128
};

static void sort_by_insertion(sd_keyed *items, size_t count) {
    for (size_t next = 1; next < count; next++) {
        sd_keyed item = items[next];
        size_t place = next;
        for (; place > 0 && items[place - 1].key > item.key; place--) {
            items[place] = items[place - 1];
        }
        items[place] = item;
    }
}

static void sort_by_digit(const sd_keyed *from, sd_keyed *to, size_t count, int shift) {
    size_t places[DIGITS + 1] = {0};
    for (size_t item = 0; item < count; item++) {
        places[(from[item].key >> shift) % DIGITS + 1]++;
    }
    for (size_t digit = 0; digit < DIGITS; digit++) {
        places[digit + 1] += places[digit];
    }
    for (size_t item = 0; item < count; item++) {
        to[places[(from[item].key >> shift) % DIGITS]++] = from[item];
    }
}

sd_status sd_sort_keyed(sd_buffer *items) {
    size_t count = SD_COUNT(items, sd_keyed);
    if (count <= FEW) {
        sort_by_insertion(items->data, count);
        return SD_OK;
    }
    const sd_keyed *unsorted = items->data;
    sd_buffer spare = {0};
    if (SD_EXTEND(&spare, sd_keyed, count) == NULL) {
        return SD_NO_MEMORY;
    }
    uint64_t varying = 0;
    for (size_t item = 0; item < count; item++) {
        varying |= unsorted[item].key ^ unsorted[0].key;
    }
    while (varying != 0) {
        int shift = __builtin_ctzll(varying);
        sort_by_digit(items->data, spare.data, count, shift);
        varying &= ~((uint64_t)(DIGITS - 1) << shift);
        sd_buffer sorted = spare;
        spare = *items;
        *items = sorted;
    }
    sd_buffer_free(&spare);
    return SD_OK;
}

float sd_select_rank(float *values, size_t count, size_t rank) {
    for (;;) {
        float pivot = values[count / 2];
        size_t above = 0;
        size_t below = 0;
        for (size_t index = 0; index < count; index++) {
            above += values[index] > pivot;
            below += values[index] < pivot;
        }
        if (rank >= above && rank < count - below) {
            return pivot;
        }
        bool keep_above = rank < above;
        rank -= keep_above ? 0 : count - below;
        size_t kept = 0;
        for (size_t index = 0; index < count; index++) {
            float value = values[index];
            values[kept] = value;
            kept += keep_above ? value > pivot : value < pivot;
        }
        count = kept;
    }
}
