"""What the user last asked a model to be trained on, and how. A later run starts from it."""

from dataclasses import asdict, dataclass

from sdmtd.settings import Choices, Settings
from sdmtd.store.database import Change, Snapshot
from sdmtd.training.recipes import Parts, plan
from sdmtd.training.stage import Given, Stage, walk

_RECORD = "order"


@dataclass(frozen=True)
class Order:
    given: dict[str, str]
    """Artifact keys of the user's files, by role."""
    recipe: str
    choices: Choices
    """Only the settings that the user chose."""
    hold_out: bool

    @classmethod
    def load(cls, snapshot: Snapshot) -> "Order | None":
        record = snapshot.record(_RECORD)
        return cls(**record) if record else None

    def save(self, change: Change) -> None:
        change.put_record(_RECORD, asdict(self))

    @property
    def settings(self) -> Settings:
        return Settings.of_recipe(self.recipe, self.choices)

    def parts(self) -> Parts:
        given = {role: Given(key) for role, key in self.given.items()}
        return plan(self.recipe, given, self.hold_out, self.settings)

    def keys(self) -> dict[str, str]:
        return {role: node.key for role, node in self.parts().items()}

    def stages(self) -> list[Stage]:
        """All of them, in the order in which they run."""
        nodes = walk(self.parts().values(), lambda _: False)
        return [node for node in nodes if isinstance(node, Stage)]
