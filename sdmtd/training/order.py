"""What the user last asked a model to be trained on, and how. A later run starts from it."""

from dataclasses import asdict, dataclass

from sdmtd.settings import Choices, Settings
from sdmtd.store.database import Change, Snapshot
from sdmtd.training.recipes import plan
from sdmtd.training.stage import Given, Stage, walk

_RECORD = "order"


@dataclass(frozen=True)
class Order:
    text: str
    links: str | None
    """Artifact keys of the corpus and of the user's own links."""
    recipe: str
    choices: Choices
    """Only the settings that the user chose."""

    @classmethod
    def load(cls, snapshot: Snapshot) -> "Order | None":
        record = snapshot.record(_RECORD)
        return cls(**record) if record else None

    def save(self, change: Change) -> None:
        change.put_record(_RECORD, asdict(self))

    @property
    def settings(self) -> Settings:
        return Settings().replaced(self.choices)

    def parts(self) -> dict[str, Stage | Given]:
        links = Given(self.links) if self.links else None
        return plan(self.recipe, Given(self.text), links, self.settings)

    def stages(self) -> list[Stage]:
        """All of them, in the order in which they run."""
        nodes = walk(self.parts().values(), lambda _: False)
        return [node for node in nodes if isinstance(node, Stage)]
