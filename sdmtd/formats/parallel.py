"""Reads tokenised parallel text."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from sdmtd import log
from sdmtd.errors import InputError, line_error
from sdmtd.formats.lines import STANDARD_INPUT, display_name, read_lines
from sdmtd.text.corpus import Sentences, Text
from sdmtd.text.dev import DevSet
from sdmtd.text.vocabulary import Encoder

_SEPARATOR = "|||"

_Pairs = Iterator[tuple[str, str]]


def read_in_step(paths: Sequence[str]) -> Iterator[tuple[list[str], ...]]:
    """The words of each line of all the files, which must have as many lines as the first."""
    if paths.count(STANDARD_INPUT) > 1:
        raise InputError("standard input can stand for only one file; or send it through --pairs -")
    shortfalls, total = [0] * len(paths), 0
    for lines in zip_longest(*map(read_lines, paths)):
        total += 1
        if all(lines):
            yield tuple(line.split() for _, line in lines)
        else:
            shortfalls = [n + (line is None) for n, line in zip(shortfalls, lines, strict=True)]
    for path, shortfall in zip(paths, shortfalls, strict=True):
        if shortfall != shortfalls[0]:
            raise InputError(
                f"{display_name(paths[0])} has {total - shortfalls[0]} lines but "
                f"{display_name(path)} has {total - shortfall}; "
                "line n of one must translate line n of the other"
            )


@dataclass(frozen=True)
class TwoFiles:
    """A sentence a line in each of two files."""

    source: str
    target: str

    @property
    def name(self) -> str:
        return f"{display_name(self.source)} and {display_name(self.target)}"

    def pairs(self) -> _Pairs:
        return ((" ".join(s), " ".join(t)) for s, t in read_in_step([self.source, self.target]))


@dataclass(frozen=True)
class ReferencedFile:
    """Sentences, and a file for each set of their translations."""

    source: str
    references: Sequence[str]

    @property
    def name(self) -> str:
        return display_name(self.source)

    def rows(self) -> Iterator[tuple[list[str], ...]]:
        return read_in_step([self.source, *self.references])


@dataclass(frozen=True)
class PairsFile:
    """Lines of ``source ||| target``."""

    path: str
    shown: str | None = None

    @property
    def name(self) -> str:
        return self.shown or display_name(self.path)

    def pairs(self) -> _Pairs:
        for number, line in read_lines(self.path):
            if line.startswith("{"):
                import json

                yield tuple(json.loads(line).values())
                continue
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
            yield " ".join(words[:middle]), " ".join(words[middle + 1 :])


CorpusFiles = TwoFiles | PairsFile


def _encoded(pairs: Iterable[tuple[list[str], list[str]]]) -> Text:
    source, target = Encoder(), Encoder()
    for source_words, target_words in pairs:
        source.add(source_words)
        target.add(target_words)
    return Text.of(source, target)


def read_text(files: CorpusFiles) -> Text:
    return _encoded((s.split(), t.split()) for s, t in files.pairs())


def read_dev_set(files: PairsFile | ReferencedFile) -> DevSet:
    """A line without a source, or without any reference, is left out."""
    lines = list(
        ((s.split(), t.split()) for s, t in files.pairs())
        if isinstance(files, PairsFile)
        else files.rows()
    )
    usable = [(source, references) for source, *references in lines if source and any(references)]
    if not usable:
        raise InputError(f"{files.name}: the dev set has no pair with both sides; give some")
    if len(usable) < len(lines):
        log.warning("dev lines with an empty side skipped", count=len(lines) - len(usable))
    pairs = ((source, reference) for source, references in usable for reference in references)
    return DevSet(_encoded(pairs), len(usable[0][1]))


def read_sentences(paths: Sequence[str]) -> Sentences:
    encoder = Encoder()
    for path in paths:
        for _, line in read_lines(path):
            encoder.add(line.split())
    return Sentences(*encoder.finish())
