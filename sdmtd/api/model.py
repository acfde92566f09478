"""A trained model, opened for reading."""

from functools import cached_property
from pathlib import Path

from sdmtd.arrays import Arrays
from sdmtd.errors import ModelError
from sdmtd.settings import Settings
from sdmtd.store import generations
from sdmtd.store.database import Reference
from sdmtd.store.directory import ModelDirectory
from sdmtd.text.corpus import Text
from sdmtd.text.vocabulary import Vocabulary


class StoredModel:
    """The generation that was current when it was opened, whatever is published later."""

    def __init__(self, path: Path) -> None:
        self._store = ModelDirectory(path).store()
        self._snapshot = self._store.read()
        generation = generations.current(self._snapshot)
        if generation is None:
            raise ModelError(
                f"{path} has not finished training; wait, or continue with sdmtd train {path}"
            )
        self.generation = generation
        self.settings = Settings().replaced(generation.settings)

    def has(self, role: str) -> bool:
        return role in self.generation.parts

    def part(self, role: str) -> Arrays:
        return self._snapshot.artifact(self.generation.parts[role])

    def reference(self, role: str) -> Reference:
        return self._store.reference(self.generation.parts[role])

    @cached_property
    def vocabularies(self) -> tuple[Vocabulary, Vocabulary]:
        text = Text.from_arrays(self.part("text"))
        return text.source_words, text.target_words
