"""Tree rules and derivations as text."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sdmtd.arrays import Array
from sdmtd.formats import grammars, penn
from sdmtd.ghkm.rules import CLOSE, KINDS, OPEN, VARIABLE, WORD, TreeRules
from sdmtd.text.vocabulary import FIRST_WORD, Vocabulary

_QUOTING = str.maketrans({'"': '\\"', "\\": "\\\\"})
_LABELLING = str.maketrans({",": "COMMA", "[": "-LSB-", "]": "-RSB-", "|": "-BAR-"})


def _spaced(pieces: Iterable[str]) -> str:
    """Only an opening piece ends with a bracket, and a closing one is nothing else."""
    text: list[str] = []
    for piece in pieces:
        text += (piece,) if not text or piece == ")" or text[-1].endswith("(") else (" ", piece)
    return "".join(text)


@dataclass(frozen=True)
class Printer:
    source_words: Vocabulary
    target_words: Vocabulary
    labels: Sequence[str]

    def _word(self, token: int, side: int) -> str:
        words = self.target_words if side else self.source_words
        return words.words[token // KINDS - FIRST_WORD]

    def _quoted(self, token: int, side: int) -> str:
        return f'"{self._word(token, side).translate(_QUOTING)}"'

    def _label(self, token: int) -> str:
        return penn.escape(self.labels[token // KINDS])

    def left(self, tokens: Sequence[int]) -> str:
        """In the notation of xRs."""
        pieces, variables = [], 0
        for token in tokens:
            if token % KINDS == OPEN:
                pieces.append(f"{self._label(token)}(")
            elif token % KINDS == VARIABLE:
                pieces.append(f"x{variables}:{self._label(token)}")
                variables += 1
            else:
                pieces.append(")" if token == CLOSE else self._quoted(token, 1))
        return _spaced(pieces)

    def right(self, tokens: Sequence[int]) -> str:
        return " ".join(
            self._quoted(token, 0) if token % KINDS == WORD else f"x{token // KINDS}"
            for token in tokens
        )

    def lines(self, rules: TreeRules, columns: Mapping[str, Array]) -> Iterator[str]:
        """Every rule in the notation of xRs, with its features."""
        for rule, row in enumerate(np.column_stack([*columns.values()])):
            features = format_features(dict(zip(columns, row.tolist(), strict=True)), "cdec")
            yield f"{self.left(rules.left(rule))} -> {self.right(rules.right(rule))} ||| {features}"

    def flat(self, left: Sequence[int], right: Sequence[int], format_name: str) -> tuple[str, str]:
        """A rule without its inner nodes, as another decoder reads it: what goes before its
        features, and what after."""
        leaves = [token for token in left if token % KINDS in (WORD, VARIABLE)]
        head, *labels = (
            self._label(token).translate(_LABELLING)
            for token in (left[0], *(leaf for leaf in leaves if leaf % KINDS == VARIABLE))
        )
        order = [token // KINDS for token in right if token % KINDS == VARIABLE]
        moses = format_name == "moses"
        gaps = [
            f"[X][{x}]" if moses else f"[{x},{order.index(n) + 1}]" for n, x in enumerate(labels)
        ]
        escape, upcoming = grammars.escape_for_moses if moses else grammars.escape, iter(gaps)
        source = " ".join(
            escape(self._word(t, 0)) if t % KINDS == WORD else gaps[t // KINDS] for t in right
        )
        target = " ".join(
            escape(self._word(t, 1)) if t % KINDS == WORD else next(upcoming) for t in leaves
        )
        if not moses:
            return f"[{head}] ||| {source} ||| {target} ||| ", ""
        places = [place for place, leaf in enumerate(leaves) if leaf % KINDS == VARIABLE]
        links = (f"{i}-{places[t // KINDS]}" for i, t in enumerate(right) if t % KINDS == VARIABLE)
        return f"{source} [X] ||| {target} [{head}] ||| ", f" ||| {' '.join(links)} |||"

    def trees(self, lefts: Iterable[Sequence[int]], words: Iterable[str]) -> Iterator[str]:
        """The Penn brackets that these left sides, in pre-order, make with these words."""
        upcoming, leaves = iter(lefts), iter(words)
        for first in upcoming:
            text, pending = [], list(reversed(first))
            while pending:
                token = pending.pop()
                if token % KINDS == VARIABLE:
                    pending += reversed(next(upcoming))
                elif token % KINDS == OPEN:
                    text.append(f" ({self._label(token)}")
                else:
                    text.append(")" if token == CLOSE else f" {penn.escape(next(leaves))}")
            yield "".join(text)[1:]


def format_features(values: Mapping[str, float], format_name: str) -> str:
    """As sdmtd.grammar.printing does."""
    if format_name == "moses":
        return " ".join(f"{math.exp(min(value, 69)):.7g}" for value in values.values())
    if format_name == "joshua":
        return " ".join(f"{0 - value:.6f}" for value in values.values())
    return " ".join(f"{name}={value:.6f}" for name, value in values.items())
