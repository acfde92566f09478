"""The sources of parallel text. Each gives its pairs as they are written, one at a time."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice, zip_longest
from typing import Protocol, TypeVar

from sdmtd.errors import InputError, line_error
from sdmtd.formats.layout import Layout, Pair
from sdmtd.formats.lines import (
    LONGEST_LINE,
    NOT_TEXT,
    STANDARD_INPUT,
    File,
    lines_of,
    read_chunks,
    read_lines,
)

_Files = TypeVar("_Files")


class CorpusFiles(Protocol):
    @property
    def name(self) -> str: ...

    def pairs(self) -> Iterator[Pair]: ...


def read_in_step(files: Sequence[File]) -> Iterator[tuple[str, ...]]:
    """Each line of all the files, which must have as many lines as the first."""
    if [file.path for file in files].count(STANDARD_INPUT) > 1:
        raise InputError("standard input can stand for only one file; or send it through --pairs -")
    shortfalls, total = [0] * len(files), 0
    for lines in zip_longest(*map(read_lines, files)):
        total += 1
        if all(lines):
            yield tuple(line for _, line in lines)
        else:
            shortfalls = [n + (line is None) for n, line in zip(shortfalls, lines, strict=True)]
    for file, shortfall in zip(files, shortfalls, strict=True):
        if shortfall != shortfalls[0]:
            raise InputError(
                f"{files[0].name} has {total - shortfalls[0]} lines but {file.name} has "
                f"{total - shortfall}; line n of one must translate line n of the other"
            )


@dataclass(frozen=True)
class TwoFiles:
    """A sentence a line in each of two files."""

    source: File
    target: File

    @property
    def name(self) -> str:
        return f"{self.source.name} and {self.target.name}"

    def pairs(self) -> Iterator[Pair]:
        return ((source, target) for source, target in read_in_step([self.source, self.target]))


@dataclass(frozen=True)
class ReferencedFile:
    """Sentences, and a file for each set of their translations."""

    source: File
    references: Sequence[File]

    @property
    def name(self) -> str:
        return self.source.name

    def rows(self) -> Iterator[tuple[str, ...]]:
        return read_in_step([self.source, *self.references])


@dataclass(frozen=True)
class ListedPairs:
    """Pairs that a program has in hand."""

    listed: Iterable[Pair]
    name: str = "the pairs"

    def pairs(self) -> Iterator[Pair]:
        for number, pair in enumerate(self.listed, 1):
            is_pair = isinstance(pair, tuple | list) and len(pair) == 2
            if not is_pair or not all(isinstance(side, str) for side in pair):
                raise line_error(
                    self.name, number, "this is not a pair; give (source, target), two strings"
                )
            if any(NOT_TEXT.search(side) or len(side) > LONGEST_LINE for side in pair):
                raise line_error(
                    self.name, number, "this is not a sentence; remove NULs and lone surrogates"
                )
            yield pair[0], pair[1]


_SUFFIX = re.compile(r"\.(tsv|csv|jsonl|tmx)(\.(gz|bz2|xz))?$", re.IGNORECASE)
_XML = re.compile(r"\s*<(\?xml\s|!DOCTYPE\s+tmx|tmx[\s>]|!--.*<tmx[\s>])", re.DOTALL)
_JSON = re.compile(r'\s*(\{\s*".*\}|\[\s*(\d+\s*,\s*)?".*["\dl]\s*\])\s*', re.DOTALL)
_SAMPLE_CHARACTERS = 1 << 18


@dataclass(frozen=True)
class PairsFile:
    """Both sides in one file, of any format that docs/formats.md lists."""

    file: File
    layout: Layout = field(default_factory=Layout)

    @property
    def name(self) -> str:
        return self.file.name

    def pairs(self) -> Iterator[Pair]:
        chunks, start = read_chunks(self.file), ""
        while len(start) < _SAMPLE_CHARACTERS and (chunk := next(chunks, None)) is not None:
            start += chunk
        chunks = chain([start.removeprefix("\ufeff")], chunks)
        if self.layout.format == "tmx" or (
            not self.layout.format and _XML.match(start.removeprefix("\ufeff"))
        ):
            from sdmtd.formats.tmx import tmx_pairs

            return tmx_pairs(self.file, self.layout, chain([next(chunks).lstrip()], chunks))
        if "\n" not in start and start.count("\r") > 2:  # as old Macs save
            chunks = (chunk.replace("\r", "\n") for chunk in chunks)
        return self._pairs_of_lines(lines_of(self.file, chunks))

    def _format(self, sample: list[str]) -> str:
        from sdmtd.formats.tables import BARS, find_delimiter

        suffix = _SUFFIX.search(self.file.name)
        if self.layout.format or not sample:
            return self.layout.format or "bars"
        if _JSON.fullmatch(sample[0]) and (
            sample[0].lstrip()[0] == "{" or not BARS.search(sample[0])
        ):
            return "jsonl"
        if 2 * sum(bool(BARS.search(line)) for line in sample) >= len(sample):
            return "bars"
        if delimiter := find_delimiter(sample, "\t") or find_delimiter(sample):
            return "tsv" if delimiter == "\t" else "csv"
        if suffix and suffix[1].lower() != "tmx":
            return suffix[1].lower()
        raise line_error(
            self.name,
            1,
            "this is not pairs with ||| between them, TSV, CSV, JSON Lines or TMX; "
            "give --pairs-format, or for a file of one language --source and --target",
        )

    def _pairs_of_lines(self, lines: Iterator[tuple[int, str]]) -> Iterator[Pair]:
        from sdmtd.formats import columns, tables

        first = list(islice(lines, columns.SAMPLE_ROWS))
        sample, lines = [line for _, line in first if line.split()], chain(first, lines)
        match self._format(sample):
            case "jsonl":
                return tables.json_pairs(self.name, self.layout, lines)
            case "bars":
                rows, separator = tables.bar_rows(self.name, lines), "|||"
            case "tsv":
                rows, separator = tables.tab_rows(lines, sample), "\t"
            case _:
                separator = tables.find_delimiter(sample, ",;|") or ","
                rows = tables.csv_rows(self.name, lines, separator)
        return columns.table_pairs(self.name, self.layout, rows, separator)


def with_languages(files: _Files, languages: Sequence[str | None]) -> _Files:
    """A model's languages serve where no flag says which side of a file is which."""
    if not isinstance(files, PairsFile) or any(files.layout[1:5]):
        return files
    layout = files.layout._replace(source_lang=languages[0], target_lang=languages[1])
    return replace(files, layout=layout)
