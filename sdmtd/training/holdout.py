"""The stages that take a dev set out of the corpus, when the user gives none."""

import numpy as np

from sdmtd.arrays import Array, pick, starts_of
from sdmtd.text.corpus import Corpus, Text
from sdmtd.text.dev import DevSet
from sdmtd.training.stage import Context, Given, Output, Stage

_MOST = 1000
_FEWEST = 20
_ONE_IN = 20
_LONGEST = 50  # words; longer pairs are slow to translate and more often misaligned


def can_spare(source_lengths: Array, target_lengths: Array, max_length: int) -> bool:
    """Whether pairs of these lengths are enough to take a dev set from."""
    shorter, longer = (
        np.minimum(source_lengths, target_lengths),
        np.maximum(source_lengths, target_lengths),
    )
    return bool(np.sum((shorter > 0) & (longer <= min(_LONGEST, max_length))) >= _FEWEST * _ONE_IN)


def held_out(corpus: Corpus) -> Array:
    """A mask of pairs spread evenly over a usable corpus, or of none if it is too small."""
    longer = np.maximum(*corpus.lengths())
    eligible = np.flatnonzero((longer > 0) & (longer <= _LONGEST))
    count = min(_MOST, len(eligible) // _ONE_IN)
    mask = np.zeros(corpus.pair_count, bool)
    if count >= _FEWEST:
        mask[eligible[(2 * np.arange(count) + 1) * len(eligible) // (2 * count)]] = True
    return mask


def _keep_rest(context: Context) -> Output:
    corpus = pick(Corpus, context.load("corpus"))
    mask = held_out(corpus)
    return Output(corpus.only(~mask)._asdict(), {"held_out": int(mask.sum())})


def _take_dev(context: Context) -> Output:
    corpus, text = pick(Corpus, context.load("corpus")), Text.from_arrays(context.load("text"))
    mask = held_out(corpus)
    taken = corpus.only(mask)
    source_lengths, target_lengths = taken.lengths()
    taken = Corpus(
        taken.source, starts_of(source_lengths[mask]), taken.target, starts_of(target_lengths[mask])
    )
    return Output(DevSet(Text(taken, text.source_words, text.target_words), 1).to_arrays())


def holdout_stages(text: Stage | Given, corpus: Stage) -> tuple[Stage, Stage]:
    """The corpus without the dev set, and the dev set."""
    rest = Stage("hold-out", _keep_rest, {"corpus": corpus})
    return rest, Stage("dev-set", _take_dev, {"text": text, "corpus": corpus})
