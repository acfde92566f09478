/* The tokens that the sides of tree rules are made of. */
#ifndef SD_GHKM_TOKENS_H
#define SD_GHKM_TOKENS_H

#include "base/numbers.h"
#include "sdmtd/ghkm.h"

static inline uint32_t sd_token(uint32_t kind, uint32_t value) {
    return SD_TOKEN_KINDS * value + kind;
}

static inline uint32_t sd_token_kind(uint32_t token) {
    return token % SD_TOKEN_KINDS;
}

static inline uint32_t sd_token_value(uint32_t token) {
    return token / SD_TOKEN_KINDS;
}

static inline uint64_t sd_tokens_hash(const uint32_t *tokens, size_t count) {
    uint64_t hash = sd_hash(UINT64_C(0x243F6A8885A308D3), count);
    for (size_t place = 0; place < count; place++) {
        hash = sd_hash(hash, tokens[place]);
    }
    return hash;
}

#endif
