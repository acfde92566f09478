"""The rule table. csrc/include/sdmtd/grammar.h describes its layout."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from sdmtd.arrays import Array, Arrays, starts_of
from sdmtd.errors import SdmtdError
from sdmtd.native.bridge import Buffer, Struct, call
from sdmtd.settings import LONGEST_SENTENCE
from sdmtd.text.corpus import Corpus

_PIECE_COLUMNS = {
    "keys": np.uint32,
    "key_lengths": np.uint8,
    "key_rules": np.uint32,
    "anchors": np.uint32,
    "targets": np.uint8,
    "target_sizes": np.uint16,
    "terminals": np.uint16,
    "gaps": np.uint8,
}


def piece_arrays(piece: Struct) -> dict[str, Array]:
    """The columns of an sd_piece that C has filled."""
    return {name: piece.take(name, dtype) for name, dtype in _PIECE_COLUMNS.items()}


def join_column(pieces: Sequence[Arrays], name: str) -> Array:
    return np.concatenate([piece[name] for piece in pieces])


class Table(NamedTuple):
    nodes: Array
    anchors: Array
    target_starts: Array
    targets: Array
    terminals: Array
    """For each rule, the words on both sides."""
    gaps: Array

    @classmethod
    def from_pieces(cls, pieces: Sequence[Arrays]) -> "Table":
        """Joins pieces whose keys rise from each to the next."""
        columns = {name: join_column(pieces, name) for name in _PIECE_COLUMNS}
        if len(columns["targets"]) >= 1 << 32:
            raise SdmtdError("the rules' targets pass 4 GB; lower the extract limits")
        nodes = Buffer()
        keys = columns["keys"], columns["key_lengths"], columns["key_rules"]
        call("sd_trie_build", *keys, len(columns["key_lengths"]), nodes)
        return cls(
            nodes.array(np.uint32).reshape(-1, 4),
            columns["anchors"],
            starts_of(columns["target_sizes"], np.uint32),
            columns["targets"],
            columns["terminals"],
            columns["gaps"],
        )

    @classmethod
    def from_rules(cls, rules: Corpus) -> tuple["Table", Array]:
        """The table, and each of its rules' position in the input."""
        piece, order = Struct("sd_piece"), Buffer()
        call("sd_piece_sort", rules.native(), piece, order)
        return cls.from_pieces([piece_arrays(piece)]), order.array(np.uint32)

    @property
    def rule_count(self) -> int:
        return len(self.anchors)

    def native(self) -> Struct:
        return Struct(
            "sd_table",
            node_count=len(self.nodes) - 1,
            nodes=self.nodes,
            rule_count=self.rule_count,
            anchors=self.anchors,
            target_starts=self.target_starts,
            targets=self.targets,
        )

    def target_groups(self) -> Array:
        """For each rule, a number that it shares with the rules that have the same target."""
        groups = np.empty(self.rule_count, np.uint32)
        call("sd_table_group_targets", self.native(), groups)
        return groups

    def rules_for(self, sentences: Iterable[Array], max_span: int) -> Array:
        """Those whose source fits one of the sentences, within that many words."""
        marks, table = np.zeros(self.rule_count, np.uint8), self.native()
        for words in sentences:
            for start in range(0, len(words), LONGEST_SENTENCE - max_span):
                window = words[start : start + LONGEST_SENTENCE]
                call("sd_table_mark", table, window, len(window), max_span, marks)
        return np.flatnonzero(marks)
