/* Alignment mode: whether the decoder's grammar can turn a source into its target. */
#include <math.h>
#include <stdlib.h>

#include "biparse/parser.h"

enum {
    MOST_EDGES = 16000000
};

/* reached[j][i]: glue can string cells together up to source position j and target position i.
 * Nodes are in order of their source ends. */
static bool glue_covers(const sd_forest *forest, sd_pair pair, int max_span, bool *reached) {
    const sd_bispan *cells = forest->bispans.data;
    int width = pair.target_length + 1;
    reached[0] = true;
    for (size_t node = 1; node < SD_COUNT(&forest->bispans, sd_bispan); node++) {
        sd_bispan cell = cells[node];
        reached[cell.source_end * width + cell.target_end] |=
            cell.source_end - cell.source_start <= max_span &&
            reached[cell.source_start * width + cell.target_start];
    }
    return reached[pair.source_length * width + pair.target_length];
}

static sd_status cover_pair(sd_parser *work, sd_pair pair, int max_span, sd_buffer *reached,
                            uint8_t *covered) {
    SD_TRY(sd_parser_match(work, pair, 0));
    sd_use *uses = work->matches.uses.data;
    for (size_t use = 0; use < work->matches.table_uses; use++) {
        uses[use].log_weight = 0;
    }
    bool finished;
    SD_TRY(sd_parser_plan(work));
    SD_TRY(sd_plan_weigh(&work->plan, 0));
    SD_TRY(sd_sparse_parse(&work->sparse, &work->plan, NULL, MOST_EDGES, &finished));
    size_t cells = (size_t)((pair.source_length + 1) * (pair.target_length + 1));
    if (SD_ZEROS(reached, bool, cells) == NULL) {
        return SD_NO_MEMORY;
    }
    *covered = glue_covers(&work->sparse.forest, pair, max_span, reached->data);
    return SD_OK;
}

sd_status sd_cover(const sd_table *table, const sd_corpus *corpus, int max_span, uint8_t *covered) {
    sd_grammar grammar = {*table, .added = {.log_glue = -INFINITY, .log_swap = -INFINITY}};
    sd_search search = {.chart = SD_CHART_AUTOMATIC};
    sd_buffer reached = {0};
    sd_parser *work = calloc(1, sizeof *work);
    if (work == NULL) {
        return SD_NO_MEMORY;
    }
    work->grammar = &grammar;
    work->search = &search;
    sd_status status = SD_OK;
    for (size_t index = 0; status == SD_OK && index < corpus->pair_count; index++) {
        sd_pair pair = sd_corpus_pair(corpus, index);
        covered[index] = 0;
        if (pair.source_length > 0) {
            status = cover_pair(work, pair, max_span, &reached, &covered[index]);
        }
    }
    sd_buffer_free(&reached);
    sd_parser_free(work);
    free(work);
    return status;
}
