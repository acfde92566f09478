/* The chart: which cubes each span gets, and in what order the spans are filled. */
#include <stdlib.h>

#include "decode/cubes.h"
#include "grammar/schedule.h"

struct sd_decoder {
    sd_translation_model model;
    sd_joiner joiner;
    sd_options options;
    sd_sites found;
    sd_schedule schedule;
    sd_search_space space;
    sd_buffer spans;                            /* sd_range of items, by sd_schedule_span */
    sd_range prefixes[SD_LONGEST_SENTENCE + 1]; /* the items of S, by end */
};

sd_decoder *sd_decoder_new(const sd_translation_model *model) {
    sd_decoder *decoder = calloc(1, sizeof *decoder);
    if (decoder != NULL) {
        decoder->model = *model;
        sd_joiner_start(&decoder->joiner, &model->lm);
        decoder->options.model = &decoder->model;
        decoder->options.joiner = &decoder->joiner;
        decoder->space.options = &decoder->options;
    }
    return decoder;
}

void sd_decoder_free(sd_decoder *decoder) {
    sd_options_free(&decoder->options);
    sd_sites_free(&decoder->found);
    sd_schedule_free(&decoder->schedule);
    sd_space_free(&decoder->space);
    sd_buffer_free(&decoder->spans);
    free(decoder);
}

static sd_range only(uint32_t option) {
    return (sd_range){option, option + 1};
}

static sd_range *span_items(const sd_decoder *decoder, uint16_t span) {
    return (sd_range *)decoder->spans.data + span;
}

/* The first of the items whose label is not below this one. */
static uint32_t first_labelled(const sd_decoder *decoder, sd_range range, int label) {
    const sd_item *items = decoder->space.items.data;
    while (range.first < range.end) {
        uint32_t middle = range.first + (range.end - range.first) / 2;
        *(items[middle].label < label ? &range.first : &range.end) =
            middle + (items[middle].label < label);
    }
    return range.first;
}

static sd_range with_label(const sd_decoder *decoder, sd_range range, int label) {
    if (decoder->model.labels == NULL) {
        return range;
    }
    return (sd_range){first_labelled(decoder, range, label),
                      first_labelled(decoder, range, label + 1)};
}

/* The options from `first` on that have its gaps' labels and its reach. */
static sd_range same_kind(const sd_decoder *decoder, uint32_t first, uint32_t end) {
    const sd_option *options = decoder->options.options.data;
    uint32_t next =
        decoder->model.labels == NULL && options[first].far == options[end - 1].far ? end : first;
    while (next < end && options[next].labels[1] == options[first].labels[1] &&
           options[next].labels[2] == options[first].labels[2] &&
           options[next].far == options[first].far) {
        next++;
    }
    return (sd_range){first, next};
}

static sd_status add_placement(sd_decoder *decoder, const sd_placement *placement, int width) {
    const sd_option *options = decoder->options.options.data;
    for (uint32_t first = placement->first_use; first < placement->end_use;) {
        sd_cube cube = {{same_kind(decoder, first, placement->end_use)}};
        bool possible = width <= decoder->model.max_span || options[first].far;
        for (uint32_t gap = 0; gap < placement->gaps; gap++) {
            sd_range items = with_label(decoder, *span_items(decoder, placement->spans[gap]),
                                        options[first].labels[1 + gap]);
            cube.axes[1 + gap] = items;
            possible &= items.first < items.end;
        }
        if (possible) {
            SD_TRY(sd_space_add_cube(&decoder->space, cube));
        }
        first = cube.axes[0].end;
    }
    return SD_OK;
}

static sd_status fill_span(sd_decoder *decoder, int start, int end) {
    sd_schedule *schedule = &decoder->schedule;
    SD_TRY(sd_schedule_place(schedule, start, end));
    for (size_t index = 0; index < SD_COUNT(&schedule->placements, sd_placement); index++) {
        SD_TRY(add_placement(decoder, (const sd_placement *)schedule->placements.data + index,
                             end - start));
    }
    if (end - start == 1 && schedule->placements.size == 0) {
        sd_cube copy = {{only(SD_FIRST_COPY_OPTION + (uint32_t)start)}};
        SD_TRY(sd_space_add_cube(&decoder->space, copy));
    }
    uint16_t span = sd_schedule_span(schedule, start, end);
    sd_range *items = span_items(decoder, span);
    SD_TRY(sd_space_fill(&decoder->space, false, items));
    ((bool *)schedule->filled.data)[span] = items->first < items->end;
    return SD_OK;
}

static sd_status fill_prefix(sd_decoder *decoder, int end) {
    const sd_item *items = decoder->space.items.data;
    for (int start = sd_max(0, end - decoder->model.far_span); start < end; start++) {
        sd_range rest = *span_items(decoder, sd_schedule_span(&decoder->schedule, start, end));
        while (rest.first < rest.end) {
            sd_range last = with_label(decoder, rest, items[rest.first].label);
            sd_cube begin = {{only(SD_BEGIN_OPTION), last}};
            sd_cube glue = {{only(SD_GLUE_OPTION), decoder->prefixes[start], last}};
            SD_TRY(sd_space_add_cube(&decoder->space, start == 0 ? begin : glue));
            rest.first = last.end;
        }
    }
    return sd_space_fill(&decoder->space, false, &decoder->prefixes[end]);
}

/* Every item of S is a cube of its own, so that the end of the sentence is tried after each. */
static sd_status fill_goal(sd_decoder *decoder, sd_range whole) {
    for (uint32_t item = whole.first; item < whole.end; item++) {
        SD_TRY(sd_space_add_cube(&decoder->space, (sd_cube){{only(SD_END_OPTION), only(item)}}));
    }
    sd_range goal;
    SD_TRY(sd_space_fill(&decoder->space, true, &goal));
    decoder->space.graph.goal = ((const sd_item *)decoder->space.items.data)[goal.first].vertex;
    return SD_OK;
}

static sd_status prepare(sd_decoder *decoder, const sd_sentence *sentence) {
    sd_schedule *schedule = &decoder->schedule;
    sd_site_limits limits = {2, decoder->model.far_span, SIZE_MAX};
    bool within = true;
    SD_TRY(sd_sites_find(&decoder->found, &decoder->model.table, sentence->words, sentence->length,
                         limits, &within));
    SD_TRY(sd_options_find(&decoder->options, sentence, &decoder->found.sources));
    sd_sites_join(&decoder->found);
    SD_TRY(sd_schedule_prepare(schedule, &decoder->found.sites, sentence->length));
    sd_space_reset(&decoder->space);
    if (SD_ZEROS(&decoder->spans, sd_range, sd_schedule_span_count(schedule)) == NULL ||
        SD_ZEROS(&schedule->filled, bool, sd_schedule_span_count(schedule)) == NULL) {
        return SD_NO_MEMORY;
    }
    return SD_OK;
}

sd_status sd_decode(sd_decoder *decoder, const sd_sentence *sentence, size_t count,
                    sd_translations *translations) {
    SD_TRY(prepare(decoder, sentence));
    for (int end = 1; end <= sentence->length; end++) {
        for (int start = end - 1; start >= sd_max(0, end - decoder->model.far_span); start--) {
            SD_TRY(fill_span(decoder, start, end));
        }
        SD_TRY(fill_prefix(decoder, end));
    }
    SD_TRY(fill_goal(decoder, decoder->prefixes[sentence->length]));
    return sd_hypergraph_best(&decoder->space.graph, &decoder->options, count, translations);
}
