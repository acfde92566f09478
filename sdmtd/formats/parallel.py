"""Reads tokenised parallel text."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest

from sdmtd.errors import InputError, line_error
from sdmtd.formats.lines import STANDARD_INPUT, display_name, read_lines
from sdmtd.text.corpus import Corpus, Text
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


def read_text(files: CorpusFiles) -> Text:
    source, target = Encoder(), Encoder()
    for source_words, target_words in files.pairs():
        source.add(source_words)
        target.add(target_words)
    source_vocabulary, *source_columns = source.finish()
    target_vocabulary, *target_columns = target.finish()
    return Text(Corpus(*source_columns, *target_columns), source_vocabulary, target_vocabulary)
