"""Scores translations with sacreBLEU."""

import os
from collections.abc import Sequence
from typing import Any

from sacrebleu.metrics.bleu import BLEU
from sacrebleu.metrics.chrf import CHRF
from sacrebleu.significance import PairedTest

from sdmtd.errors import InputError
from sdmtd.formats.lines import display_name, read_lines

_RESAMPLES = 1000


def read_test_set(source: str, references: Sequence[str]) -> tuple[list[str], list[list[str]]]:
    sources, *wanted = (
        [" ".join(line.split()) for _, line in read_lines(path)] for path in (source, *references)
    )
    for path, lines in zip(references, wanted, strict=True):
        if len(lines) != len(sources):
            raise InputError(
                f"{display_name(source)} has {len(sources)} lines but {display_name(path)} has "
                f"{len(lines)}; line n of one must translate line n of the other"
            )
    if not any(sources):
        raise InputError(f"{display_name(source)} has no text; give one sentence a line")
    return sources, wanted


def _bleu(references: list[list[str]]) -> BLEU:
    """The text is tokenised already, and is scored as it stands."""
    return BLEU(tokenize="none", force=True, references=references)


def score(translations: list[str], references: list[list[str]]) -> dict[str, Any]:
    bleu, chrf = _bleu(references), CHRF(references=references)
    result = bleu.corpus_score(translations, None)
    return {
        "bleu": result.score,
        "chrf": chrf.corpus_score(translations, None).score,
        "length_ratio": result.ratio,
        "bleu_signature": str(bleu.get_signature()),
        "chrf_signature": str(chrf.get_signature()),
    }


def p_value(
    translations: list[str], others: list[str], references: list[list[str]], seed: int
) -> float:
    """Of the difference in BLEU, by paired bootstrap."""
    bleu = _bleu(references)
    if bleu.corpus_score(translations, None).score == bleu.corpus_score(others, None).score:
        return 1.0  # sacreBLEU calls no difference at all highly significant
    systems: list[tuple[str, Sequence[str]]] = [("others", others), ("ours", translations)]
    os.environ["SACREBLEU_SEED"] = str(seed + 1)  # the only way to seed it; 0 means no seed
    results: Any = PairedTest(systems, {"BLEU": bleu}, None, "bs", _RESAMPLES)()[1]
    return float(results["BLEU"][1].p_value)
