"""Hiero rule extraction and scoring (Chiang 2007)."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import NamedTuple

import numpy as np

from sdmtd.arrays import Array, Arrays, pick
from sdmtd.grammar.table import NO_RULE, Table, join_column, piece_arrays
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
    """What training knows of each rule of a table. The first five are sd_rule_scores'."""

    counts: Array
    lexical_target_given_source: Array
    lexical_source_given_target: Array
    owners: Array
    pairs: Array
    proposed: Array
    """1 if rule arithmetic gave it, and 0 if extraction did."""
    target_groups: Array

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "Statistics":
        """A table without proposed rules does not store their marks."""
        return pick(cls, {"proposed": np.zeros(len(arrays["counts"]), np.uint8), **arrays})


_SCORES = np.dtype(list(zip(Statistics._fields, ("f4", "f4", "f4", "u2", "u2"), strict=False)))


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
    scores = buffer.array(_SCORES)
    columns = {name: scores[name] for name in _SCORES.names or ()}
    small = {
        "pairs": columns["pairs"].astype(np.uint8),
        "proposed": np.zeros(len(scores), np.uint8),
    }
    return piece_arrays(piece) | columns | small


@dataclass(frozen=True)
class ExtractedRules:
    table: Table
    statistics: Statistics

    @classmethod
    def from_pieces(cls, pieces: Sequence[Arrays]) -> "ExtractedRules":
        table = Table.from_pieces(pieces)
        scores = (join_column(pieces, name) for name in Statistics._fields[:-1])
        return cls(table, Statistics._make([*scores, table.target_groups()]))

    def merged(self, other: "ExtractedRules", kept: Array) -> tuple["ExtractedRules", Array]:
        """As Table.merged does. No rule may be kept from both."""
        table, order = self.table.merged(other.table, kept)
        both = zip(self.statistics[:-1], other.statistics[:-1], strict=True)
        columns = (np.concatenate(column)[order] for column in both)
        return ExtractedRules(table, Statistics._make([*columns, table.target_groups()])), order

    def absorbing(self, fresh: "ExtractedRules", first_pair: int) -> tuple["ExtractedRules", Array]:
        """With the rules of later pairs, which are numbered from `first_pair`. Also gives a row for
        each of those rules: its new number, and 1 if it was not here before."""
        count, theirs = self.table.rule_count, fresh.statistics
        found = self.table.find(fresh.table.spell(np.arange(fresh.table.rule_count)))
        is_new = found == NO_RULE
        theirs = theirs._replace(owners=theirs.owners + np.uint16(first_pair & 0xFFFF))
        kept = np.append(np.ones(count, bool), is_new)
        merged, order = self.merged(ExtractedRules(fresh.table, theirs), kept)
        numbers = np.zeros(len(kept), np.uint32)
        numbers[order] = np.arange(len(order), dtype=np.uint32)
        places = numbers[np.where(is_new, np.arange(count, len(kept)), found)]
        ours, known = merged.statistics, places[~is_new]
        ours.counts[known] += theirs.counts[~is_new]
        ours.pairs[known] = np.minimum(ours.pairs[known] + theirs.pairs[~is_new].astype(int), 255)
        for mine, other in zip(ours[1:3], theirs[1:3], strict=True):
            mine[known] = np.maximum(mine[known], other[~is_new])
        return merged, np.stack([places, is_new.astype(np.uint32)], axis=1)

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "ExtractedRules":
        return cls(pick(Table, arrays), Statistics.from_arrays(arrays))

    def to_arrays(self) -> dict[str, Array]:
        arrays = self.table._asdict() | self.statistics._asdict()
        if not self.statistics.proposed.any():
            del arrays["proposed"]
        return arrays

    def sizes(self) -> dict[str, int]:
        proposed = int(np.count_nonzero(self.statistics.proposed))
        return {"rules": self.table.rule_count, "proposed_rules": proposed}

    def target_given_source(self, counts: Array) -> Array:
        """Log relative frequencies within a source."""
        logs = np.empty(self.table.rule_count, np.float32)
        call("sd_table_conditionals", self.table.native(), None, counts, LOG_FLOOR, logs, None)
        return logs

    def conditionals(self, counts_by_source: Array, counts_by_target: Array) -> Conditionals:
        """Relative frequencies of the first counts within a source, the second within a target."""
        logs, groups = np.empty(self.table.rule_count, np.float32), self.statistics.target_groups
        call(
            "sd_table_conditionals",
            self.table.native(),
            groups,
            counts_by_target,
            LOG_FLOOR,
            None,
            logs,
        )
        return Conditionals(self.target_given_source(counts_by_source), logs)
