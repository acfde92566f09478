"""A trained model, opened for reading."""

from functools import cached_property
from pathlib import Path
from typing import TypeVar

from sdmtd.api.notation import Notation
from sdmtd.arrays import Array, Arrays
from sdmtd.decode.system import ROLES, System
from sdmtd.errors import ModelError
from sdmtd.formats.parallel import CorpusFiles, with_languages
from sdmtd.grammar.counts import unpack_counts
from sdmtd.grammar.extraction import ExtractedRules
from sdmtd.settings import Settings
from sdmtd.store import generations
from sdmtd.store.database import Reference
from sdmtd.store.directory import ModelDirectory
from sdmtd.text.corpus import Text
from sdmtd.text.typesetting import Style
from sdmtd.text.vocabulary import Vocabulary

_Files = TypeVar("_Files")


class StoredModel:
    """The generation that was current when it was opened, whatever is published later."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._store = ModelDirectory(path).checked_store()
        self._snapshot = self._store.read()
        generation = generations.current(self._snapshot)
        if generation is None:
            raise ModelError(
                f"{path} has not finished training; wait, or continue with sdmtd train {path}"
            )
        self.generation = generation
        self.settings = Settings().replaced(generation.settings)

    def _key(self, role: str) -> str:
        if role not in self.generation.parts:
            raise ModelError(
                f"{self._path} has an imported grammar, and so no aligner or counts; "
                "use a trained model"
            )
        return self.generation.parts[role]

    @property
    def has_trees(self) -> bool:
        return "forests" in self.generation.parts

    def refuse_trees(self, remedy: str) -> None:
        if self.has_trees:
            raise ModelError(f"{self._path} has rules from parse trees; {remedy}")

    def part(self, role: str) -> Arrays:
        return self._snapshot.artifact(self._key(role))

    def reference(self, role: str) -> Reference:
        return self._store.reference(self._key(role))

    @cached_property
    def system(self) -> System:
        return System.from_parts(
            {role: self.part(role) for role in ROLES if role in self.generation.parts}
        )

    @cached_property
    def vocabularies(self) -> tuple[Vocabulary, Vocabulary]:
        text = self.part("text")
        return Vocabulary.from_array(text["source_words"]), Vocabulary.from_array(
            text["target_words"]
        )

    @cached_property
    def notation(self) -> Notation:
        is_raw = "style" in self.generation.parts
        return Notation(
            self.vocabularies, Style.from_arrays(self.part("style")) if is_raw else None
        )

    def with_languages(self, files: _Files) -> _Files:
        languages = self.generation.order["languages"] if self.generation.order else [None, None]
        return with_languages(files, languages)

    def read_corpus(self, files: CorpusFiles, *, pretokenized: bool = False) -> Text:
        """As its training text was read."""
        return self.notation.read_corpus(self.with_languages(files), pretokenized=pretokenized)

    def estimates(self) -> tuple[ExtractedRules, Array | None]:
        """The rules, and the expected counts of the chosen iteration if EM has run."""
        self._key("aligner")
        self.refuse_trees("parse with the command, and give it the target's --trees")
        return ExtractedRules.from_arrays(self.part("rules")), unpack_counts(self.part("scores"))
