/* The ways in which a left side's variables can take the unlinked source words beside them
 * (section 2.2). The rule's own right side has the words that none takes, so each is used once. */
#ifndef SD_GHKM_ATTACHMENTS_H
#define SD_GHKM_ATTACHMENTS_H

#include "ghkm/frontier.h"

/* The source words before a variable, or after the last. The variable before them may take some
 * from their start, and the one after them some from their end. */
typedef struct {
    int start;
    int end;
    int most_from_start;
    int most_from_end;
    int from_start;
    int from_end;
} sd_interval;

typedef struct {
    int variable_count;
    int order[SD_LONGEST_SENTENCE]; /* the variables' numbers, in the source's order */
    sd_interval intervals[SD_LONGEST_SENTENCE + 1];
} sd_attachment;

/* Sets the first way, in which no variable takes a word, for a rule over the span [start, end).
 * Sets *limited if the number of ways had to be cut. */
void sd_attachment_start(sd_attachment *attachment, const sd_tree *tree, const int *variables,
                         int variable_count, int start, int end, const sd_ghkm_limits *limits,
                         bool *limited);

/* Returns false after the last way. */
bool sd_attachment_next(sd_attachment *attachment);

#endif
