#include "lm/query.h"

void sd_lm_score(const sd_lm *model, const uint32_t *words, size_t length, float *scores) {
    uint32_t matched = SD_LM_BEGIN;
    for (size_t position = 0; position <= length; position++) {
        uint32_t word = position < length ? words[position] : SD_LM_END;
        scores[position] = 0;
        matched = sd_lm_match(model, sd_lm_state_after(model, matched), word, &scores[position]);
    }
}
