#include "ghkm/attachments.h"

#include "base/numbers.h"

static void sort_variables(sd_attachment *attachment, const sd_tree *tree, const int *variables) {
    int *order = attachment->order;
    for (int next = 0; next < attachment->variable_count; next++) {
        int start = tree->nodes[variables[next]].start;
        int place = next;
        for (; place > 0 && tree->nodes[variables[order[place - 1]]].start > start; place--) {
            order[place] = order[place - 1];
        }
        order[place] = next;
    }
}

/* Lets no variable take more than `most` words on a side, and returns the number of ways. */
static double restrict_to(sd_attachment *attachment, int most) {
    double ways = 1;
    for (int place = 0; place <= attachment->variable_count; place++) {
        sd_interval *words = &attachment->intervals[place];
        int length = words->end - words->start;
        int here = 0;
        words->most_from_start = sd_min(words->most_from_start, sd_min(most, length));
        words->most_from_end = sd_min(words->most_from_end, sd_min(most, length));
        for (int taken = 0; taken <= words->most_from_start; taken++) {
            here += 1 + sd_min(words->most_from_end, length - taken);
        }
        ways *= here;
    }
    return ways;
}

void sd_attachment_start(sd_attachment *attachment, const sd_tree *tree, const int *variables,
                         int variable_count, int start, int end, const sd_ghkm_limits *limits,
                         bool *limited) {
    attachment->variable_count = variable_count;
    sort_variables(attachment, tree, variables);
    sd_interval *words = attachment->intervals;
    *words = (sd_interval){.start = start};
    for (int place = 0; place < variable_count; place++) {
        const sd_tree_node *variable = &tree->nodes[variables[attachment->order[place]]];
        words->end = variable->start;
        words->most_from_end = variable->before;
        *++words = (sd_interval){.start = variable->stop, .most_from_start = variable->after};
    }
    words->end = end;
    for (int most = limits->unlinked; restrict_to(attachment, most) > limits->attachments; most--) {
        *limited = true;
    }
}

bool sd_attachment_next(sd_attachment *attachment) {
    for (int place = 0; place <= attachment->variable_count; place++) {
        sd_interval *words = &attachment->intervals[place];
        int left = words->end - words->start - words->from_start;
        if (words->from_end < sd_min(words->most_from_end, left)) {
            words->from_end++;
            return true;
        }
        words->from_end = 0;
        if (words->from_start < words->most_from_start) {
            words->from_start++;
            return true;
        }
        words->from_start = 0;
    }
    return false;
}
