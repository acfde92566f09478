"""Reads parallel text into tokens and ids."""

from array import array
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from sdmtd import log
from sdmtd.errors import InputError
from sdmtd.formats.layout import Pair
from sdmtd.formats.lines import File, read_lines
from sdmtd.formats.parallel import CorpusFiles, ReferencedFile
from sdmtd.text.corpus import Sentences, Text
from sdmtd.text.dev import DevSet
from sdmtd.text.tokeniser import split_words, tokenise
from sdmtd.text.vocabulary import Encoder


def _encoded(pairs: Iterable[Pair], raw: bool) -> Text:
    source, target, tight = Encoder(), Encoder(), array("B")
    for source_line, target_line in pairs:
        source.add(split_words(source_line, raw=raw))
        words, marks = tokenise(target_line) if raw else (target_line.split(), [])
        target.add(words)
        tight.extend(marks)
    return replace(Text.of(source, target), tight=np.asarray(tight, np.uint8) if raw else None)


def read_text(files: CorpusFiles, *, raw: bool = False) -> Text:
    """Raw text is tokenised, and keeps its spelling."""
    return _encoded(files.pairs(), raw)


def read_dev_set(files: CorpusFiles | ReferencedFile, *, raw: bool) -> DevSet:
    """A line without a source, or without any reference, is left out."""
    lines = list(files.rows() if isinstance(files, ReferencedFile) else files.pairs())
    usable = [
        (source, references)
        for source, *references in lines
        if split_words(source, raw=raw) and split_words(" ".join(references), raw=raw)
    ]
    if not usable:
        raise InputError(f"{files.name}: the dev set has no pair with both sides; give some")
    if len(usable) < len(lines):
        log.warning("dev lines with an empty side skipped", count=len(lines) - len(usable))
    pairs = ((source, reference) for source, references in usable for reference in references)
    return DevSet(_encoded(pairs, raw), len(usable[0][1]))


def read_sentences(files: Sequence[File], *, raw: bool) -> Sentences:
    encoder = Encoder()
    for file in files:
        for _, line in read_lines(file):
            encoder.add(split_words(line, raw=raw))
    return Sentences(*encoder.finish())
