#include "biparse/forest.h"

#include <math.h>

#include "biparse/usages.h"

/* inside[head] = sum over its edges of weight * inside[tail 0] * inside[tail 1]   (Eq. 11) */
sd_status sd_forest_inside(sd_forest *forest, const sd_plan *plan) {
    const sd_edge *edges = forest->edges.data;
    const double *weights = plan->weights.data;
    double *insides = SD_ZEROS(&forest->insides, double, SD_COUNT(&forest->bispans, sd_bispan));
    if (insides == NULL) {
        return SD_NO_MEMORY;
    }
    insides[0] = 1;
    for (size_t index = 0; index < SD_COUNT(&forest->edges, sd_edge); index++) {
        sd_edge edge = edges[index];
        insides[edge.head] += weights[edge.use] * insides[edge.tails[0]] * insides[edge.tails[1]];
    }
    return SD_OK;
}

/* outside[tail] += outside[head] * weight * inside[other tail]   (Eq. 13-15)
 * The root starts at 1 / inside[root], so that the product with both tails is Eq. 16's count. */
sd_status sd_forest_count(sd_forest *forest, sd_plan *plan) {
    const sd_edge *edges = forest->edges.data;
    const double *weights = plan->weights.data;
    const double *insides = forest->insides.data;
    double *counts = plan->counts.data;
    double *outsides = SD_ZEROS(&forest->outsides, double, SD_COUNT(&forest->insides, double));
    if (outsides == NULL) {
        return SD_NO_MEMORY;
    }
    forest->in_logs = false;
    outsides[forest->root] = 1 / insides[forest->root];
    for (size_t index = SD_COUNT(&forest->edges, sd_edge); index-- > 0;) {
        sd_edge edge = edges[index];
        double flow = outsides[edge.head] * weights[edge.use];
        double first_outside = flow * insides[edge.tails[1]];
        outsides[edge.tails[0]] += first_outside;
        outsides[edge.tails[1]] += flow * insides[edge.tails[0]];
        counts[edge.use] += first_outside * insides[edge.tails[0]];
    }
    return SD_OK;
}

/* Logarithms for all nodes: of 1 for node 0, and of 0 for the others. */
static double *start_logs(sd_buffer *buffer, size_t nodes) {
    double *logs = SD_ZEROS(buffer, double, nodes);
    for (size_t node = 1; logs != NULL && node < nodes; node++) {
        logs[node] = -INFINITY;
    }
    return logs;
}

static double log_score(const sd_plan *plan, const double *logs, sd_edge edge) {
    return plan->uses[edge.use].log_weight + logs[edge.tails[0]] + logs[edge.tails[1]];
}

/* Going down, a node's posterior is shared among its edges in proportion to their scores. */
sd_status sd_forest_count_in_logs(sd_forest *forest, sd_plan *plan, double *log_inside) {
    const sd_edge *edges = forest->edges.data;
    size_t nodes = SD_COUNT(&forest->bispans, sd_bispan);
    double *logs = start_logs(&forest->insides, nodes);
    double *posteriors = SD_ZEROS(&forest->outsides, double, nodes);
    double *counts = SD_ZEROS(&plan->counts, double, plan->use_count);
    if (logs == NULL || posteriors == NULL || counts == NULL) {
        return SD_NO_MEMORY;
    }
    for (size_t index = 0; index < SD_COUNT(&forest->edges, sd_edge); index++) {
        double score = log_score(plan, logs, edges[index]);
        double *sum = &logs[edges[index].head];
        *sum = sd_larger(*sum, score) + log1p(exp(-fabs(*sum - score)));
    }
    forest->in_logs = true;
    posteriors[forest->root] = 1;
    for (size_t index = SD_COUNT(&forest->edges, sd_edge); index-- > 0;) {
        sd_edge edge = edges[index];
        double share = posteriors[edge.head] * exp(log_score(plan, logs, edge) - logs[edge.head]);
        posteriors[edge.tails[0]] += share;
        posteriors[edge.tails[1]] += share;
        counts[edge.use] += share;
    }
    *log_inside = logs[forest->root];
    return SD_OK;
}

static double edge_count(const sd_forest *forest, const sd_plan *plan, sd_edge edge) {
    const double *insides = forest->insides.data;
    double outside = ((const double *)forest->outsides.data)[edge.head];
    if (forest->in_logs) {
        return outside * exp(log_score(plan, insides, edge) - insides[edge.head]);
    }
    double weight = ((const double *)plan->weights.data)[edge.use];
    return outside * weight * insides[edge.tails[1]] * insides[edge.tails[0]];
}

sd_status sd_forest_usages(const sd_forest *forest, const sd_plan *plan, sd_buffer *usages) {
    const sd_edge *edges = forest->edges.data;
    const sd_bispan *spans = forest->bispans.data;
    for (size_t index = 0; index < SD_COUNT(&forest->edges, sd_edge); index++) {
        sd_edge edge = edges[index];
        double count = edge_count(forest, plan, edge);
        if (count >= SD_LEAST_USAGE_COUNT) {
            const sd_use *use = &plan->uses[edge.use];
            sd_usage usage = {
                .span = spans[edge.head],
                .gaps = {spans[edge.tails[use->swapped]], spans[edge.tails[!use->swapped]]},
                .gap_count = (uint16_t)((edge.tails[0] != 0) + (edge.tails[1] != 0))};
            SD_TRY(sd_usages_add(usages, use, usage, count));
        }
    }
    return SD_OK;
}

static sd_status append_steps(const sd_forest *forest, const sd_plan *plan, uint32_t node,
                              sd_buffer *steps) {
    const sd_edge *edges = forest->edges.data;
    const uint32_t *choices = forest->choices.data;
    const sd_edge *edge = &edges[choices[node]];
    const sd_use *use = &plan->uses[edge->use];
    sd_bispan span = ((const sd_bispan *)forest->bispans.data)[node];
    uint32_t child_count = (uint32_t)(edge->tails[0] != 0) + (edge->tails[1] != 0);
    sd_step step = {use->rule,         span.source_start, span.source_end,
                    span.target_start, span.target_end,   child_count};
    SD_TRY(SD_PUSH(steps, step));
    for (uint32_t child = 0; child < child_count; child++) {
        SD_TRY(append_steps(forest, plan, edge->tails[child ^ use->swapped], steps));
    }
    return SD_OK;
}

/* Scores are sums of log weights here, which need no scaling. */
sd_status sd_forest_best(sd_forest *forest, const sd_plan *plan, sd_buffer *steps) {
    const sd_edge *edges = forest->edges.data;
    size_t nodes = SD_COUNT(&forest->bispans, sd_bispan);
    double *best = start_logs(&forest->outsides, nodes);
    uint32_t *choices = SD_ZEROS(&forest->choices, uint32_t, nodes);
    if (best == NULL || choices == NULL) {
        return SD_NO_MEMORY;
    }

    for (uint32_t index = 0; index < SD_COUNT(&forest->edges, sd_edge); index++) {
        sd_edge edge = edges[index];
        double score = log_score(plan, best, edge);
        choices[edge.head] = score > best[edge.head] ? index : choices[edge.head];
        best[edge.head] = sd_larger(score, best[edge.head]);
    }
    return append_steps(forest, plan, forest->root, steps);
}

void sd_forest_free(sd_forest *forest) {
    sd_buffer_free(&forest->edges);
    sd_buffer_free(&forest->bispans);
    sd_buffer_free(&forest->insides);
    sd_buffer_free(&forest->outsides);
    sd_buffer_free(&forest->choices);
}
