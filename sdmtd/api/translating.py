"""Translates lines as they come.

The decoder runs without the GIL, so threads serve here; they start at once, as processes do not.
"""

import queue
import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

from sdmtd.api.model import StoredModel
from sdmtd.arrays import Array
from sdmtd.decode.decoder import Decoder
from sdmtd.settings import Choices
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


class Translator:
    """Any number of threads may use it."""

    def __init__(self, model: StoredModel, choices: Choices | None = None) -> None:
        self._system = model.system
        self._notation = model.notation
        self._settings = model.settings.replaced(choices or {}).decode
        self._local = threading.local()

    def _decode(self, source: Sequence[str], count: int) -> tuple[list[list[str]], Array]:
        """Of raw text, numbers and addresses that the rules lose are copied on a second try."""
        decoder = self._local.decoder
        found = decoder.decode(source, count)
        if self._notation.style and (lost := _lost(source, decoder.spell(found.row(0), source))):
            found = decoder.decode(source, count, copied=lost)
        return [
            decoder.spell(found.row(n), source) for n in range(len(found.features))
        ], found.features

    def translate(self, line: str, count: int = 1) -> list[Translation]:
        """The best distinct translations, best first."""
        if not hasattr(self._local, "decoder"):
            self._local.decoder = Decoder(self._system, self._settings)
        source = self._local.decoder.prepare(self._notation.read(line))
        names, translations = self._system.feature_names, dict[str, Translation]()
        for words, row in zip(*self._decode(source, count), strict=True):
            features = dict.fromkeys(names, 0.0)
            for name, value in zip(names, row.tolist(), strict=True):
                features[name] += value
            text, score = self._notation.write(words, line), float(row @ self._system.weight_vector)
            translations.setdefault(text, Translation(text, score, features))
        return list(translations.values())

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
