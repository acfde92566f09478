#include "biparse/match.h"

/* Gives each site its source's uses, drops the sites without any, and counts the combinations. */
static size_t join_sites(sd_matches *matches) {
    sd_site *sites = matches->sites.data;
    const sd_source *sources = matches->sources.data;
    size_t kept = 0;
    size_t combinations = 0;
    for (size_t index = 0; index < SD_COUNT(&matches->sites, sd_site); index++) {
        const sd_source *source = &sources[sites[index].first_use];
        sites[kept] = sites[index];
        sites[kept].first_use = source->first_use;
        sites[kept].use_count = source->use_count;
        kept += source->use_count > 0;
        combinations += source->use_count;
    }
    matches->sites.size = kept * sizeof(sd_site);
    return combinations;
}

sd_status sd_matches_find(sd_matches *matches, const sd_table *table, sd_pair pair, size_t limit) {
    matches->pair = pair;
    bool within = false;
    for (int max_gaps = 2; !within; max_gaps--) {
        size_t allowed = max_gaps == 0 ? SIZE_MAX : limit;
        within = true;
        SD_TRY(sd_match_sources(matches, table, max_gaps, allowed, &within));
        if (within) {
            SD_TRY(sd_match_targets(matches, table, allowed, &within));
        }
        within = within && join_sites(matches) <= allowed;
    }
    matches->table_uses = SD_COUNT(&matches->uses, sd_use);
    return SD_OK;
}

void sd_matches_free(sd_matches *matches) {
    sd_buffer_free(&matches->sites);
    sd_buffer_free(&matches->uses);
    sd_buffer_free(&matches->walks);
    sd_buffer_free(&matches->sources);
    sd_buffer_free(&matches->candidates);
    sd_numbering_free(&matches->nodes);
}
