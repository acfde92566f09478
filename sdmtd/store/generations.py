"""Finished models. A generation names artifacts, which never change, and appears all at once."""

from dataclasses import asdict, dataclass, replace
from typing import Any

from sdmtd.store.database import Change, Snapshot

_PREFIX = "generation/"
_KEPT = 2


@dataclass(frozen=True)
class Generation:
    recipe: str
    settings: dict[str, Any]
    parts: dict[str, str]
    """Artifact keys by role."""
    number: int = 0


def current(snapshot: Snapshot) -> Generation | None:
    names = snapshot.record_names(_PREFIX)
    return Generation(**snapshot.record(names[-1])) if names else None


def publish(change: Change, generation: Generation) -> Generation:
    """Makes it current, unless it already is, and forgets all but the one before."""
    latest = current(change)
    if latest and replace(latest, number=0) == generation:
        return latest
    generation = replace(generation, number=latest.number + 1 if latest else 1)
    change.put_record(f"{_PREFIX}{generation.number:010}", asdict(generation))
    for name in change.record_names(_PREFIX)[:-_KEPT]:
        change.drop_record(name)
    return generation


def artifacts_in_use(snapshot: Snapshot) -> set[str]:
    return {
        key
        for name in snapshot.record_names(_PREFIX)
        for key in snapshot.record(name)["parts"].values()
    }
