/* Prints rules as text. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/buffer.h"
#include "base/pair.h"
#include "grammar/packing.h"

enum {
    NUMBER_BYTES = 32
};

/* The child whose rules, with its descendants', include this rule. */
static const sd_node *child_holding(const sd_table *table, const sd_node *node, uint32_t rule) {
    const sd_node *child = table->nodes + node->first_child;
    for (uint32_t count = node[1].first_child - node->first_child; count > 1; count -= count / 2) {
        child += child[count / 2].first_rule <= rule ? count / 2 : 0;
    }
    return child;
}

/* Writes a rule's source and returns its node. */
static const sd_node *find_source(const sd_table *table, uint32_t rule, sd_symbol *symbols,
                                  int *length) {
    sd_symbol key[SD_LONGEST_SENTENCE];
    const sd_node *node = table->nodes;
    int key_length = 0;
    sd_symbol gaps = 0;
    *length = 0;
    while (rule - node->first_rule >= node->rule_count) {
        node = child_holding(table, node, rule);
        if (node->symbol == SD_KEY_LEAD) {
            symbols[(*length)++] = gaps++;
        } else {
            key[key_length++] = node->symbol;
        }
    }
    for (int position = 0; position < key_length; position++) {
        symbols[(*length)++] = key[position] == SD_KEY_GAP ? gaps++ : key[position];
    }
    return node;
}

static sd_status put_string(sd_buffer *text, const sd_strings *strings, size_t index) {
    return sd_buffer_append(text, strings->bytes + strings->starts[index],
                            strings->starts[index + 1] - strings->starts[index]);
}

static sd_status put_side(sd_buffer *text, const sd_rule_style *style, const sd_strings *words,
                          const sd_symbol *symbols, int length) {
    for (int position = 0; position < length; position++) {
        SD_TRY(put_string(text, words, symbols[position]));
        SD_TRY(sd_buffer_append(text, " ", 1));
    }
    return style->moses ? sd_buffer_append(text, "[X] ||| ", 8) : sd_buffer_append(text, "||| ", 4);
}

/* Six decimals without trailing zeros: many times faster than printf. */
static sd_status put_decimal(sd_buffer *text, double value) {
    char digits[NUMBER_BYTES];
    char *end = digits + NUMBER_BYTES;
    char *start = end;
    uint64_t millionths = (uint64_t)(fabs(value) * 1e6 + 0.5);
    bool negative = value < 0 && millionths > 0;
    int decimals = 6;
    for (; decimals > 0 && millionths % 10 == 0; decimals--) {
        millionths /= 10;
    }
    for (int place = 0; place <= decimals || millionths > 0; place++) {
        if (place == decimals && place > 0) {
            *--start = '.';
        }
        *--start = (char)('0' + millionths % 10);
        millionths /= 10;
    }
    if (negative) {
        *--start = '-';
    }
    return sd_buffer_append(text, start, (size_t)(end - start));
}

static sd_status put_features(sd_buffer *text, const sd_rule_style *style, const double *values) {
    for (size_t feature = 0; feature < style->feature_count; feature++) {
        SD_TRY(put_string(text, &style->feature_names, feature));
        if (style->digits == 0 && fabs(values[feature]) < 1e9) {
            SD_TRY(put_decimal(text, values[feature]));
        } else {
            char digits[NUMBER_BYTES];
            int size = snprintf(digits, sizeof digits, "%.*g", style->digits, values[feature]);
            SD_TRY(sd_buffer_append(text, digits, (size_t)size));
        }
        SD_TRY(sd_buffer_append(text, " ", 1));
    }
    return SD_OK;
}

static sd_status put_gap_links(sd_buffer *text, sd_pair rule) {
    SD_TRY(sd_buffer_append(text, "|||", 3));
    for (int source = 0; source < rule.source_length; source++) {
        for (int target = 0; rule.source[source] < SD_FIRST_WORD && target < rule.target_length;
             target++) {
            if (rule.target[target] == rule.source[source]) {
                char link[NUMBER_BYTES];
                int size = snprintf(link, sizeof link, " %d-%d", source, target);
                SD_TRY(sd_buffer_append(text, link, (size_t)size));
            }
        }
    }
    return sd_buffer_append(text, " |||", 4);
}

static sd_status put_rule(sd_buffer *text, const sd_rule_style *style, sd_pair rule,
                          const double *values) {
    if (!style->moses) {
        SD_TRY(sd_buffer_append(text, "[X] ||| ", 8));
    }
    SD_TRY(put_side(text, style, &style->source_words, rule.source, rule.source_length));
    SD_TRY(put_side(text, style, &style->target_words, rule.target, rule.target_length));
    SD_TRY(put_features(text, style, values));
    if (style->moses) {
        SD_TRY(put_gap_links(text, rule));
    } else {
        text->size--;
    }
    return sd_buffer_append(text, "\n", 1);
}

sd_status sd_table_format(const sd_table *table, const sd_rule_style *style, const uint32_t *rules,
                          const double *values, size_t count, sd_buffer *text) {
    sd_symbol source[SD_LONGEST_SENTENCE];
    sd_symbol target[SD_LONGEST_SENTENCE];
    int source_length = 0;
    const sd_node *node = table->nodes;
    for (size_t line = 0; line < count; line++) {
        if (rules[line] - node->first_rule >= node->rule_count) {
            node = find_source(table, rules[line], source, &source_length);
        }
        sd_pair rule = {source, target, source_length, sd_table_target(table, rules[line], target)};
        SD_TRY(put_rule(text, style, rule, values + line * style->feature_count));
    }
    return SD_OK;
}
