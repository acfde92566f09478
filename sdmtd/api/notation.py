"""Turns users' text into a model's words, and back."""

from collections.abc import Sequence
from functools import cached_property

from sdmtd.formats.parallel import CorpusFiles
from sdmtd.formats.texts import read_text
from sdmtd.text.corpus import Text
from sdmtd.text.spelling import Spellings, respelled_text
from sdmtd.text.tokeniser import tokenise
from sdmtd.text.typesetting import Style
from sdmtd.text.vocabulary import Vocabulary


class Notation:
    def __init__(self, vocabularies: tuple[Vocabulary, Vocabulary], style: Style | None) -> None:
        """Without a style, text is split on whitespace and not changed."""
        self.style = style
        self._vocabularies = vocabularies

    @cached_property
    def _spellings(self) -> list[Spellings]:
        return [Spellings(vocabulary.words) for vocabulary in self._vocabularies]

    def read(self, line: str, side: int = 0) -> list[str]:
        """A source sentence, or on side 1 a target sentence."""
        return self._spellings[side].of_sentence(tokenise(line)[0]) if self.style else line.split()

    def read_corpus(self, files: CorpusFiles, *, pretokenized: bool = False) -> Text:
        if pretokenized or not self.style:
            return read_text(files)
        return respelled_text(read_text(files, raw=True), self._vocabularies)

    def write(self, words: Sequence[str], source: str) -> str:
        return self.style.write(words, source) if self.style else " ".join(words)
