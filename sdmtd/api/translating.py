"""Translates lines as they come.

The decoder runs without the GIL, so threads serve here; they start at once, as processes do not.
"""

import queue
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import cast

from sdmtd.api.model import StoredModel
from sdmtd.api.searching import Reading, Searcher
from sdmtd.api.tree_grammar import TreeGrammar
from sdmtd.decode.consensus import Consensus
from sdmtd.decode.decoder import Decoder
from sdmtd.errors import InputError
from sdmtd.settings import Choices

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


Outcome = Future[list[Translation]]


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

    def _searcher(self) -> Searcher:
        if not hasattr(self._local, "searcher"):
            both = zip(self._systems, self._settings, strict=True)
            decoders = [Decoder(system, chosen.decode) for system, chosen in both]
            by_risk = self._settings[0].decode.mbr or len(decoders) > 1
            consensus = Consensus(decoders, self._settings[0].mbr) if by_risk else None
            self._local.searcher = Searcher(decoders, consensus, bool(self._notations[0].style))
        return cast(Searcher, self._local.searcher)

    def _tree(self, reading: Reading) -> str | None:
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
