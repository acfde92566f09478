"""Translates lines as they come.

The decoder runs without the GIL, so threads serve here; they start at once, as processes do not.
"""

import queue
import threading
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple, cast

from sdmtd.api.model import StoredModel
from sdmtd.api.tree_grammar import TreeGrammar
from sdmtd.arrays import Array
from sdmtd.decode.consensus import Consensus
from sdmtd.decode.decoder import Decoder, Translations, cut_pieces
from sdmtd.errors import InputError
from sdmtd.settings import LONGEST_SENTENCE, Choices
from sdmtd.text.tokeniser import is_address
from sdmtd.text.typesetting import ascii_digits

_LINES_AHEAD = 16  # for each thread


@dataclass(frozen=True)
class Translation:
    """One translation of a line."""

    text: str
    score: float
    """The weighted sum of the features. Higher is better."""
    features: dict[str, float]
    tree: str | None = None
    """In Penn brackets, from a model that was trained on trees."""


def _digits(text: str) -> str:
    return "".join(filter(str.isdecimal, ascii_digits(text)))


def _lost(source: Sequence[str], words: Sequence[str]) -> list[int]:
    """The places of the addresses, and numbers of two digits or more, that the words lack."""
    numbers = {_digits(word) for word in words if not word.isalpha()}
    return [
        place
        for place, token in enumerate(source)
        if not token.isalpha()
        and token not in words
        and (
            is_address(token)
            or (token[0].isdecimal() and len(_digits(token)) > 1 and _digits(token) not in numbers)
        )
    ]


Outcome = Future[list[Translation]]


class _Reading(NamedTuple):
    """A translation as words."""

    words: list[str]
    score: float
    features: Counter[str]
    derivations: list[tuple[int, Array, list[str]]]
    """For each piece of the line: the model's number, its rules and their words."""

    def after(self, earlier: "_Reading") -> "_Reading":
        features = earlier.features.copy()
        features.update(self.features)
        return _Reading(
            earlier.words + self.words,
            earlier.score + self.score,
            features,
            earlier.derivations + self.derivations,
        )


def _readings(
    decoder: Decoder, found: Translations, source: Sequence[str], number: int = 0
) -> list[_Reading]:
    system, readings = decoder.system, []
    for rank, row in enumerate(found.features):
        features = Counter[str]()
        for name, value in zip(system.feature_names, row.tolist(), strict=True):
            features[name] += value
        score = float(row @ system.weight_vector)
        words = decoder.spell(found.row(rank), source)
        readings.append(
            _Reading(words, score, features, [(number, found.derivations[rank], words)])
        )
    return readings


class _Searcher:
    """One thread's decoders. With a consensus, they decode by minimum Bayes risk."""

    def __init__(
        self, decoders: list[Decoder], consensus: Consensus | None, keeps_numbers: bool
    ) -> None:
        self._decoders = decoders
        self._consensus = consensus
        self._keeps_numbers = keeps_numbers

    def _try(
        self, sources: list[Sequence[str]], copied: list[list[int]], count: int
    ) -> list[_Reading]:
        if self._consensus is None or not sources[0]:
            decoder = self._decoders[0]
            return _readings(decoder, decoder.decode(sources[0], count, copied[0]), sources[0])
        choice = self._consensus.choose(sources, copied, count)
        return _readings(
            self._decoders[choice.system],
            choice.translations,
            sources[choice.system],
            choice.system,
        )

    def _search_piece(self, pieces: list[list[str]], count: int) -> list[_Reading]:
        """Numbers and addresses that the rules lose are copied on a second try."""
        sources = [decoder.prepare(p) for decoder, p in zip(self._decoders, pieces, strict=True)]
        if self._consensus and max(map(len, sources)) > LONGEST_SENTENCE:
            sources = [*pieces]
        readings = self._try(sources, [[] for _ in sources], count)
        lost = [_lost(source, readings[0].words) for source in sources if self._keeps_numbers]
        return self._try(sources, lost, count) if any(lost) else readings

    def search(self, sentences: list[list[str]], count: int) -> list[_Reading]:
        """Each model's tokens for one line. By risk, only a long line's last piece has a list."""
        if self._consensus is None:
            return self._search_piece(sentences, count)
        pieces, start = cut_pieces(sentences[0]), _Reading([], 0.0, Counter(), [])
        for piece in pieces:
            part = [words[piece.start : piece.stop] for words in sentences]
            found = self._search_piece(part, count if piece is pieces[-1] else 1)
            start = (readings := [reading.after(start) for reading in found])[0]
        return readings


class Translator:
    """Any number of threads may use it."""

    def __init__(
        self, model: StoredModel, choices: Choices | None = None, other: StoredModel | None = None
    ) -> None:
        """With another model, the two are combined."""
        models = [model, other] if other else [model]
        if len({each.notation.style is None for each in models}) > 1:
            raise InputError(
                "one model takes raw text and the other tokenised; combine two of a kind"
            )
        self._systems = [each.system for each in models]
        self._notations = [each.notation for each in models]
        self._settings = [each.settings.replaced(choices or {}) for each in models]
        self._trees = [TreeGrammar(each) if each.has_trees else None for each in models]
        self._local = threading.local()

    def _searcher(self) -> _Searcher:
        if not hasattr(self._local, "searcher"):
            both = zip(self._systems, self._settings, strict=True)
            decoders, first = (
                [Decoder(system, chosen.decode) for system, chosen in both],
                self._settings[0],
            )
            consensus = (
                Consensus(decoders, first.mbr) if first.decode.mbr or len(decoders) > 1 else None
            )
            self._local.searcher = _Searcher(decoders, consensus, bool(self._notations[0].style))
        return cast(_Searcher, self._local.searcher)

    def _tree(self, reading: _Reading) -> str | None:
        pieces: list[str] = []
        for number, rules, words in reading.derivations:
            if (grammar := self._trees[number]) is None:
                return None
            pieces += grammar.trees(rules, words)
        return f"(GLUE {' '.join(pieces)})" if len(pieces) > 1 else "".join(pieces)

    def translate(self, line: str, count: int = 1) -> list[Translation]:
        """The best distinct translations, best first."""
        sentences = [notation.read(line) for notation in self._notations]
        found: dict[str, Translation] = {}
        for reading in self._searcher().search(sentences, count):
            text = self._notations[0].write(reading.words, line)
            features = {name: float(value) for name, value in reading.features.items()}
            found.setdefault(text, Translation(text, reading.score, features, self._tree(reading)))
        return list(found.values())

    def stream(
        self,
        lines: Iterable[str],
        count: int,
        threads: int,
        deliver: Callable[[int, Outcome], None],
    ) -> None:
        """Delivers each line's number and outcome in order, without waiting for the next line."""
        pending: queue.Queue[Outcome | None] = queue.Queue(_LINES_AHEAD * threads)
        failures: list[Exception] = []

        def drain() -> None:
            for number, outcome in enumerate(iter(pending.get, None), 1):
                try:
                    if not failures:
                        deliver(number, outcome)
                except Exception as error:
                    failures.append(error)

        writer = threading.Thread(target=drain, daemon=True)
        writer.start()
        with ThreadPoolExecutor(threads) as pool:
            try:
                for line in lines:
                    if failures:
                        break
                    pending.put(pool.submit(self.translate, line, count))
            finally:
                pending.put(None)
                writer.join()
        if failures:
            raise failures[0]
