/* Prints tree rules as text. */
#include "grammar/format.h"
#include "ghkm/flat.h"

typedef struct {
    const sd_rule_style *style;
    const sd_strings *labels;
    sd_buffer *text;
} printer;

static sd_status put_left_token(const printer *out, uint32_t token, int *variables) {
    switch (sd_token_kind(token)) {
    case SD_TOKEN_OPEN:
        SD_TRY(sd_put_string(out->text, out->labels, sd_token_value(token)));
        return sd_put(out->text, "(");
    case SD_TOKEN_WORD:
        return sd_put_string(out->text, &out->style->target_words, sd_token_value(token));
    case SD_TOKEN_VARIABLE:
        SD_TRY(sd_put(out->text, "x"));
        SD_TRY(sd_put_decimal(out->text, (*variables)++));
        SD_TRY(sd_put(out->text, ":"));
        return sd_put_string(out->text, out->labels, sd_token_value(token));
    default:
        return sd_put(out->text, ")");
    }
}

static sd_status put_left(const printer *out, const sd_tree_rules *rules, uint32_t rule) {
    const uint32_t *token = rules->left_tokens + rules->left_starts[rules->lefts[rule]];
    const uint32_t *end = rules->left_tokens + rules->left_starts[rules->lefts[rule] + 1];
    for (int variables = 0; token < end; token++) {
        SD_TRY(put_left_token(out, *token, &variables));
        bool is_tight = sd_token_kind(*token) == SD_TOKEN_OPEN || token + 1 == end ||
                        token[1] == SD_TOKEN_CLOSE;
        SD_TRY(is_tight ? SD_OK : sd_put(out->text, " "));
    }
    return SD_OK;
}

static sd_status put_right(const printer *out, const sd_tree_rules *rules, uint32_t rule) {
    for (uint64_t place = rules->right_starts[rule]; place < rules->right_starts[rule + 1];
         place++) {
        uint32_t token = rules->right_tokens[place];
        SD_TRY(place > rules->right_starts[rule] ? sd_put(out->text, " ") : SD_OK);
        if (sd_is_variable(token)) {
            SD_TRY(sd_put(out->text, "x"));
            SD_TRY(sd_put_decimal(out->text, sd_token_value(token)));
        } else {
            SD_TRY(sd_put_string(out->text, &out->style->source_words, sd_token_value(token)));
        }
    }
    return SD_OK;
}

static sd_status put_xrs(const printer *out, const sd_tree_rules *rules, uint32_t rule,
                         const double *values) {
    SD_TRY(put_left(out, rules, rule));
    SD_TRY(sd_put(out->text, " -> "));
    SD_TRY(put_right(out, rules, rule));
    SD_TRY(sd_put(out->text, " ||| "));
    SD_TRY(sd_put_features(out->text, out->style, values));
    out->text->size--;
    return SD_OK;
}

/* [LABEL], or with an index above 0 [LABEL,index]. */
static sd_status put_label(const printer *out, uint32_t label, int index) {
    SD_TRY(sd_put(out->text, "["));
    SD_TRY(sd_put_string(out->text, out->labels, label));
    if (index > 0) {
        SD_TRY(sd_put(out->text, ","));
        SD_TRY(sd_put_decimal(out->text, index));
    }
    return sd_put(out->text, "]");
}

static sd_status put_flat_side(const printer *out, const sd_flat_rule *flat,
                               const sd_flat_side *side, const sd_strings *words,
                               const int *indices) {
    for (int place = 0; place < side->length; place++) {
        uint32_t value = sd_token_value(side->tokens[place]);
        if (sd_is_variable(side->tokens[place])) {
            SD_TRY(out->style->moses ? sd_put(out->text, "[X]") : SD_OK);
            SD_TRY(put_label(out, flat->labels[value], out->style->moses ? 0 : indices[value]));
        } else {
            SD_TRY(sd_put_string(out->text, words, value));
        }
        SD_TRY(sd_put(out->text, " "));
    }
    return SD_OK;
}

static sd_status put_variable_links(const printer *out, const sd_flat_rule *flat) {
    SD_TRY(sd_put(out->text, "|||"));
    for (int source = 0; source < flat->source.length; source++) {
        uint32_t token = flat->source.tokens[source];
        for (int target = 0; sd_is_variable(token) && target < flat->target.length; target++) {
            if (flat->target.tokens[target] == token) {
                SD_TRY(sd_put(out->text, " "));
                SD_TRY(sd_put_decimal(out->text, source));
                SD_TRY(sd_put(out->text, "-"));
                SD_TRY(sd_put_decimal(out->text, target));
            }
        }
    }
    return sd_put(out->text, " ||| ");
}

static sd_status put_flat(const printer *out, const sd_tree_rules *rules, uint32_t rule,
                          const double *values) {
    bool moses = out->style->moses;
    int indices[SD_LONGEST_SENTENCE];
    sd_flat_rule flat;
    sd_flatten(rules, rule, &flat);
    for (int place = 0, count = 0; place < flat.source.length; place++) {
        if (sd_is_variable(flat.source.tokens[place])) {
            indices[sd_token_value(flat.source.tokens[place])] = ++count;
        }
    }
    SD_TRY(moses ? SD_OK : put_label(out, flat.head, 0));
    SD_TRY(sd_put(out->text, moses ? "" : " ||| "));
    SD_TRY(put_flat_side(out, &flat, &flat.source, &out->style->source_words, indices));
    SD_TRY(sd_put(out->text, moses ? "[X] ||| " : "||| "));
    SD_TRY(put_flat_side(out, &flat, &flat.target, &out->style->target_words, indices));
    SD_TRY(moses ? put_label(out, flat.head, 0) : SD_OK);
    SD_TRY(sd_put(out->text, moses ? " ||| " : "||| "));
    SD_TRY(sd_put_features(out->text, out->style, values));
    SD_TRY(moses ? put_variable_links(out, &flat) : SD_OK);
    out->text->size--;
    return SD_OK;
}

static sd_status put_rule(const printer *out, sd_notation notation, const sd_tree_rules *rules,
                          uint32_t rule, const double *values) {
    if (notation == SD_NOTATION_SIDES) {
        SD_TRY(put_left(out, rules, rule));
        SD_TRY(sd_put(out->text, "\n"));
        return put_right(out, rules, rule);
    }
    return (notation == SD_NOTATION_XRS ? put_xrs : put_flat)(out, rules, rule, values);
}

sd_status sd_tree_rules_format(const sd_tree_rules *rules, const sd_tree_style *style,
                               const uint32_t *chosen, const double *values, size_t count,
                               sd_buffer *text) {
    printer out = {&style->rules, &style->labels, text};
    for (size_t line = 0; line < count; line++) {
        SD_TRY(put_rule(&out, style->notation, rules, chosen[line],
                        values + line * style->rules.feature_count));
        SD_TRY(sd_put(text, "\n"));
    }
    return SD_OK;
}
