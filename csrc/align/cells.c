#include "align/cells.h"

#include "base/buffer.h"
#include "base/sort.h"

static const double LEAST_COUNT = 1e-6;

/* One row of one pair's cells. */
typedef struct {
    sd_cell_values *values;
    const sd_symbol *target;
    int target_length;
} row_view;

typedef struct {
    uint32_t first;
    uint32_t count;
} entry_range;

static sd_symbol word_of(sd_keyed row) {
    return (sd_symbol)(row.key >> 32);
}

static row_view view_row(const sd_cells *cells, sd_keyed row) {
    sd_pair pair = sd_corpus_pair(cells->corpus, row.value);
    size_t offset = (size_t)(uint32_t)row.key * (size_t)(pair.target_length + 1);
    return (row_view){sd_cells_of(cells, row.value) + offset, pair.target, pair.target_length};
}

/* Points the target words of a source word's row at their entries. Others keep stale ones, which
 * fall outside the range. */
static entry_range spread_row(sd_cells *cells, sd_symbol word) {
    const sd_lexicon *lexicon = cells->lexicon;
    if (word >= lexicon->row_count) {
        return (entry_range){0, 0};
    }
    uint32_t *entries = cells->entries.data;
    size_t size = SD_COUNT(&cells->entries, uint32_t);
    uint32_t first = lexicon->row_starts[word];
    uint32_t entry = first;
    for (; entry < lexicon->row_starts[word + 1] && lexicon->targets[entry] < size; entry++) {
        entries[lexicon->targets[entry]] = entry + 1;
    }
    return (entry_range){first, entry - first};
}

/* The cell's place in the range, or one past it. */
static uint32_t place_of(const sd_cells *cells, entry_range range, row_view row, int column) {
    sd_symbol target = column == 0 ? SD_NULL_WORD : row.target[column - 1];
    uint32_t place = ((const uint32_t *)cells->entries.data)[target] - 1 - range.first;
    return place < range.count ? place : range.count;
}

static sd_status list_rows(sd_cells *cells, sd_symbol *highest_target) {
    size_t start = 0;
    for (size_t index = 0; index < cells->corpus->pair_count; index++) {
        sd_pair pair = sd_corpus_pair(cells->corpus, index);
        SD_TRY(SD_PUSH(&cells->starts, start));
        for (int row = 0; pair.source_length > 0 && row <= pair.source_length; row++) {
            sd_symbol word = row == 0 ? SD_NULL_WORD : pair.source[row - 1];
            sd_keyed item = {(uint64_t)word << 32 | (uint64_t)row, (uint32_t)index};
            SD_TRY(SD_PUSH(&cells->rows, item));
            start += (size_t)pair.target_length + 1;
        }
        for (int column = 0; column < pair.target_length; column++) {
            *highest_target =
                pair.target[column] > *highest_target ? pair.target[column] : *highest_target;
        }
    }
    SD_TRY(sd_sort_keyed(&cells->rows));
    return SD_EXTEND(&cells->values, sd_cell_values, start) == NULL ? SD_NO_MEMORY : SD_OK;
}

sd_status sd_cells_fill(sd_cells *cells, const sd_lexicon *lexicon, const sd_corpus *corpus) {
    sd_symbol highest_target = 0;
    cells->lexicon = lexicon;
    cells->corpus = corpus;
    SD_TRY(list_rows(cells, &highest_target));
    if (SD_ZEROS(&cells->entries, uint32_t, highest_target + (size_t)1) == NULL) {
        return SD_NO_MEMORY;
    }
    const sd_keyed *rows = cells->rows.data;
    entry_range range = {0, 0};
    for (size_t next = 0; next < SD_COUNT(&cells->rows, sd_keyed); next++) {
        if (next == 0 || word_of(rows[next]) != word_of(rows[next - 1])) {
            range = spread_row(cells, word_of(rows[next]));
        }
        row_view row = view_row(cells, rows[next]);
        for (int column = 0; column <= row.target_length; column++) {
            uint32_t place = place_of(cells, range, row, column);
            uint32_t entry = place < range.count ? range.first + place : SD_NO_ENTRY;
            row.values[column][SD_FORWARD] = sd_lexicon_probability(lexicon, entry, SD_FORWARD);
            row.values[column][SD_REVERSE] = sd_lexicon_probability(lexicon, entry, SD_REVERSE);
        }
    }
    return SD_OK;
}

static sd_status emit_row(entry_range range, const double *sums, sd_buffer *indices,
                          sd_buffer *counts) {
    SD_TRY(sd_buffer_reserve(indices, 2 * range.count * sizeof(uint32_t)));
    SD_TRY(sd_buffer_reserve(counts, 2 * range.count * sizeof(double)));
    size_t count = SD_COUNT(counts, double);
    for (uint32_t place = 0; place < 2 * range.count; place++) {
        ((uint32_t *)indices->data)[count] = 2 * range.first + place;
        ((double *)counts->data)[count] = sums[place];
        count += sums[place] > LEAST_COUNT;
    }
    indices->size = count * sizeof(uint32_t);
    counts->size = count * sizeof(double);
    return SD_OK;
}

static sd_status sum_rows(sd_cells *cells, sd_buffer *room, sd_buffer *indices, sd_buffer *counts) {
    const sd_keyed *rows = cells->rows.data;
    size_t row_count = SD_COUNT(&cells->rows, sd_keyed);
    for (size_t next = 0; next < row_count;) {
        sd_symbol word = word_of(rows[next]);
        entry_range range = spread_row(cells, word);
        double *sums = SD_ZEROS(room, double, 2 * (range.count + (size_t)1));
        if (sums == NULL) {
            return SD_NO_MEMORY;
        }
        for (; next < row_count && word_of(rows[next]) == word; next++) {
            row_view row = view_row(cells, rows[next]);
            for (int column = 0; column <= row.target_length; column++) {
                double *sum = sums + 2 * place_of(cells, range, row, column);
                sum[SD_FORWARD] += row.values[column][SD_FORWARD];
                sum[SD_REVERSE] += row.values[column][SD_REVERSE];
            }
        }
        SD_TRY(emit_row(range, sums, indices, counts));
    }
    return SD_OK;
}

sd_status sd_cells_sum(sd_cells *cells, sd_buffer *indices, sd_buffer *counts) {
    sd_buffer room = {0};
    sd_status status = sum_rows(cells, &room, indices, counts);
    sd_buffer_free(&room);
    return status;
}

void sd_cells_free(sd_cells *cells) {
    sd_buffer_free(&cells->values);
    sd_buffer_free(&cells->starts);
    sd_buffer_free(&cells->rows);
    sd_buffer_free(&cells->entries);
}
