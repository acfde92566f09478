"""The batches of text that a model has been sent. A batch's key is the hash of its pairs, so it
is entered once however often it comes. Its text is the artifact of that key, and is never
dropped."""

from dataclasses import asdict, dataclass

from sdmtd.store.transactions import Change, Snapshot

_PREFIX = "batch/"


@dataclass(frozen=True)
class Batch:
    key: str
    number: int
    """In order of arrival, from 1."""
    name: str
    lines: int
    held: str | None = None
    """Why the model is not to include it."""
    forced: bool = False
    """Whether it is included whatever it does to the dev set's BLEU."""


def find(snapshot: Snapshot, key: str) -> Batch | None:
    record = snapshot.record(_PREFIX + key)
    return Batch(**record) if record else None


def batches(snapshot: Snapshot) -> list[Batch]:
    found = (Batch(**snapshot.record(name)) for name in snapshot.record_names(_PREFIX))
    return sorted(found, key=lambda batch: batch.number)


def save(change: Change, batch: Batch) -> None:
    change.put_record(_PREFIX + batch.key, asdict(batch))
