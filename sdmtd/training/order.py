"""What the user last asked a model to be trained on, and how. A later run starts from it."""

from dataclasses import asdict, dataclass, field
from typing import TypeVar

from sdmtd.formats.parallel import with_languages
from sdmtd.settings import Choices, Settings
from sdmtd.store.transactions import Change, Snapshot
from sdmtd.training.recipes import Parts, plan
from sdmtd.training.stage import Given, Stage, stages_of

_RECORD = "order"

_Files = TypeVar("_Files")


@dataclass(frozen=True)
class Order:
    given: dict[str, str]
    """Artifact keys of the user's files, by role."""
    recipe: str
    choices: Choices
    """Only the settings that the user chose."""
    overrides: Choices = field(default_factory=dict)
    """The daemon's configuration. It comes before the choices, and each new one replaces it."""
    batches: list[str] = field(default_factory=list)
    """The ingested text that follows the corpus in a full pass."""
    hold_out: bool = False
    raw: bool = True
    """Whether sdmtd tokenises the text."""
    languages: list[str | None] = field(default_factory=lambda: [None, None])
    """As last given with a file. They also find the two sides of later files."""

    @classmethod
    def load(cls, snapshot: Snapshot) -> "Order | None":
        record = snapshot.record(_RECORD)
        return cls(**record) if record else None

    def save(self, change: Change) -> None:
        change.put_record(_RECORD, asdict(self))

    @property
    def settings(self) -> Settings:
        return Settings.of_recipe(self.recipe, self.choices | self.overrides)

    @property
    def texts(self) -> list[str]:
        return [self.given["text"], *self.batches] if "text" in self.given else self.batches

    def parts(self) -> Parts:
        if not self.texts:
            return {}
        given = {role: Given(key) for role, key in self.given.items()}
        return plan(
            self.recipe,
            given,
            [*map(Given, self.batches)],
            self.settings,
            hold_out=self.hold_out,
            raw=self.raw,
        )

    def keys(self) -> dict[str, str]:
        return {role: node.key for role, node in self.parts().items()}

    def with_languages(self, files: _Files) -> _Files:
        return with_languages(files, self.languages)

    def describes(self, other: "Order") -> bool:
        """Whether the two give the same model."""
        tunes = [bool(order.settings.tune.rounds) for order in (self, other)]
        return self.given == other.given and tunes[0] == tunes[1] and self.keys() == other.keys()

    def stages(self) -> list[Stage]:
        """All of them, in the order in which they run."""
        return stages_of(self.parts().values())
