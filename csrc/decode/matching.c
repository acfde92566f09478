/* Options and items are both sorted by label, so each skips ahead to the other's next. */
#include "decode/matching.h"

typedef struct {
    sd_search_space *space;
    const sd_option *options;
    const sd_item *items;
    bool far;
    bool parts;
} matcher;

/* The first of the items whose label is not below this one. */
static uint32_t first_item(const sd_item *items, sd_range range, uint64_t label) {
    while (range.first < range.end) {
        uint32_t middle = range.first + (range.end - range.first) / 2;
        bool below = items[middle].label < label;
        *(below ? &range.first : &range.end) = middle + below;
    }
    return range.first;
}

/* The same for options, by one gap's label. */
static uint32_t first_option(const sd_option *options, sd_range range, int axis, uint64_t label) {
    while (range.first < range.end) {
        uint32_t middle = range.first + (range.end - range.first) / 2;
        bool below = options[middle].labels[axis] < label;
        *(below ? &range.first : &range.end) = middle + below;
    }
    return range.first;
}

sd_range sd_space_first_label(const sd_search_space *space, sd_range range) {
    const sd_item *items = space->items.data;
    uint32_t label = items[range.first].label;
    if (label != items[range.end - 1].label) {
        range.end = first_item(items, range, label + UINT64_C(1));
    }
    return range;
}

static bool same_kind(const sd_option *one, const sd_option *other) {
    return one->far == other->far && one->is_part == other->is_part;
}

static sd_status add_kinds(const matcher *work, sd_cube cube) {
    const sd_option *options = work->options;
    for (uint32_t first = cube.axes[0].first, end = cube.axes[0].end; first < end;) {
        uint32_t next = same_kind(&options[first], &options[end - 1]) ? end : first;
        while (next < end && same_kind(&options[first], &options[next])) {
            next++;
        }
        if (options[first].far >= work->far && options[first].is_part == work->parts) {
            cube.axes[0] = (sd_range){first, next};
            SD_TRY(sd_space_add_cube(work->space, cube));
        }
        first = next;
    }
    return SD_OK;
}

/* The options agree on the labels of the gaps before this axis. */
static sd_status match_axis(const matcher *work, sd_cube cube, int axis) {
    sd_range options = cube.axes[0];
    if (axis > 2 || axis > work->options[options.first].gaps) {
        return add_kinds(work, cube);
    }
    for (sd_range items = cube.axes[axis];
         options.first < options.end && items.first < items.end;) {
        uint32_t wanted = work->options[options.first].labels[axis];
        uint32_t found = work->items[items.first].label;
        if (wanted != SD_ANY_LABEL && found < wanted) {
            items.first = first_item(work->items, items, wanted);
        } else if (wanted < found) {
            options.first = first_option(work->options, options, axis, found);
        } else {
            bool is_last = work->options[options.end - 1].labels[axis] == wanted;
            cube.axes[0] = options;
            cube.axes[0].end =
                is_last ? options.end : first_option(work->options, options, axis, wanted + 1);
            cube.axes[axis] = sd_space_first_label(work->space, items);
            SD_TRY(match_axis(work, cube, axis + 1));
            items.first = cube.axes[axis].end;
        }
    }
    return SD_OK;
}

sd_status sd_space_add_matching(sd_search_space *space, sd_cube whole, bool far, bool parts) {
    matcher work = {space, space->options->options.data, space->items.data, far, parts};
    return whole.axes[0].first < whole.axes[0].end ? match_axis(&work, whole, 1) : SD_OK;
}
