#include <math.h>
#include <stdlib.h>

#include "base/numbering.h"
#include "sdmtd/tune.h"

typedef struct {
    uint32_t allowed; /* the most times that any reference has it */
    uint32_t used;    /* by the sentence named in `user` */
    size_t user;
} tally;

typedef struct {
    sd_numbering ngrams; /* by 1 + the number of the n-gram before its last word, and that word */
    sd_buffer tallies;
    size_t sentence; /* from 1, through the references and then the translations */
} counter;

/* With `matches` NULL the sentence is a reference. */
static sd_status count_from(counter *work, const uint32_t *words, size_t left, float *matches) {
    uint64_t prefix = 0;
    SD_TRY(sd_numbering_reserve(&work->ngrams, SD_BLEU_ORDER));
    for (size_t order = 0; order < SD_BLEU_ORDER && order < left; order++) {
        uint64_t key = prefix << 32 | words[order];
        if (!sd_numbering_has(&work->ngrams, key)) {
            if (matches != NULL) {
                break;
            }
            tally unseen = {0};
            SD_TRY(SD_PUSH(&work->tallies, unseen));
        }
        prefix = sd_numbering_get(&work->ngrams, key) + 1;
        tally *ngram = (tally *)work->tallies.data + prefix - 1;
        ngram->used = ngram->user == work->sentence ? ngram->used + 1 : 1;
        ngram->user = work->sentence;
        if (matches != NULL) {
            matches[order] += ngram->used <= ngram->allowed ? 1.0f : 0.0f;
        } else if (ngram->used > ngram->allowed) {
            ngram->allowed = ngram->used;
        }
    }
    return SD_OK;
}

static long length_of(const sd_sentences *sentences, size_t index) {
    return (long)(sentences->starts[index + 1] - sentences->starts[index]);
}

static sd_status count_all(counter *work, const sd_sentences *sentences, float *rows) {
    for (size_t index = 0; index < sentences->count; index++) {
        uint64_t end = sentences->starts[index + 1];
        float *matches = rows == NULL ? NULL : rows + index * SD_BLEU_COLUMNS;
        work->sentence++;
        for (uint64_t start = sentences->starts[index]; start < end; start++) {
            SD_TRY(count_from(work, sentences->words + start, end - start, matches));
        }
    }
    return SD_OK;
}

static void write_lengths(long length, const sd_sentences *references, float *row) {
    long closest = length_of(references, 0);
    for (size_t index = 1; index < references->count; index++) {
        long other = length_of(references, index);
        long gain = labs(closest - length) - labs(other - length);
        closest = gain > 0 || (gain == 0 && other < closest) ? other : closest;
    }
    for (long order = 0; order < SD_BLEU_ORDER; order++) {
        row[order] = 0;
        row[SD_BLEU_ORDER + order] = length > order ? (float)(length - order) : 0;
    }
    row[2 * SD_BLEU_ORDER] = (float)closest;
}

sd_status sd_bleu_statistics(const sd_sentences *translations, const sd_sentences *references,
                             float *rows) {
    for (size_t index = 0; index < translations->count; index++) {
        write_lengths(length_of(translations, index), references, rows + index * SD_BLEU_COLUMNS);
    }
    counter work = {0};
    sd_status status = count_all(&work, references, NULL);
    if (status == SD_OK) {
        status = count_all(&work, translations, rows);
    }
    sd_numbering_free(&work.ngrams);
    sd_buffer_free(&work.tallies);
    return status;
}

double sd_bleu(const double *sums) {
    double product = 1;
    double smoothed = 1;
    for (int order = 0; order < SD_BLEU_ORDER; order++) {
        if (sums[0] == 0 || sums[SD_BLEU_ORDER + order] == 0) {
            return 0;
        }
        product *= (sums[order] > 0 ? sums[order] : (smoothed /= 2)) / sums[SD_BLEU_ORDER + order];
    }
    return sqrt(sqrt(product)) * exp(fmin(0, 1 - sums[2 * SD_BLEU_ORDER] / sums[SD_BLEU_ORDER]));
}
