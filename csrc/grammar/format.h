/* What printing any kind of rule needs. */
#ifndef SD_GRAMMAR_FORMAT_H
#define SD_GRAMMAR_FORMAT_H

#include <string.h>

#include "base/buffer.h"
#include "sdmtd/grammar.h"

static inline sd_status sd_put(sd_buffer *text, const char *piece) {
    return sd_buffer_append(text, piece, strlen(piece));
}

static inline sd_status sd_put_string(sd_buffer *text, const sd_strings *strings, size_t index) {
    return sd_buffer_append(text, strings->bytes + strings->starts[index],
                            strings->starts[index + 1] - strings->starts[index]);
}

/* With up to six decimals. */
sd_status sd_put_decimal(sd_buffer *text, double value);

/* With a space after each. */
sd_status sd_put_features(sd_buffer *text, const sd_rule_style *style, const double *values);

#endif
