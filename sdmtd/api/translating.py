"""Translates lines as they come.

The decoder runs without the GIL, so threads serve here; they start at once, as processes do not.
"""

import queue
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

from sdmtd.api.model import StoredModel
from sdmtd.decode.decoder import Decoder
from sdmtd.decode.system import System
from sdmtd.settings import Choices, DecodeSettings

_LINES_AHEAD = 16  # for each thread


class Translation(NamedTuple):
    words: list[str]
    features: dict[str, float]
    score: float

    @property
    def text(self) -> str:
        return " ".join(self.words)


Outcome = Future[list[Translation]]


class Translator:
    """Any number of threads may use it."""

    def __init__(self, system: System, settings: DecodeSettings) -> None:
        self._system = system
        self._settings = settings
        self._local = threading.local()

    @classmethod
    def of_model(cls, model: StoredModel, choices: Choices | None = None) -> "Translator":
        return cls(model.system, model.settings.replaced(choices or {}).decode)

    def translate(self, line: str, count: int = 1) -> list[Translation]:
        """The best distinct translations, best first."""
        if not hasattr(self._local, "decoder"):
            self._local.decoder = Decoder(self._system, self._settings)
        decoder = self._local.decoder
        source = decoder.prepare(line.split())
        found = decoder.decode(source, count)
        names, translations = self._system.feature_names, []
        for rank, row in enumerate(found.features):
            features = dict.fromkeys(names, 0.0)
            for name, value in zip(names, row.tolist(), strict=True):
                features[name] += value
            score = float(row @ self._system.weight_vector)
            translations.append(
                Translation(decoder.spell(found.row(rank), source), features, score)
            )
        return translations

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
