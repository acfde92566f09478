/* Inside, outside and Viterbi over derivation forests (section 4). Scores are plain numbers, unless
 * a pair's leave the range of a double; it is then done again in logarithms. */
#include <math.h>
#include <stdbool.h>

#include "base/buffer.h"
#include "base/denormals.h"
#include "base/numbers.h"
#include "sdmtd/ghkm.h"

static const double SAFE_SCORE = 1e250;

typedef enum {
    PLAIN,
    LOG_SUM,
    LOG_MAX
} semiring;

/* One pair's. */
typedef struct {
    uint32_t node_count;
    const uint32_t *starts;
    const uint32_t *code;
    const double *weights;
    double *insides;
    double *posteriors;
    double *edge_scores; /* each at half its edge's place in the pair's code, which no other has */
} forest;

static const uint32_t *next_edge(const uint32_t *edge) {
    return edge + 2 + edge[1];
}

static inline double edge_score(const forest *graph, const uint32_t *edge, semiring kind) {
    double score = kind == PLAIN ? graph->weights[edge[0]] : log(graph->weights[edge[0]]);
    for (const uint32_t *tail = edge + 2; tail < next_edge(edge); tail++) {
        score = kind == PLAIN ? score * graph->insides[*tail] : score + graph->insides[*tail];
    }
    return score;
}

static inline double *kept_score(const forest *graph, const uint32_t *edge) {
    return graph->edge_scores + (size_t)(edge - (graph->code + graph->starts[0])) / 2;
}

static inline double add(double first, double second, semiring kind) {
    if (kind == PLAIN) {
        return first + second;
    }
    double high = sd_larger(first, second);
    return kind == LOG_MAX || high == -INFINITY ? high : high + log1p(exp(-fabs(first - second)));
}

/* inside[n] = sum over its edges of weight * product of the tails' insides */
static inline void run_inside(const forest *graph, semiring kind) {
    for (uint32_t node = graph->node_count; node-- > 0;) {
        double total = kind == PLAIN ? 0 : -INFINITY;
        const uint32_t *end = graph->code + graph->starts[node + 1];
        for (const uint32_t *edge = graph->code + graph->starts[node]; edge < end;
             edge = next_edge(edge)) {
            *kept_score(graph, edge) = edge_score(graph, edge, kind);
            total = add(total, *kept_score(graph, edge), kind);
        }
        graph->insides[node] = total;
    }
}

/* An edge's posterior is its head's, times its share of the head's inside score. */
static inline void run_outside(const forest *graph, semiring kind, double *counts) {
    graph->posteriors[0] = 1;
    for (uint32_t node = 0; node < graph->node_count; node++) {
        double posterior = graph->posteriors[node];
        double inside = graph->insides[node];
        double share = kind == PLAIN && posterior > 0 ? posterior / inside : 0;
        const uint32_t *end = graph->code + graph->starts[node + (posterior > 0)];
        for (const uint32_t *edge = graph->code + graph->starts[node]; edge < end;
             edge = next_edge(edge)) {
            double score = *kept_score(graph, edge);
            double count = kind == PLAIN ? score * share : posterior * exp(score - inside);
            counts[edge[0]] += count;
            for (const uint32_t *tail = edge + 2; tail < next_edge(edge); tail++) {
                graph->posteriors[*tail] += count;
            }
        }
    }
}

static double count_forest(const forest *graph, double *counts) {
    run_inside(graph, PLAIN);
    if (graph->insides[0] > 1 / SAFE_SCORE && graph->insides[0] < SAFE_SCORE) {
        run_outside(graph, PLAIN, counts);
        return log(graph->insides[0]);
    }
    run_inside(graph, LOG_SUM);
    if (graph->insides[0] > -INFINITY) {
        run_outside(graph, LOG_SUM, counts);
    }
    return graph->insides[0];
}

static sd_status open_forest(const sd_forests *forests, size_t pair, const double *weights,
                             sd_buffer *scores, forest *graph) {
    uint32_t count = forests->pair_starts[pair + 1] - forests->pair_starts[pair];
    const uint32_t *starts = forests->node_starts + forests->pair_starts[pair];
    size_t edge_room = (starts[count] - starts[0]) / 2;
    if (SD_ZEROS(scores, double, 2 * (size_t)count) == NULL ||
        SD_EXTEND(scores, double, edge_room) == NULL) {
        return SD_NO_MEMORY;
    }
    double *room = scores->data;
    *graph = (forest){count, starts, forests->code, weights, room, room + count, room + 2 * count};
    return SD_OK;
}

sd_status sd_forests_count(const sd_forests *forests, const double *weights, double *log_insides,
                           double *counts) {
    sd_buffer scores = {0};
    sd_status status = SD_OK;
    fenv_t environment;
    sd_flush_denormals(&environment);
    for (size_t pair = 0; status == SD_OK && pair < forests->pair_count; pair++) {
        forest graph = {0};
        status = open_forest(forests, pair, weights, &scores, &graph);
        log_insides[pair] = graph.node_count > 0 ? count_forest(&graph, counts) : -INFINITY;
    }
    fesetenv(&environment);
    sd_buffer_free(&scores);
    return status;
}

static const uint32_t *best_edge(const forest *graph, uint32_t node) {
    const uint32_t *best = graph->code + graph->starts[node];
    const uint32_t *end = graph->code + graph->starts[node + 1];
    for (const uint32_t *edge = next_edge(best); edge < end; edge = next_edge(edge)) {
        best = *kept_score(graph, edge) > *kept_score(graph, best) ? edge : best;
    }
    return best;
}

static sd_status trace(const forest *graph, sd_buffer *rules, uint32_t *rule_count) {
    uint32_t pending[SD_LONGEST_SENTENCE] = {0};
    run_inside(graph, LOG_MAX);
    for (int depth = graph->insides[0] > -INFINITY; depth > 0; ++*rule_count) {
        const uint32_t *edge = best_edge(graph, pending[--depth]);
        SD_TRY(SD_PUSH(rules, edge[0]));
        for (uint32_t tail = edge[1]; tail-- > 0;) {
            pending[depth++] = edge[2 + tail];
        }
    }
    return SD_OK;
}

sd_status sd_forests_best(const sd_forests *forests, const double *weights, sd_buffer *rules,
                          uint32_t *rule_counts) {
    sd_buffer scores = {0};
    sd_status status = SD_OK;
    for (size_t pair = 0; status == SD_OK && pair < forests->pair_count; pair++) {
        forest graph = {0};
        rule_counts[pair] = 0;
        status = open_forest(forests, pair, weights, &scores, &graph);
        if (graph.node_count > 0) {
            status = trace(&graph, rules, &rule_counts[pair]);
        }
    }
    sd_buffer_free(&scores);
    return status;
}
