"""Hiero rule extraction and scoring (Chiang 2007)."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import NamedTuple

import numpy as np

from sdmtd.arrays import Array, Arrays, pick
from sdmtd.grammar.table import Table, join_column, piece_arrays
from sdmtd.native.bridge import Buffer, Struct, call
from sdmtd.settings import ExtractSettings
from sdmtd.text.corpus import Corpus
from sdmtd.text.links import Links

LOG_FLOOR = -40.0
"""The log probability of a rule whose count is 0."""


class Phrases(NamedTuple):
    """Phrase pairs, as rows of sd_phrase, and each token's factor of a lexical weight."""

    phrase_starts: Array
    phrases: Array
    source_scores: Array
    target_scores: Array


class Statistics(NamedTuple):
    """What extraction knows of each rule of a table."""

    counts: Array
    lexical_target_given_source: Array
    lexical_source_given_target: Array
    target_groups: Array


class Conditionals(NamedTuple):
    """Natural logarithms."""

    target_given_source: Array
    source_given_target: Array


def _native_limits(limits: ExtractSettings) -> Struct:
    return Struct("sd_extract_limits", **asdict(limits))


def find_phrases(corpus: Corpus, links: Links, limits: ExtractSettings) -> Arrays:
    """The "phrases" of the pairs, end to end, and each pair's number of them, "counts"."""
    phrases, counts = Buffer(), np.zeros(corpus.pair_count, np.uint32)
    native_links = Struct("sd_links", **links._asdict())
    call("sd_find_phrases", corpus.native(), native_links, _native_limits(limits), phrases, counts)
    return {"counts": counts, "phrases": phrases.array(np.uint32).reshape(-1, 3)}


def extract_piece(
    corpus: Corpus, phrases: Phrases, limits: ExtractSettings, words: range
) -> Arrays:
    """The rules whose first source word is in the range, complete with their counts."""
    text = Struct("sd_phrased_corpus", corpus=corpus.native(), **phrases._asdict())
    piece, buffer = Struct("sd_piece"), Buffer()
    call("sd_extract", text, _native_limits(limits), words.start, words.stop, piece, buffer)
    columns = buffer.array(np.float32).reshape(-1, 3).T
    return piece_arrays(piece) | dict(zip(Statistics._fields, columns, strict=False))


@dataclass(frozen=True)
class ExtractedRules:
    table: Table
    statistics: Statistics

    @classmethod
    def from_pieces(cls, pieces: Sequence[Arrays]) -> "ExtractedRules":
        table = Table.from_pieces(pieces)
        scores = (join_column(pieces, name) for name in Statistics._fields[:3])
        return cls(table, Statistics._make([*scores, table.target_groups()]))

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "ExtractedRules":
        return cls(pick(Table, arrays), pick(Statistics, arrays))

    def to_arrays(self) -> Arrays:
        return self.table._asdict() | self.statistics._asdict()

    def conditionals(self, counts_by_source: Array, counts_by_target: Array) -> Conditionals:
        """Relative frequencies of the first counts within a source, the second within a target."""
        result = Conditionals(*np.empty((2, self.table.rule_count), np.float32))
        common = "sd_table_conditionals", self.table.native(), self.statistics.target_groups
        call(*common, counts_by_source, LOG_FLOOR, result.target_given_source, None)
        call(*common, counts_by_target, LOG_FLOOR, None, result.source_given_target)
        return result
