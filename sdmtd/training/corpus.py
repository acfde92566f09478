"""The stage that sets aside the pairs that cannot be used."""

from sdmtd import log
from sdmtd.arrays import pick
from sdmtd.settings import Settings
from sdmtd.text.corpus import Corpus
from sdmtd.training.stage import Context, Given, Output, Stage

_LINES_LOGGED = 10
_LINES_KEPT = 1000


def _select(context: Context) -> Output:
    corpus = pick(Corpus, context.load("text"))
    max_length = context.settings.corpus.max_length
    lines = {reason: indices + 1 for reason, indices in corpus.unusable(max_length).items()}
    for reason, numbers in lines.items():
        if len(numbers):
            first = numbers[:_LINES_LOGGED].tolist()
            log.warning("pairs skipped", reason=reason, count=len(numbers), first_lines=first)
    facts = {
        "pairs": corpus.pair_count - sum(map(len, lines.values())),
        "skipped": {reason: len(numbers) for reason, numbers in lines.items()},
        "skipped_lines": {
            reason: numbers[:_LINES_KEPT].tolist() for reason, numbers in lines.items()
        },
    }
    return Output(corpus.usable(max_length)._asdict(), facts)


def corpus_stage(text: Given, settings: Settings) -> Stage:
    return Stage("corpus", _select, {"text": text}, settings.values("corpus."))
