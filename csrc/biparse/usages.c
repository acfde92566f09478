#include "biparse/usages.h"

#include <stdlib.h>
#include <string.h>

sd_status sd_usages_add(sd_buffer *usages, const sd_use *use, sd_usage usage, double count) {
    sd_counted_usage counted = {usage, use->rule, use->log_weight, count};
    return SD_PUSH(usages, counted);
}

static int by_count(const void *first, const void *second) {
    const sd_counted_usage *one = first;
    const sd_counted_usage *other = second;
    if (one->count != other->count) {
        return one->count > other->count ? -1 : 1;
    }
    if (one->rule != other->rule) {
        return one->rule < other->rule ? -1 : 1;
    }
    return memcmp(&one->usage, &other->usage, sizeof one->usage);
}

void sd_usages_keep_best(sd_buffer *usages, size_t most, size_t rule_count) {
    sd_counted_usage *all = usages->data;
    size_t count = SD_COUNT(usages, sd_counted_usage);
    if (count > 0) {
        qsort(all, count, sizeof *all, by_count);
    }
    count = count < most ? count : most;
    usages->size = count * sizeof *all;
    for (size_t index = 0; index < count; index++) {
        size_t rule = all[index].rule;
        all[index].usage.kind = (uint16_t)(rule < rule_count ? SD_RULE_KINDS : rule - rule_count);
    }
}
