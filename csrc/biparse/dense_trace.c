/* Recovers the best derivation from a dense chart by finding each cell's best edge again. */
#include "biparse/dense.h"

typedef struct {
    uint16_t span;
    int start;
    int end;
} cell;

typedef struct {
    double score;
    uint32_t use;
    uint32_t gaps;
    cell children[2]; /* in source order */
} edge;

static void offer(const sd_dense *chart, const sd_plan *plan, edge offered, edge *best) {
    offered.score = ((const double *)plan->weights.data)[offered.use];
    for (uint32_t gap = 0; gap < offered.gaps; gap++) {
        cell child = offered.children[gap];
        if (child.start >= child.end) {
            return;
        }
        const double *scores = sd_dense_matrix(chart, child.span, SD_INSIDE);
        offered.score *= scores[sd_dense_cell(chart, child.start, child.end)];
    }
    *best = offered.score > best->score ? offered : *best;
}

static void offer_use(const sd_dense *chart, const sd_plan *plan, const sd_placement *placement,
                      uint32_t use, cell head, edge *best) {
    sd_shape target = plan->uses[use].target;
    sd_run last = placement->gaps == 0 ? target.before : target.after;
    if ((sd_run_is_placed(target.before) && target.before.start != head.start) ||
        (sd_run_is_placed(last) && last.end != head.end)) {
        return;
    }
    int left = sd_run_is_placed(target.before) ? target.before.end : head.start;
    int right = sd_run_is_placed(target.after) ? target.after.start : head.end;
    edge offered = {0, use, placement->gaps, {{placement->spans[0], left, right}}};
    if (placement->gaps < 2) {
        offer(chart, plan, offered, best);
        return;
    }
    bool swapped = plan->uses[use].swapped;
    bool placed = sd_run_is_placed(target.between);
    for (int split = left + 1; split < (placed ? left + 2 : right); split++) {
        offered.children[swapped] =
            (cell){placement->spans[swapped], left, placed ? target.between.start : split};
        offered.children[!swapped] =
            (cell){placement->spans[!swapped], placed ? target.between.end : split, right};
        offer(chart, plan, offered, best);
    }
}

static edge best_edge(const sd_dense *chart, const sd_plan *plan, cell head) {
    edge best = {0};
    for (size_t index = 0; index < SD_COUNT(&plan->schedule.placements, sd_placement); index++) {
        const sd_placement *placement =
            (const sd_placement *)plan->schedule.placements.data + index;
        for (uint32_t use = placement->first_use; use < placement->end_use; use++) {
            offer_use(chart, plan, placement, use, head, &best);
        }
    }
    for (size_t index = 0; index < SD_COUNT(&plan->extensions, sd_extension); index++) {
        sd_extension extension = ((const sd_extension *)plan->extensions.data)[index];
        if (extension.start == head.start && extension.end == head.end) {
            cell gap = {head.span, extension.gap_start, extension.gap_end};
            offer(chart, plan, (edge){0, extension.use, 1, {gap}}, &best);
        }
    }
    return best;
}

static sd_status trace(const sd_dense *chart, sd_plan *plan, cell head, sd_buffer *steps) {
    int start = head.span / (plan->source_length + 1);
    int end = head.span % (plan->source_length + 1);
    SD_TRY(sd_schedule_place(&plan->schedule, start, end));
    edge best = best_edge(chart, plan, head);
    sd_step step = {plan->uses[best.use].rule, (uint8_t)start,    (uint8_t)end,
                    (uint8_t)head.start,       (uint8_t)head.end, best.gaps};
    SD_TRY(SD_PUSH(steps, step));
    for (uint32_t gap = 0; gap < best.gaps; gap++) {
        SD_TRY(trace(chart, plan, best.children[gap], steps));
    }
    return SD_OK;
}

sd_status sd_dense_trace(const sd_dense *chart, sd_plan *plan, sd_buffer *steps) {
    cell root = {sd_schedule_span(&plan->schedule, 0, plan->source_length), 0, plan->target_length};
    return trace(chart, plan, root, steps);
}
