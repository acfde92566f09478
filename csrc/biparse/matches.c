#include "biparse/matches.h"

sd_status sd_matches_find(sd_matches *matches, const sd_table *table, sd_pair pair, size_t limit) {
    matches->pair = pair;
    bool within = false;
    for (int max_gaps = 2; !within; max_gaps--) {
        size_t allowed = max_gaps == 0 ? SIZE_MAX : limit;
        within = true;
        sd_site_limits limits = {max_gaps, SD_LONGEST_SENTENCE, allowed};
        SD_TRY(sd_sites_find(&matches->found, table, pair.source, pair.source_length, limits,
                             &within));
        if (within) {
            SD_TRY(sd_match_targets(matches, table, allowed, &within));
        }
        within = within && sd_sites_join(&matches->found) <= allowed;
    }
    matches->table_uses = SD_COUNT(&matches->uses, sd_use);
    return SD_OK;
}

void sd_matches_free(sd_matches *matches) {
    sd_sites_free(&matches->found);
    sd_buffer_free(&matches->uses);
    sd_buffer_free(&matches->candidates);
}
