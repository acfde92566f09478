"""Reads tokenised parallel text."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from sdmtd.errors import InputError, line_error
from sdmtd.formats.lines import STANDARD_INPUT, display_name, read_lines
from sdmtd.text.corpus import Sentences, Text
from sdmtd.text.dev import DevSet
from sdmtd.text.vocabulary import Encoder

_SEPARATOR = "|||"

_Pairs = Iterator[tuple[list[str], list[str]]]


@dataclass(frozen=True)
class TwoFiles:
    """A sentence a line in each of two files."""

    source: str
    target: str

    @property
    def name(self) -> str:
        return f"{display_name(self.source)} and {display_name(self.target)}"

    def pairs(self) -> _Pairs:
        if self.source == self.target == STANDARD_INPUT:
            raise InputError("standard input cannot be both sides; send it through --pairs -")
        source_count = target_count = 0
        for source, target in zip_longest(read_lines(self.source), read_lines(self.target)):
            source_count += source is not None
            target_count += target is not None
            if source and target:
                yield source[1].split(), target[1].split()
        if source_count != target_count:
            raise InputError(
                f"{display_name(self.source)} has {source_count} lines but "
                f"{display_name(self.target)} has {target_count}; "
                "line n of one must translate line n of the other"
            )


@dataclass(frozen=True)
class PairsFile:
    """Lines of ``source ||| target``."""

    path: str

    @property
    def name(self) -> str:
        return display_name(self.path)

    def pairs(self) -> _Pairs:
        for number, line in read_lines(self.path):
            words = line.split()
            separators = words.count(_SEPARATOR)
            if words and separators != 1:
                raise line_error(
                    self.name,
                    number,
                    f"found {separators} '|||' between spaces where 'source ||| target' has one; "
                    "correct the line, or give the sides as --source and --target",
                )
            middle = words.index(_SEPARATOR) if words else 0
            yield words[:middle], words[middle + 1 :]


CorpusFiles = TwoFiles | PairsFile


def _encoded(pairs: Iterable[tuple[list[str], list[str]]]) -> Text:
    source, target = Encoder(), Encoder()
    for source_words, target_words in pairs:
        source.add(source_words)
        target.add(target_words)
    return Text.of(source, target)


def read_text(files: CorpusFiles) -> Text:
    return _encoded(files.pairs())


def read_dev_set(versions: Sequence[CorpusFiles]) -> DevSet:
    """The same sources with each of their references. A line that lacks either is left out."""
    lines = zip(*(list(files.pairs()) for files in versions), strict=True)
    usable = [pairs for pairs in lines if pairs[0][0] and any(target for _, target in pairs)]
    if not usable:
        raise InputError(f"{versions[0].name}: the dev set has no pair with both sides; give some")
    return DevSet(_encoded(pair for pairs in usable for pair in pairs), len(versions))


def read_sentences(paths: Sequence[str]) -> Sentences:
    encoder = Encoder()
    for path in paths:
        for _, line in read_lines(path):
            encoder.add(line.split())
    return Sentences(*encoder.finish())
