/* The byte code of a table's targets. */
#ifndef SD_GRAMMAR_PACKING_H
#define SD_GRAMMAR_PACKING_H

#include "sdmtd/grammar.h"

enum {
    SD_PACKED_SYMBOL_BYTES = 5
};

static inline uint8_t *sd_pack_symbol(uint8_t *out, sd_symbol symbol) {
    for (; symbol >= 128; symbol >>= 7) {
        *out++ = (uint8_t)(symbol | 128);
    }
    *out++ = (uint8_t)symbol;
    return out;
}

static inline sd_symbol sd_unpack_symbol(const uint8_t **cursor) {
    sd_symbol symbol = 0;
    for (int shift = 0;; shift += 7) {
        uint8_t byte = *(*cursor)++;
        symbol |= (sd_symbol)(byte & 127) << shift;
        if (byte < 128) {
            return symbol;
        }
    }
}

/* Writes a rule's target, at most SD_LONGEST_SENTENCE symbols, and returns its length. */
static inline int sd_table_target(const sd_table *table, size_t rule, sd_symbol *symbols) {
    const uint8_t *cursor = table->targets + table->target_starts[rule];
    const uint8_t *end = table->targets + table->target_starts[rule + 1];
    int length = 0;
    while (cursor < end) {
        symbols[length++] = sd_unpack_symbol(&cursor);
    }
    return length;
}

#endif
