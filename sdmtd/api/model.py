"""A trained model, opened for reading."""

from functools import cached_property
from pathlib import Path

from sdmtd.arrays import Array, Arrays
from sdmtd.decode.system import ROLES, System
from sdmtd.errors import ModelError
from sdmtd.grammar.counts import unpack_counts
from sdmtd.grammar.extraction import ExtractedRules
from sdmtd.settings import Settings
from sdmtd.store import generations
from sdmtd.store.database import Reference
from sdmtd.store.directory import ModelDirectory
from sdmtd.text.vocabulary import Vocabulary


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

    def part(self, role: str) -> Arrays:
        return self._snapshot.artifact(self._key(role))

    def reference(self, role: str) -> Reference:
        return self._store.reference(self._key(role))

    @cached_property
    def system(self) -> System:
        return System.from_parts(
            {role: self.part(role) for role in ROLES if role in self.generation.parts}
        )

    @property
    def vocabularies(self) -> tuple[Vocabulary, Vocabulary]:
        return self.system.source_words, self.system.target_words

    def estimates(self) -> tuple[ExtractedRules, Array | None]:
        """The rules, and the expected counts of the chosen iteration if EM has run."""
        self._key("aligner")
        return ExtractedRules.from_arrays(self.part("rules")), unpack_counts(self.part("scores"))
