"""One thread's search for a line's translations, with one model or two."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from sdmtd.arrays import Array
from sdmtd.decode.consensus import Consensus
from sdmtd.decode.decoder import Decoder, Translations, cut_pieces
from sdmtd.settings import LONGEST_SENTENCE
from sdmtd.text.tokeniser import is_address
from sdmtd.text.typesetting import ascii_digits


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


class Reading(NamedTuple):
    """A translation as words."""

    words: list[str]
    score: float
    features: Counter[str]
    derivations: list[tuple[int, Array, list[str]]]
    """For each piece of the line: the model's number, its rules and their words."""

    def after(self, earlier: "Reading") -> "Reading":
        features = earlier.features.copy()
        features.update(self.features)
        return Reading(
            earlier.words + self.words,
            earlier.score + self.score,
            features,
            earlier.derivations + self.derivations,
        )


def _readings(
    decoder: Decoder, found: Translations, source: Sequence[str], number: int = 0
) -> list[Reading]:
    system, readings = decoder.system, []
    for rank, row in enumerate(found.features):
        features = Counter[str]()
        for name, value in zip(system.feature_names, row.tolist(), strict=True):
            features[name] += value
        score = float(row @ system.weight_vector)
        words = decoder.spell(found.row(rank), source)
        readings.append(Reading(words, score, features, [(number, found.derivations[rank], words)]))
    return readings


class Searcher:
    """One thread's decoders. With a consensus, they decode by minimum Bayes risk."""

    def __init__(
        self, decoders: list[Decoder], consensus: Consensus | None, keeps_numbers: bool
    ) -> None:
        self._decoders = decoders
        self._consensus = consensus
        self._keeps_numbers = keeps_numbers

    def _try(
        self, sources: list[Sequence[str]], copied: list[list[int]], count: int
    ) -> list[Reading]:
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

    def _search_piece(self, pieces: list[list[str]], count: int) -> list[Reading]:
        """Numbers and addresses that the rules lose are copied on a second try."""
        sources = [decoder.prepare(p) for decoder, p in zip(self._decoders, pieces, strict=True)]
        if self._consensus and max(map(len, sources)) > LONGEST_SENTENCE:
            sources = [*pieces]
        readings = self._try(sources, [[] for _ in sources], count)
        lost = [_lost(source, readings[0].words) for source in sources if self._keeps_numbers]
        return self._try(sources, lost, count) if any(lost) else readings

    def search(self, sentences: list[list[str]], count: int) -> list[Reading]:
        """Each model's tokens for one line. By risk, only a long line's last piece has a list."""
        if self._consensus is None:
            return self._search_piece(sentences, count)
        pieces, start = cut_pieces(sentences[0]), Reading([], 0.0, Counter(), [])
        for piece in pieces:
            part = [words[piece.start : piece.stop] for words in sentences]
            found = self._search_piece(part, count if piece is pieces[-1] else 1)
            start = (readings := [reading.after(start) for reading in found])[0]
        return readings
